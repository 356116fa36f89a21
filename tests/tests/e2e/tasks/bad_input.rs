//! What `host check` refuses or warns of in the parts of a system file that concern tasks.

use super::host;
use tactus_tests::{Folder, plugin};

const SYSTEM: &str =
    "[model.x]\nWORKLOAD\ncpu = 'ecu'\n[model.y]\nJOBS\nparams.script = '1'\n[cpu.ecu]\n";

#[test]
fn each_mistake_is_refused_with_its_place_and_its_fix() {
    for (lines, cause, fix) in [
        ("policy = 'edff'", "`edff` is not a choice", "did you mean `edf`?"),
        ("cores = 0", "cannot have 0 cores", "give 1 to 256"),
        ("speed = -1", "-1 is not a speed", "above 0"),
        ("speed = nan", "NaN is not a speed", "above 0"),
        ("context_swich = '1us'", "unknown key", "did you mean `context_switch`?"),
        ("overrun = 'drop'", "`drop` is not a choice", "`queue`, `skip`, `abort`"),
        ("[cpu.'a b']", "cannot be the name of a processor", "letters, digits"),
        ("[model.z]\nWORKLOAD\ncpu = 'ecv'", "there is no processor `ecv`", "did you mean `ecu`?"),
        ("[model.z]\nWORKLOAD\nparams.period = 0", "a period cannot be 0", "1ns or more"),
        ("[model.x.task.work]\nperiod = '0ms'", "a period cannot be 0", "1ns or more"),
        ("[model.x.task.work]\ndeadline = 0", "it cannot be 0", "1ns or more"),
        ("[model.x.task.work]\npriority = -1", "`priority`", "0 to"),
        ("[model.x.task.work]\ncore = 1", "`ecu` has no core 1", "give 0 to 0"),
        ("[model.y.task.job]\ncore = 0", "only a partitioned processor", "partitioned = true"),
        ("[model.x.task.work]\nlogical_time = '11ms'", "longer than the period", "10ms or less"),
        ("[model.x.task.wrok]", "`x` has no task `wrok`", "did you mean `work`?"),
        ("[model.x.task]\nperiod = '1ms'", "this task has no name", "[model.INSTANCE.task.NAME]"),
        ("[model.x.task.work]\nafter = 'y.jb'", "there is no task `y.jb`", "`y.job`?"),
        ("[model.x.task.work]\nafter = 'work'", "cycle: `x.work` after `x.work`", "remove one"),
        (
            "[model.x.task.work]\nafter = 'y.job'\n[model.y.task.job]\nafter = ['x.work']",
            "precedence forms a cycle: `x.work` after `y.job` after `x.work`",
            "remove one `after`",
        ),
        ("[resource.bus]", "`bus` has no `members`", "members = [\"y.a\"]"),
        ("[resource.bus]\nmembers = ['y.c']", "there is no resource `y.c`", "did you mean"),
        ("[resource]\np.members = 'y.a'\nq.members = 'y.a'", "two resources", "list it once"),
    ] {
        let system = format!("{SYSTEM}{lines}");
        let place = format!("system.toml:{}:", system.lines().count());
        host(&Folder::new(), "check", &system).ends(2, &[cause, &place, fix]);
    }
}

#[test]
fn load_above_the_capacity_is_a_warning() {
    for (lines, warning) in [
        ("speed = 0.1", ""),
        ("speed = 0.08", "the load of `ecu` is 125%"),
        ("speed = 0.1\ncontext_switch = '1ns'", "the load of `ecu` is 100.1%"),
        ("speed = 0.08\ncores = 2", "the load of `x.work` is 125%"),
        ("speed = 0.08\ncores = 2\npartitioned = true", "the load of core 0 of `ecu` is 125%"),
        ("speed = 0.08\nideal = true", ""),
        ("[model.y.task.job]\nperiod = '0.5ms'", "the load of `y` is 200% in a short trial"),
        (
            "[model.y.task.job]\nperiod = 'none'\nafter = 'x.work'\ncpu = 'slow'\n[cpu.slow]\nspeed = 0.05",
            "`slow` is 200%",
        ),
        ("[model.y.task.job]\nperiod = 'none'", "nothing releases `y.job`"),
        ("[cpu.spare]", "no task runs on `spare`"),
    ] {
        let outcome =
            host(&Folder::new(), "check", &format!("{SYSTEM}{lines}")).ends(0, &[warning]);
        assert_eq!(outcome.stderr.lines().count(), usize::from(!warning.is_empty()), "{lines}");
    }
}

#[test]
fn a_refused_run_leaves_the_schedule_files_alone() {
    let (folder, workload) = (Folder::new(), plugin("workload"));
    folder.write("jobs.csv", "precious");
    for (flags, cause) in [
        ("--schedule-file jobs.csv", "uses `jobs.csv` twice"),
        ("--schedule-file missing/trace.json", "cannot write"),
        ("--start-value period=0", "a period cannot be 0"),
    ] {
        folder.host(&format!("run {{}} --jobs-file jobs.csv {flags}"), &workload).ends(2, &[cause]);
        assert_eq!(folder.read("jobs.csv"), "precious");
    }
}

#[test]
fn a_full_disk_ends_a_run_that_has_no_stop_time() {
    for flag in ["--jobs-file", "--schedule-file"] {
        let run = format!("run {{}} --speed max {flag} /dev/full");
        Folder::new().host(&run, &plugin("workload")).ends(2, &["cannot write `/dev/full`"]);
    }
}
