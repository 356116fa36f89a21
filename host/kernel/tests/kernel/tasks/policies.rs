//! Which job runs: policies, cores, speed and context switches.

use super::Op::{Execute, Pass, Stamp};
use super::{System, periodic};
use tactus_abi::TaskSpec;
use tactus_kernel::{Policy, Processor};

#[test]
fn a_job_is_preempted_inside_a_segment_and_writes_when_it_gets_there() {
    let mut system = System::new(|_| {});
    let low = system.task(periodic(100, 0, 1), &[Execute(10), Stamp, Execute(5), Stamp]);
    let high = system.task(periodic(100, 4, 0), &[Execute(3)]);
    let record = system.run(50);
    assert_eq!((record.jobs(low), record.jobs(high)), (vec![[0, 0, 18]], vec![[4, 4, 7]]));
    assert_eq!(record.output(low), [(13, 14), (18, 19)]);
    let slices: Vec<_> = record.slices.iter().map(|it| (it.task, it.start, it.end)).collect();
    assert_eq!(slices, [(low, 0, 4), (high, 4, 7), (low, 7, 18)]);
    let report = &record.report.tasks[low];
    assert_eq!((report.preemptions, report.segments, report.busy), (1, 2, 15));
    assert_eq!(record.report.cores[0].busy, 18);
}

#[test]
fn a_job_that_ends_at_a_release_terminates_first_and_the_new_job_sees_its_output() {
    let mut system = System::new(|_| {});
    let high = system.task(periodic(100, 10, 0), &[Pass, Execute(1)]);
    let low = system.task(periodic(100, 0, 1), &[Execute(10), Stamp, Execute(0)]);
    system.connect(high, low);
    system.connect(low, high);
    let record = system.run(50);
    assert_eq!(record.jobs(low), [[0, 0, 10]]);
    assert_eq!(record.report.tasks[low].preemptions, 0);
    assert_eq!(record.output(high), [(10, 12)]);
}

#[test]
fn each_policy_has_its_own_order() {
    for (policy, expected) in [
        (Policy::FixedPriority, [0, 1, 2, 3]),
        (Policy::RateMonotonic, [1, 2, 0, 3]),
        (Policy::DeadlineMonotonic, [2, 1, 0, 3]),
        (Policy::Edf, [2, 1, 0, 3]),
    ] {
        let mut system = System::new(|cpu| cpu.policy = policy);
        system.task(periodic(90, 0, 0), &[Execute(1)]);
        system.task(periodic(50, 0, 1), &[Execute(1)]);
        system.task(TaskSpec { deadline: Some(20), ..periodic(70, 0, 2) }, &[Execute(1)]);
        system.task(periodic(90, 0, 3), &[Execute(1)]);
        let order: Vec<_> = system.run(10).jobs.iter().map(|job| job.task).collect();
        assert_eq!(order, expected, "{policy}");
    }
}

#[test]
fn only_an_interrupt_takes_the_core_from_a_non_preemptive_job() {
    for policy in [Policy::FixedPriority, Policy::Edf] {
        let mut system = System::new(|cpu| cpu.policy = policy);
        let low = TaskSpec { non_preemptive: true, ..periodic(100, 0, 5) };
        let low = system.task(low, &[Execute(5), Execute(5)]);
        let high = system.task(periodic(50, 2, 0), &[Execute(1)]);
        let handler = TaskSpec { interrupt: true, ..periodic(1000, 6, 9) };
        let handler = system.task(handler, &[Execute(2)]);
        let record = system.run(40);
        assert_eq!(record.jobs(handler), [[6, 6, 8]]);
        assert_eq!((record.jobs(low), record.jobs(high)), (vec![[0, 0, 12]], vec![[2, 12, 13]]));
    }
}

#[test]
fn a_global_job_migrates_and_a_partitioned_one_waits_for_its_core() {
    for (partitioned, finish) in [(false, 12), (true, 20)] {
        let mut system = System::new(|cpu| (cpu.cores, cpu.partitioned) = (2, partitioned));
        system.task(periodic(100, 0, 1), &[Execute(4)]);
        let low = system.task(periodic(100, 0, 2), &[Execute(10)]);
        let high = system.task(periodic(100, 2, 0), &[Execute(10)]);
        if partitioned {
            system.set(low, |task| task.core = Some(1));
            system.set(high, |task| task.core = Some(1));
        }
        let record = system.run(50);
        assert_eq!(record.jobs(low), [[0, 0, finish]]);
        let busy: Vec<_> = record.report.cores.iter().map(|core| core.busy).collect();
        assert_eq!(busy, if partitioned { [4, 20] } else { [12, 12] });
    }
}

#[test]
fn unpinned_tasks_are_spread_by_their_expected_load() {
    let mut system = System::new(|cpu| (cpu.cores, cpu.partitioned, cpu.speed) = (2, true, 2.0));
    for execution in [40, 120, 60] {
        system.task(TaskSpec { execution: Some(execution), ..periodic(100, 0, 0) }, &[]);
    }
    let loads = system.design.expected_loads();
    assert_eq!(loads.iter().map(|queue| queue.load()).collect::<Vec<_>>(), [0.6, 0.5]);
}

#[test]
fn speed_scales_segments_and_each_start_or_resumption_costs_a_switch() {
    let mut system = System::new(|cpu| (cpu.speed, cpu.context_switch) = (2.0, 3));
    let low = system.task(periodic(100, 0, 1), &[Execute(20)]);
    let high = system.task(periodic(100, 5, 0), &[Execute(8)]);
    let record = system.run(50);
    assert_eq!((record.jobs(low), record.jobs(high)), (vec![[0, 3, 23]], vec![[5, 8, 12]]));
    let core = &record.report.cores[0];
    assert_eq!((core.busy, core.switching, core.switches), (23, 9, 3));
}

#[test]
fn an_ideal_processor_takes_no_time_and_keeps_the_order() {
    let mut system = System::new(|cpu| (cpu.ideal, cpu.context_switch) = (true, 3));
    let low = system.task(periodic(10, 0, 1), &[Pass, Execute(500)]);
    let high = system.task(periodic(10, 0, 0), &[Execute(500), Stamp]);
    system.connect(low, high);
    let record = system.run(10);
    assert_eq!(record.jobs(low), [[0, 0, 0], [10, 10, 10]]);
    assert_eq!(record.output(low), [(0, 2), (10, 12)]);
}

#[test]
fn an_instance_with_no_processor_has_its_own() {
    let mut system = System::new(|_| {});
    for _ in 0..2 {
        let id = system.task(periodic(10, 0, 0), &[Execute(8)]);
        system.set(id, |task| task.processor = None);
    }
    let record = system.run(14);
    assert_eq!((record.jobs(0), record.jobs(1)), (vec![[0, 0, 8]], vec![[0, 0, 8]]));
    let cores: Vec<_> = record.report.cores.iter().map(|it| (&*it.processor, it.busy)).collect();
    assert_eq!(cores, [("cpu", 0), ("t0", 12), ("t1", 12)]);
}

#[test]
fn bad_settings_are_refused() {
    let mut system = System::new(|cpu| cpu.cores = 2);
    system.task(periodic(10, 0, 0), &[]);
    let mut settings = system.design.tasks()[0].settings.clone();
    let mut refusal =
        |settings: &_| system.design.set_task(0, Clone::clone(settings)).unwrap_err().to_string();
    settings.core = Some(2);
    assert_eq!(refusal(&settings), "`cpu` has no core 2; give 0 to 1");
    settings.core = Some(1);
    assert!(refusal(&settings).starts_with("only a partitioned processor keeps a task"));
    settings.spec.logical_time = Some(11);
    assert_eq!(
        refusal(&settings),
        "the logical time, 11ns, is longer than the period; give 10ns or less"
    );
    for (cores, speed) in [(0, 1.0), (257, 1.0), (1, 0.0), (1, f64::NAN), (1, f64::INFINITY)] {
        let mut processor = Processor::new("bad");
        (processor.cores, processor.speed) = (cores, speed);
        assert!(system.design.add_processor(processor).is_err());
    }
}
