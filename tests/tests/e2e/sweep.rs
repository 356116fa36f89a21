//! `host sweep`: its rows, its resumption, what it refuses, and the same on Dask.

use nix::sys::signal::Signal;
use std::fs;
use std::io::Read;
use tactus_tests::{Folder, Running, host, plugin, python, root, test_plugin};

const BALLS: &str = "sweep {} --param height=1,2.5 --param restitution=0.5..0.7:0.1 --stop-time 2";

/// A few dozen runs that take a moment each.
const SLOW: &str = "sweep {} --start-value steps=40000 --seeds 1..40 --stop-time 0.3";

/// A thermostat with a stimulus, a reference, a folder and output files of its own.
fn heating() -> Folder {
    let folder = Folder::new();
    fs::copy(plugin("thermostat"), folder.path("t.wasm")).unwrap();
    fs::create_dir(folder.path("data")).unwrap();
    folder.write("data/table", "1").write("in.csv", "time,control.temperature\n0,18\n1,22\n");
    folder.write("want.csv", "time,control.heater\n0.5,1\n").write(
        "system.toml",
        "[run]\nstop_time = '2s'\ninput_file = 'in.csv'\noutput_file = 'own.csv'\n\
         junit_file = 'own.xml'\n\
         [model.control]\nsource = 't.wasm'\nmodel = 'Thermostat'\nfolders.data = 'data'\n\
         [[expect]]\nname = '=heats'\nreference = 'want.csv'\n",
    );
    folder
}

fn column<'a>(results: &'a str, name: &str) -> Vec<&'a str> {
    let mut rows = results.lines().map(|line| line.split(','));
    let index = rows.next().unwrap().position(|it| it == name).unwrap();
    rows.map(|mut cells| cells.nth(index).unwrap()).collect()
}

fn journal_rows(folder: &Folder) -> usize {
    let journal = fs::read(folder.path("r.csv.sweep")).unwrap_or_default();
    journal.iter().filter(|&&byte| byte == b'\n').count().saturating_sub(2)
}

#[test]
fn each_row_is_what_host_run_gives() {
    let (folder, ball) = (Folder::new(), plugin("bouncing-ball"));
    let done = folder.host(&format!("{BALLS} -o r.csv --output-folder traces"), &ball);
    done.ends(0, &["6 runs in ", ": 6 ok; the results are in r.csv"]);
    let results = folder.read("r.csv");
    assert!(results.starts_with(
        "run,height,restitution,seed,status,error,expectations_failed,expectations_skipped,\
         deadline_misses,h.last,h.min,"
    ));
    let [heights, restitutions] = ["height", "restitution"].map(|name| column(&results, name));
    assert_eq!(heights, ["1", "1", "1", "2.5", "2.5", "2.5"]);
    assert_eq!(restitutions, ["0.5", "0.6", "0.7", "0.5", "0.6", "0.7"]);
    assert_eq!(column(&results, "h.max"), heights);
    for (index, (height, restitution)) in heights.iter().zip(restitutions).enumerate() {
        let values =
            format!("--start-value height={height} --start-value restitution={restitution}");
        folder
            .host(
                &format!("run {{}} {values} --stop-time 2 --speed max --output-file o.csv"),
                &ball,
            )
            .ok();
        let trace = folder.read("o.csv");
        assert_eq!(trace, folder.read(&format!("traces/run-{}.csv", index + 1)));
        for signal in ["h", "v", "bounces"] {
            let last = column(&results, &format!("{signal}.last"))[index];
            assert_eq!(Some(&last), column(&trace, signal).last());
        }
    }
    folder.host(&format!("{BALLS} -o untraced.csv"), &ball).ok();
    assert_eq!(folder.read("untraced.csv"), results);
    let other = folder.host(&format!("{BALLS} -o other.csv --output-folder traces"), &ball);
    other.ends(2, &["traces/run-", "exists already"]);
}

#[test]
fn results_are_the_same_for_any_number_of_jobs() {
    let (folder, busy) = (Folder::new(), test_plugin("busy"));
    let [one, five] = [1, 5].map(|jobs| {
        let flags = format!("--param period=1ms..2ms:500us --seeds 1..300 -j {jobs} -o {jobs}.csv");
        folder.host(&format!("sweep {{}} --stop-time 5ms {flags}"), &busy).ok();
        folder.read(&format!("{jobs}.csv"))
    });
    assert_eq!(one, five);
    assert_eq!(column(&one, "run"), Vec::from_iter((1..=900).map(|run| run.to_string())));
    folder.host("run {} --stop-time 5ms --speed max --seed 300 --output-file o.csv", &busy).ok();
    assert_eq!(
        column(&folder.read("o.csv"), "result").last(),
        column(&one, "result.last").get(299)
    );
}

#[test]
fn a_failed_run_is_a_row_and_its_text_stays_text() {
    let (folder, model) = (Folder::new(), test_plugin("misbehaving"));
    let arguments = "sweep {} --param how=chatter,panic,escapes,=1+1,well --stop-time 9ms -o r.csv";
    let outcome = folder.host(arguments, &model).ends(
        1,
        &["2 ok, 3 failed", "3 of 5 runs failed", "run 2 (how=panic, seed 0)", "has 0 gears"],
    );
    assert_eq!(outcome.stderr.lines().count(), 4, "{}", outcome.stderr);
    let results = folder.read("r.csv");
    assert_eq!(column(&results, "status"), ["ok", "failed", "failed", "failed", "ok"]);
    assert_eq!(column(&results, "how")[3], "'=1+1");
    assert!(!results.contains('\x1b') && results.ends_with(",ok,,0,0,0,9,0,9,4\n"), "{results}");
    folder.host(arguments, &model).ends(1, &["0 runs in ", "5 from before", "3 of 5 runs failed"]);
}

#[test]
fn expectations_and_deadlines_have_columns_and_set_the_exit_code() {
    let folder = heating();
    let arguments = "sweep system.toml --param control.setpoint=21,10";
    folder.host(&format!("{arguments} -o r.csv"), "").ends(4, &["1 of 2 runs did not meet"]);
    let results = folder.read("r.csv");
    assert!(results.contains("\n1,21,0,ok,,0,0,") && results.contains("'=heats: "), "{results}");
    assert_eq!(column(&results, "status"), ["ok", "unmet"]);
    assert!(!folder.path("own.csv").exists() && !folder.path("own.xml").exists());
    folder.host(&format!("{arguments} -o skipped.csv --no-expect"), "").ok();

    let load = "sweep {} --param execution=5ms,15ms --stop-time 50ms -o load.csv";
    folder.host(load, &plugin("workload")).ok();
    let results = folder.read("load.csv");
    assert!(matches!(column(&results, "deadline_misses")[..], ["0", late] if late != "0"));
}

#[test]
fn a_nominal_expectation_is_checked_at_the_files_own_value_and_counted_elsewhere() {
    let folder = heating();
    let system = folder.read("system.toml");
    folder
        .write("system.toml", system + "nominal = true\n")
        .write("want.csv", "time,control.heater\n0.5,0\n");
    folder.host("sweep system.toml --param control.setpoint=20,21,22 -o r.csv", "").ends(4, &[]);
    let results = folder.read("r.csv");
    assert_eq!(column(&results, "status"), ["incomplete", "unmet", "incomplete"]);
    // The unmet row has commas in its error.
    assert!(
        results.contains("\n1,20,0,incomplete,")
            && results.contains(",0,1,0,")
            && results.contains("\",1,0,0,"),
        "{results}"
    );
}

#[test]
fn a_sweep_goes_on_after_any_kill() {
    let (folder, busy) = (Folder::new(), test_plugin("busy"));
    folder.host(&format!("{SLOW} -o whole.csv"), &busy).ok();
    let arguments = format!("{SLOW} -o r.csv");
    for signal in [Signal::SIGKILL, Signal::SIGINT, Signal::SIGKILL] {
        let (before, mut sweep) = (journal_rows(&folder), folder.start(&arguments, &busy));
        sweep.wait_until(|_| journal_rows(&folder) > before);
        // A stalled test may find the sweep finished.
        if journal_rows(&folder) == 40 {
            break;
        }
        sweep.signal(signal);
        sweep.finish();
        if journal_rows(&folder) == 40 {
            break;
        }
        assert!(!folder.path("r.csv").exists());
    }
    let kept = format!("and {} from before", journal_rows(&folder));
    folder.host(&arguments, &busy).ends(0, &[&kept]);
    assert_eq!(folder.read("r.csv"), folder.read("whole.csv"));
}

#[test]
fn a_running_sweep_keeps_others_out_and_stops_with_its_rows_kept() {
    let folder = heating();
    let arguments = "sweep system.toml --seeds 1..1000000 -o r.csv";
    let start = || {
        let (before, mut sweep) = (journal_rows(&folder), folder.start(arguments, ""));
        sweep.wait_until(|_| journal_rows(&folder) > before);
        sweep
    };
    let sweep = start();
    folder.host(&format!("{arguments} --restart"), "").ends(2, &["another sweep is writing"]);
    sweep.signal(Signal::SIGINT);
    sweep.finish().ends(2, &["interrupted", "of 1000000 runs are done and kept", "same command"]);
    let sweep = start();
    folder.write("data/table", "other");
    sweep.finish().ends(2, &["`data/table` was written during the sweep", "done and kept"]);
}

#[test]
fn a_journal_that_is_cut_or_damaged_anywhere_gives_the_same_results() {
    let (folder, ball) = (Folder::new(), plugin("bouncing-ball"));
    let arguments = format!("{BALLS} -o r.csv");
    folder.host(&arguments, &ball).ok();
    let (results, journal) = (folder.read("r.csv"), folder.read("r.csv.sweep").into_bytes());
    let rows = journal.split_inclusive(|&it| it == b'\n').take(2).map(<[u8]>::len).sum::<usize>();
    let mut random = fastrand::Rng::with_seed(8);
    let mut cuts = vec![0, 5, 15, 40, rows - 1, rows, journal.len() - 1];
    cuts.extend((0..12).map(|_| random.usize(rows..journal.len())));
    for cut in cuts {
        let mut left = journal[..cut].to_vec();
        if cut > rows && random.bool() {
            left[random.usize(rows..cut)] ^= 1;
        }
        fs::remove_file(folder.path("r.csv")).unwrap();
        folder.write("r.csv.sweep", left).host(&arguments, &ball).ok();
        assert_eq!(folder.read("r.csv"), results, "cut at {cut}");
        folder.host(&arguments, &ball).ends(0, &["0 runs in "]);
    }
}

#[test]
fn a_journal_of_version_1_is_resumed() {
    let (folder, counter) = (Folder::new(), root().join("tests/samples/counter-1.0.0.wasm"));
    let sample = fs::read_to_string(root().join("tests/samples/journal-1.sweep")).unwrap();
    let arguments = "sweep {} --param period=100ms,250ms --seeds 1..2 --stop-time 1s -o r.csv";
    let sweep = |journal: &str| {
        folder.write("r.csv.sweep", journal).host(arguments, counter.to_str().unwrap())
    };
    sweep(&sample.replacen("sweep 1", "sweep 2", 1)).ends(2, &["has version 2", "update Tactus"]);
    sweep(&sample).ends(0, &["2 runs in ", "2 from before"]);
    assert_eq!(column(&folder.read("r.csv"), "count.last"), ["10", "10", "4", "4"]);
}

#[test]
fn a_changed_sweep_is_refused_by_name() {
    let folder = heating();
    let arguments = "sweep system.toml --param control.setpoint=20,21 -o r.csv";
    folder.host(arguments, "").ok();
    let results = folder.read("r.csv");
    for (file, more, what) in [
        ("system.toml", &b"# more"[..], "the system file"),
        ("t.wasm", b"\0\x02\x01x", "the model `control`"),
        ("in.csv", b"1.5,20\n", "the stimulus"),
        ("want.csv", b"0.6,1\n", "reference 1"),
        ("data/table", b"2", "the folder `data` of the model `control`"),
    ] {
        let old = fs::read(folder.path(file)).unwrap();
        let refused = folder.write(file, [&old, more].concat()).host(arguments, "");
        refused.ends(2, &[&format!("differs in {what}\n"), "--restart"]);
        folder.write(file, old);
    }
    for (more, what) in [
        ("--seeds 1", "--seeds"),
        ("--param control.hysteresis=1", "--param control.hysteresis"),
        ("--start-value control.hysteresis=1", "--start-value control.hysteresis"),
        ("--stop-time 3", "--stop-time"),
        ("--no-expect", "--no-expect, reference 1"),
    ] {
        folder.host(&format!("{arguments} {more}"), "").ends(2, &[&format!("differs in {what}\n")]);
    }
    folder.host(&arguments.replace("20,21", "20..21"), "").ends(0, &["2 from before"]);
    assert_eq!(folder.read("r.csv"), results);
    folder.write("r.csv", "my notes").host(arguments, "").ends(2, &["has been changed"]);
    assert_eq!(folder.read("r.csv"), "my notes");
    folder.host(&format!("{arguments} --seeds 1..3 --restart"), "").ends(0, &["6 runs in "]);
}

#[test]
fn bad_input_is_refused_before_any_run_and_destroys_nothing() {
    let folder = heating();
    folder
        .write("run-1.csv", folder.read("in.csv"))
        .write("old.csv", "mine")
        .write("x.csv.sweep", "mine");
    let system = folder.read("system.toml");
    folder.write("writes.toml", system.replace("= 'data'", "= { path = 'data', write = true }"));
    folder.write("udp.toml", format!("{system}[channel.net]\nkind = 'udp'\nbind = '127.0.0.1:0'"));
    let files = || fs::read_dir(folder.path("")).unwrap().count();
    let before = files();
    for (arguments, parts) in [
        ("system.toml --param control.setpont=1", &["no parameter or input", "`setpoint`"][..]),
        ("system.toml --param control.hysteresis=1,2,-1,3", &["--param control.hysteresis", "-1"]),
        ("system.toml --param control.temperature=1,warm,2", &["`warm` is not"]),
        ("system.toml --param control.setpoint=1..2.5", &["needs a step"]),
        ("system.toml --param control.setpoint=1 --start-value control.setpoint=2", &["has both"]),
        ("system.toml --param control.setpoint=1:5", &["like 1..5"]),
        ("system.toml --seeds 1-5", &["like 1..5"]),
        ("system.toml --param control.temperature=1,2", &["the stimulus sets", "at time 0"]),
        ("system.toml --param control.setpoint=1 --param Control.Setpoint=2", &["given twice"]),
        (
            "system.toml --param control.setpoint=0..1000 --seeds 1..1000",
            &["1001000 runs", "limit"],
        ),
        ("system.toml --seeds -1", &["--seeds", "out of range"]),
        ("system.toml --trace control.nothing", &["cannot trace"]),
        ("system.toml --input-file /dev/null", &["save it as a file"]),
        ("system.toml --output-folder old.csv", &["is not a folder"]),
        ("system.toml --jobs 0", &["from 1 to"]),
        ("t.wasm --model Room", &["no stop time", "--stop-time"]),
        ("udp.toml", &["channel `net` is a real device", "udp.toml:"]),
        ("writes.toml", &["every run would write", "write = true"]),
    ] {
        folder.host(&format!("sweep {arguments} -o r.csv"), "").ends(2, parts);
    }
    for (output, part) in [
        ("old.csv", "exists already"),
        ("x.csv --restart", "is no journal"),
        ("in.csv --restart", "both read and written"),
        ("want.csv --restart --no-expect", "both read and written"),
        ("r.csv --restart --input-file run-1.csv --output-folder .", "both read and written"),
        ("system.toml", "ends in .csv"),
        ("nowhere/r.csv", "cannot write"),
    ] {
        folder.host(&format!("sweep system.toml -o {output}"), "").ends(2, &[part]);
    }
    assert_eq!([folder.read("old.csv"), folder.read("x.csv.sweep")], ["mine", "mine"]);
    assert_eq!(files(), before);
}

#[test]
fn a_sealed_model_keeps_its_secrets() {
    let folder = Folder::new();
    folder.host("keygen me", "").ok();
    folder.host("seal {} --sign me.key --to me.pub -o m.sealed", &test_plugin("misbehaving")).ok();
    let arguments = "sweep m.sealed --identity me.key --trust me.pub --param how=well,panic";
    let outcome = folder.host(&format!("{arguments} --stop-time 9ms --trace * -o r.csv"), "");
    let all = outcome.ends(1, &["1 ok, 1 failed"]).stderr + &folder.read("r.csv.sweep");
    assert!(!all.contains("gearbox") && !all.contains("act`"), "{all}");
}

#[test]
fn a_terminal_shows_the_time_left() {
    let (folder, terminal) = (Folder::new(), nix::pty::openpty(None, None).unwrap());
    let mut command = host();
    command.args(["sweep", &test_plugin("busy"), "--seeds=1..1000000", "--stop-time=1", "-or.csv"]);
    let mut child = command.current_dir(folder.path("")).stderr(terminal.slave).spawn().unwrap();
    drop(command);
    let (mut master, mut shown, mut bytes) =
        (fs::File::from(terminal.master), Vec::new(), [0; 256]);
    while !String::from_utf8_lossy(&shown).contains(" left") {
        let count = master.read(&mut bytes).unwrap();
        shown.extend(&bytes[..count]);
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(String::from_utf8_lossy(&shown).contains(" of 1000000 runs ("));
}

/// Runs a function of `tests/peers/sweep/cases.py`.
fn python_case(function: &str) {
    let (folder, mut python) = (heating(), python());
    python.arg("-B").arg(root().join("tests/peers/sweep/cases.py")).arg(function);
    Running::start(python.current_dir(folder.path(""))).finish().ok();
}

#[test]
fn an_fmu_that_crashes_or_keeps_state_harms_no_other_run() {
    python_case("fmus");
}

#[test]
fn dask_gives_the_same_bytes_and_survives_a_lost_worker() {
    python_case("cluster");
}
