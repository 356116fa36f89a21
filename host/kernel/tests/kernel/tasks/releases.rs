//! When jobs are released and may start: events, precedence, overruns, waits and logical time.

use super::Op::{AwaitInput, Execute, Pass, Raw, Sleep, Stamp};
use super::{System, periodic};
use tactus_abi::TaskSpec;
use tactus_abi::packed::Effect;
use tactus_kernel::{Mark, Overrun};

#[test]
fn a_port_releases_a_handler_that_preempts_the_writer() {
    let mut system = System::new(|_| {});
    let writer = system.task(periodic(100, 0, 0), &[Execute(2), Stamp, Execute(5)]);
    let spec = TaskSpec { interrupt: true, priority: 7, ..TaskSpec::default() };
    let handler = system.handler(spec, writer, &[Execute(1), Pass]);
    let record = system.run(50);
    assert_eq!((record.jobs(writer), record.jobs(handler)), (vec![[0, 0, 8]], vec![[2, 2, 3]]));
    assert_eq!(record.output(handler), [(3, 4)]);
}

#[test]
fn an_overrun_is_queued_skipped_or_aborted() {
    for (overrun, jobs, counts) in [
        (Overrun::Queue, vec![[0, 0, 15], [10, 15, 30]], [5, 0, 0, 4]),
        (Overrun::Skip, vec![[0, 0, 15], [20, 20, 35]], [3, 2, 0, 2]),
        (Overrun::Abort, vec![], [5, 0, 4, 4]),
    ] {
        let mut system = System::new(|_| {});
        system.task(periodic(10, 0, 0), &[Execute(15)]);
        system.set(0, |task| task.overrun = overrun);
        let record = system.run(44);
        assert_eq!(record.jobs(0), jobs, "{overrun}");
        let task = &record.report.tasks[0];
        assert_eq!([task.released, task.skipped, task.aborted, task.misses], counts, "{overrun}");
    }
}

#[test]
fn overload_keeps_every_periodic_release_and_a_bounded_number_of_others() {
    let mut system = System::new(|_| {});
    let source = system.task(periodic(2, 0, 0), &[Stamp, Execute(2)]);
    let starved = system.task(periodic(2, 0, 1), &[Execute(1)]);
    let handler = system.handler(TaskSpec { priority: 2, ..TaskSpec::default() }, source, &[]);
    let tasks = system.run(20_000).report.tasks;
    assert_eq!((tasks[starved].released, tasks[starved].misses), (10_001, 10_000));
    assert_eq!((tasks[handler].released, tasks[handler].skipped), (4097, 10_001 - 4097));
    assert_eq!(tasks[source].misses, 0);
}

#[test]
fn a_miss_can_fail_the_run_at_the_deadline() {
    for (execution, fails) in [(6, false), (7, true)] {
        let mut system = System::new(|_| {});
        system.task(TaskSpec { deadline: Some(6), ..periodic(10, 3, 0) }, &[Execute(execution)]);
        system.set(0, |task| task.fail_on_miss = true);
        let record = system.run(100);
        assert_eq!(record.report.tasks[0].misses, u64::from(fails));
        let expected = "`t0` failed in process `job` at 9ns: the job released at 3ns missed its deadline, 6ns after that";
        assert_eq!(record.fault.map(|fault| fault.to_string()), fails.then(|| expected.into()));
    }
}

#[test]
fn a_job_waits_for_its_predecessors_whatever_its_priority() {
    let mut system = System::new(|cpu| cpu.cores = 2);
    let second = system.task(periodic(10, 0, 0), &[Pass, Execute(1)]);
    let first = system.task(periodic(20, 0, 1), &[Execute(4), Stamp]);
    let joined = system.task(TaskSpec::default(), &[Execute(2)]);
    system.connect(second, first);
    system.design.add_precedence(&[(first, second), (first, joined), (second, joined)]).unwrap();
    let record = system.run(29);
    assert_eq!(record.jobs(second), [[0, 4, 5], [10, 10, 11], [20, 24, 25]]);
    assert_eq!(record.output(second), [(4, 6), (24, 26)]);
    assert_eq!(record.jobs(joined), [[5, 5, 7], [24, 24, 26]]);
}

#[test]
fn a_precedence_cycle_is_refused_and_leaves_nothing() {
    let mut system = System::new(|_| {});
    (0..4).for_each(|_| _ = system.task(periodic(10, 0, 0), &[]));
    let refusal = system.design.add_precedence(&[(0, 1), (1, 2), (2, 0), (2, 3)]).unwrap_err();
    let cycle = "precedence forms a cycle: `t0.job` after `t2.job` after `t1.job` after `t0.job`";
    assert_eq!(refusal, (2, cycle.into()));
    assert!(system.design.tasks().iter().all(|task| task.predecessors.is_empty()));
}

#[test]
fn a_job_that_waits_gives_up_its_core() {
    let mut system = System::new(|_| {});
    let high = system.task(periodic(100, 0, 0), &[Sleep(2), Execute(1), AwaitInput, Execute(1)]);
    let low = system.task(periodic(100, 0, 1), &[Execute(5), Stamp, Execute(5)]);
    system.connect(high, low);
    let record = system.run(50);
    assert_eq!((record.jobs(high), record.jobs(low)), (vec![[0, 0, 7]], vec![[0, 0, 12]]));
}

#[test]
fn the_wait_of_an_aborted_job_does_not_wake_the_next() {
    let mut system = System::new(|_| {});
    let waiter = system.task(periodic(10, 0, 0), &[Sleep(5), AwaitInput]);
    let writer = system.task(periodic(100, 12, 1), &[Stamp, Execute(6), Stamp]);
    system.set(waiter, |task| task.overrun = Overrun::Abort);
    system.connect(waiter, writer);
    let record = system.run(19);
    assert_eq!(record.jobs(waiter), [[10, 10, 18]]);
    assert!(record.marks.contains(&(waiter, Mark::Aborted, 10)));
}

#[test]
fn logical_time_makes_outputs_independent_of_the_schedule() {
    for speed in [1.0, 2.0, 100.0] {
        let mut system = System::new(|cpu| cpu.speed = speed);
        let logical = |priority| TaskSpec { logical_time: Some(20), ..periodic(20, 0, priority) };
        let a = system.task(logical(0), &[Execute(4), Pass, Execute(4)]);
        let b = system.task(logical(1), &[Execute(12), Pass]);
        system.connect(a, b);
        system.connect(b, a);
        let record = system.run(60);
        assert_eq!(record.output(a), [(20, 1), (40, 2), (60, 3)], "speed {speed}");
        assert_eq!(record.output(b), record.output(a));
        assert_eq!(record.jobs(b)[1][2], 20 + (20.0 / speed) as u64);
    }
}

#[test]
fn a_job_that_outlasts_its_logical_time_misses_and_publishes_when_it_ends() {
    let mut system = System::new(|_| {});
    system.task(TaskSpec { logical_time: Some(5), ..periodic(20, 0, 0) }, &[Stamp, Execute(7)]);
    let record = system.run(19);
    assert_eq!((record.output(0), record.report.tasks[0].misses), (vec![(7, 1)], 1));
}

#[test]
fn a_job_that_breaks_the_rules_is_named() {
    for (op, expected) in [
        (Raw(Effect::UNLOCK, 0, 0), "its job neither executes, locks, waits nor ends"),
        (Raw(Effect::LOCK, 2, 0), "its reply has resource 2, which the task did not declare"),
    ] {
        let mut system = System::new(|_| {});
        system.task(periodic(10, 0, 0), &[Execute(1), op]);
        assert_eq!(
            system.run(5).fault(),
            format!("`t0` failed in process `job` at 1ns: {expected}")
        );
    }
}

#[test]
fn a_task_that_releases_itself_in_no_time_is_a_runaway() {
    let mut system = System::new(|_| {});
    system.handler(periodic(10, 0, 0), 0, &[Pass]);
    assert!(system.run(5).fault().ends_with("still wake each other: `t0.job`"));
}
