//! Priority inversion, the protocols against it, and deadlock.

use super::Op::{Execute, Lock, Unlock};
use super::{Record, System, periodic};
use tactus_abi::TaskSpec;
use tactus_kernel::{Policy, Protocol};

/// A high and a low task share a resource, and a long task between them needs none.
fn inversion(policy: Policy, protocol: Protocol, logical: bool) -> Record {
    let mut system = System::new(|cpu| cpu.policy = policy);
    let spec = |period, offset, priority| TaskSpec {
        logical_time: logical.then_some(period),
        ..periodic(period, offset, priority)
    };
    system.task(spec(200, 2, 0), &[Execute(1), Lock(0), Execute(1), Unlock(0)]);
    system.task(spec(300, 4, 1), &[Execute(100)]);
    system.task(spec(400, 0, 2), &[Lock(0), Execute(10), Unlock(0), Execute(1)]);
    system.share(protocol);
    system.run(150)
}

#[test]
fn the_ceiling_protocol_and_inheritance_remove_priority_inversion() {
    for (&policy, logical) in Policy::ALL.iter().flat_map(|it| [(it, false), (it, true)]) {
        let high = |protocol| {
            let record = inversion(policy, protocol, logical);
            (record.jobs(0), record.report.tasks[0].blocked.max())
        };
        assert_eq!(high(Protocol::None), (vec![[2, 2, 112]], 108), "{policy}");
        assert_eq!(high(Protocol::Inheritance), (vec![[2, 2, 12]], 8), "{policy}");
        assert_eq!(high(Protocol::Ceiling), (vec![[2, 10, 12]], 0), "{policy}");
    }
}

#[test]
fn inheritance_passes_along_a_chain() {
    let mut system = System::new(|_| {});
    system.task(periodic(500, 3, 0), &[Lock(1), Execute(1)]);
    system.task(periodic(500, 4, 1), &[Execute(100)]);
    system.task(periodic(500, 1, 2), &[Lock(1), Lock(0), Execute(1)]);
    system.task(periodic(500, 0, 3), &[Lock(0), Execute(10)]);
    system.share(Protocol::Inheritance);
    assert_eq!(system.run(200).jobs(0), [[3, 3, 12]]);
}

#[test]
fn an_unlock_lets_a_waiting_job_in_before_the_next_lock() {
    let mut system = System::new(|_| {});
    system.task(periodic(500, 1, 0), &[Lock(0), Execute(1)]);
    system.task(periodic(500, 0, 1), &[Lock(0), Execute(5), Unlock(0), Lock(0), Execute(5)]);
    system.share(Protocol::Ceiling);
    assert_eq!(system.run(200).jobs(0), [[1, 5, 6]]);
}

#[test]
fn a_holder_of_a_resource_of_two_cores_is_not_preempted() {
    let mut system = System::new(|cpu| (cpu.cores, cpu.partitioned) = (2, true));
    let remote = system.task(periodic(500, 1, 9), &[Lock(0), Execute(1)]);
    let local = system.task(periodic(500, 2, 0), &[Execute(100)]);
    let holder = system.task(periodic(500, 0, 5), &[Lock(0), Execute(10)]);
    for (task, core) in [(remote, 0), (local, 1), (holder, 1)] {
        system.set(task, |task| task.core = Some(core));
    }
    system.share(Protocol::Ceiling);
    assert_eq!(system.run(200).jobs(remote), [[1, 1, 11]]);
}

#[test]
fn a_deadlock_names_its_tasks_and_the_ceiling_protocol_prevents_it() {
    let run = |protocol| {
        let mut system = System::new(|_| {});
        system.task(periodic(100, 1, 0), &[Lock(0), Execute(2), Lock(1)]);
        system.task(periodic(100, 0, 1), &[Lock(1), Execute(2), Lock(0)]);
        system.share(protocol);
        system.run(50)
    };
    assert_eq!(
        run(Protocol::Inheritance).fault(),
        "`t1` failed in process `job` at 4ns: deadlock: `t1.job` waits for `a`, which `t0.job` \
         holds; `t0.job` waits for `b`, which `t1.job` holds"
    );
    assert_eq!(run(Protocol::Ceiling).jobs.len(), 2);
}

#[test]
fn locking_twice_is_a_deadlock() {
    let mut system = System::new(|_| {});
    system.task(periodic(100, 0, 0), &[Lock(0), Lock(0)]);
    assert!(system.run(5).fault().ends_with("`t0.job` waits for `t0.a`, which `t0.job` holds"));
}
