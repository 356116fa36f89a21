//! What each key of a system file does to a schedule.

use super::{host, jobs};
use tactus_tests::{Folder, plugin};

/// The jobs of some instances, in milliseconds.
fn schedule<const N: usize>(flags: &str, system: &str, names: [&str; N]) -> [Vec<[u64; 3]>; N] {
    let folder = Folder::new();
    host(&folder, &format!("run --jobs-file jobs.csv {flags}"), system).ok();
    let millis = |job: [u64; 3]| job.map(|time| time / 1_000_000);
    names.map(|name| jobs(&folder.read("jobs.csv"), name).into_iter().map(millis).collect())
}

const TWO_PLUGINS: &str = "
    [run]
    stop_time = '30ms'
    [cpu.ecu]
    CPU
    [model.slow]
    JOBS
    cpu = 'ecu'
    params = { script = '4 4' }
    task.job = { period = '50ms', priority = 1, TASK }
    [model.fast]
    WORKLOAD
    cpu = 'ecu'
    params = { period = '40ms', offset = '2ms', execution = '2ms', priority = 2 }";

#[test]
fn tasks_of_two_plugins_share_a_processor_as_the_file_says() {
    for (cpu, task, flags, slow, fast) in [
        ("", "", "", [0, 0, 8], [2, 8, 10]),
        ("policy = 'rate-monotonic'", "", "", [0, 0, 10], [2, 2, 4]),
        ("Policy = 'EDF'", "", "", [0, 0, 10], [2, 2, 4]),
        ("policy = 'dm'", "deadline = '9ms'", "", [0, 0, 8], [2, 8, 10]),
        ("policy = 'edf'", "preemptive = false", "", [0, 0, 8], [2, 8, 10]),
        ("policy = 'edf'", "interrupt = true", "", [0, 0, 8], [2, 8, 10]),
        ("", "offset = '3ms'", "", [3, 3, 11], [2, 2, 12]),
        ("", "offset = '3ms', after = 'fast.work'", "", [3, 4, 12], [2, 2, 4]),
        ("cores = 2", "", "", [0, 0, 8], [2, 2, 4]),
        ("cores = 2\npartitioned = true", "core = 1", "", [0, 0, 8], [2, 2, 4]),
        ("[cpu.other]\nspeed = 0.5", "cpu = 'other'", "", [0, 0, 16], [2, 2, 4]),
        ("speed = 2\ncontext_switch = '1ms'", "", "", [0, 1, 5], [2, 6, 7]),
        ("ideal = true", "", "", [0, 0, 0], [2, 2, 2]),
        ("", "", "--ideal", [0, 0, 0], [2, 2, 2]),
    ] {
        let system = TWO_PLUGINS.replace("CPU", cpu).replace("TASK", task);
        assert_eq!(schedule(flags, &system, ["slow", "fast"]), [[slow], [fast]], "{system}");
    }
}

#[test]
fn a_task_without_its_period_is_released_by_its_predecessor() {
    let system = TWO_PLUGINS.replace("CPU", "").replace("'50ms'", "'none'");
    let system = system.replace("TASK", "after = ['fast.work']");
    assert_eq!(schedule("", &system, ["slow"]), [[[4, 4, 12]]]);
}

#[test]
fn the_ceiling_protocol_removes_priority_inversion() {
    let system = "
        run.stop_time = '200ms'
        cpu.ecu = {}
        resource.bus = { members = ['high.a', 'low.b'], protocol = 'PROTOCOL' }
        model.high = { JOBS, cpu = 'ecu', params.script = '1 +a 1 -', task.job.offset = '2ms' }
        model.low = { JOBS, cpu = 'ecu', params.script = '+b 10 - 1', task.job.priority = 2 }
        [model.between]
        WORKLOAD
        cpu = 'ecu'
        params = { period = '1s', offset = '4ms', execution = '100ms', priority = 1 }";
    for (protocol, job) in
        [("none", [2, 2, 112]), ("inheritance", [2, 2, 12]), ("ceiling", [2, 10, 12])]
    {
        assert_eq!(schedule("", &system.replace("PROTOCOL", protocol), ["high"]), [[job]]);
    }
}

#[test]
fn a_deadlock_is_reported_with_its_tasks() {
    let system = "
        cpu.ecu = {}
        resource.bus = { members = ['x.a', 'y.a'], protocol = 'inheritance' }
        resource.log = { members = ['x.b', 'y.b'], protocol = 'inheritance' }
        model.x = { JOBS, cpu = 'ecu', params.script = '+a 2 +b', task.job.offset = '1ms' }
        model.y = { JOBS, cpu = 'ecu', params.script = '+b 2 +a', task.job.priority = 1 }";
    host(&Folder::new(), "run", system).ends(
        1,
        &[
            "at 4ms: deadlock",
            "`y.job` waits for `bus`, which `x.job` holds",
            "`x.job` waits for `log`, which `y.job` holds",
        ],
    );
}

#[test]
fn tasks_exchange_data_in_a_cycle_at_their_physical_or_logical_times() {
    let system = "
        run = { stop_time = '20ms', trace = ['x.output', 'y.output'], output_file = 'out.csv' }
        cpu.ecu = {}
        model.x = { JOBS, cpu = 'ecu', params.script = '1 pass 1', task.job = { TIMES } }
        model.y = { JOBS, cpu = 'ecu', params.script = '3 pass', task.job = { TIMES } }
        connect = { 'x.input' = 'y.output', 'y.input' = 'x.output' }";
    for (times, rows) in [
        ("period = '10ms'", "0,0,0 0.001,1,0 0.005,1,2 0.011,3,2 0.015,3,4"),
        ("period = '10ms', logical_time = '10ms'", "0,0,0 0.01,1,1 0.02,2,2"),
    ] {
        let folder = Folder::new();
        host(&folder, "run", &system.replace("TIMES", times)).ok();
        assert_eq!(folder.read("out.csv").lines().skip(1).collect::<Vec<_>>().join(" "), rows);
    }
}

#[test]
fn an_aborted_job_frees_its_resources_and_its_room_in_a_fifo() {
    for logical_time in ["none", "10ms"] {
        let system = format!(
            "run = {{ stop_time = '40ms', overrun = 'abort' }}
            cpu.ecu = {{}}
            [model.x]
            JOBS
            cpu = 'ecu'
            params.script = '+a send 4 -'
            task.job = {{ period = '10ms', priority = 1, logical_time = '{logical_time}' }}
            [model.hog]
            WORKLOAD
            cpu = 'ecu'
            params = {{ period = '1s', offset = '2ms', execution = '25ms' }}"
        );
        assert_eq!(schedule("", &system, ["x"]), [[[30, 30, 34]]]);
    }
}

#[test]
fn the_overrun_policy_of_a_task_beats_its_processors_and_the_runs() {
    let system = "
        run.stop_time = '35ms'
        cpu.ecu = { CPU }
        model.x = { WORKLOAD, cpu = 'ecu', params.execution = '15ms', task.work = { TASK } }";
    let (queued, skipped) = (vec![[0, 0, 15], [10, 15, 30]], vec![[0, 0, 15], [20, 20, 35]]);
    for (flags, cpu, task, expected) in [
        ("", "", "", &queued),
        ("--overrun abort", "", "", &vec![]),
        ("--overrun abort", "overrun = 'skip'", "", &skipped),
        ("", "overrun = 'skip'", "overrun = 'queue'", &queued),
    ] {
        let system = system.replace("CPU", cpu).replace("TASK", task);
        assert_eq!(&schedule(flags, &system, ["x"])[0], expected, "{flags} {system}");
    }
}

#[test]
fn misses_are_counted_or_fail_the_run() {
    let (folder, workload) = (Folder::new(), plugin("workload"));
    let run = "run {} --start-value execution=12ms --stop-time 45ms --speed max --summary s.json";
    folder.host(run, &workload).ends(0, &["warning: jobs that missed their deadlines: 4"]);
    assert_eq!(folder.json("s.json")["deadline_misses"], 4);
    folder
        .host(&format!("{run} --on-miss fail"), &workload)
        .ends(1, &["at 10ms: the job released at 0s missed its deadline, 10ms after that"]);
    let summary = folder.json("s.json");
    assert_eq!((&summary["ending"], &summary["deadline_misses"]), (&"failed".into(), &1.into()));
}

#[test]
fn a_program_sets_up_processors_without_a_file() {
    let mut system = tactus::System::new();
    system.add_cpu("ecu").set("policy", "edf").set("speed", 2);
    system.add_model("x", plugin("workload")).cpu("ecu").task("work").set("period", "4ms");
    let mut simulation = system.build().unwrap();
    simulation.run_until(std::time::Duration::from_millis(40)).unwrap();
    let schedule = simulation.schedule();
    assert_eq!((schedule.tasks[0].2.finished, schedule.cores[0].1), (10, 0.125));
    system.add_cpu("other").set("polcy", "edf");
    assert_eq!(system.build().err().unwrap().fix(), Some("did you mean `policy`?"));
}
