//! Expectations in a system file: their verdicts, the exit code and the JUnit file.

mod bad_input;
mod examples;
mod naive;

use nix::sys::signal::Signal;
use serde_json::Value;
use std::time::Duration;
use tactus::{ErrorKind, Interrupt, System};
use tactus_tests::{Folder, Outcome, Running, plugin, python, root, test_plugin};

/// Prints the counts and the cases of a JUnit file as `junitparser` sees them.
const READ_JUNIT: &str = "
import json, sys, junitparser
[suite] = junitparser.JUnitXml.fromfile(sys.argv[1])
cases = [[it.name, [[type(r).__name__, r.message, r.text] for r in it.result]] for it in suite]
print(json.dumps([[suite.tests, suite.failures, suite.errors, suite.skipped], cases]))";

/// The numbers of tests, failures, errors and skipped tests, and the cases.
fn junit(folder: &Folder) -> (Vec<u64>, Vec<Value>) {
    let mut reader = python();
    reader.args(["-c", READ_JUNIT]).arg(folder.path("j.xml"));
    serde_json::from_str(&Running::start(&mut reader).finish().ok().stdout).unwrap()
}

/// Writes `s.toml`. Each expectation has `; ` between its keys.
fn system(head: &str, expectations: &[impl AsRef<str>]) -> Folder {
    let tables = expectations.iter().map(|keys| format!("[[expect]]\n{}\n", keys.as_ref()));
    let folder = Folder::new();
    folder.write("s.toml", format!("{head}\n{}", String::from_iter(tables)).replace("; ", "\n"));
    folder
}

/// `c.count` goes up every 100 ms for 1 s.
fn counter() -> String {
    format!("run.stop_time = '1s'; model.c.source = '{}'", plugin("counter"))
}

fn part(name: &str, model: &str) -> String {
    format!("model.{name} = {{ source = '{}', model = '{model}' }}; ", test_plugin("parts"))
}

/// `e` copies what `in.csv` gives it.
fn echo(stop_time: &str) -> String {
    part("e", "Echo") + &format!("run = {{ stop_time = '{stop_time}', input_file = 'in.csv' }}")
}

fn run(folder: &Folder, flags: &str) -> Outcome {
    folder.host(&format!("run s.toml --speed max --summary s.json {flags}"), "")
}

/// The first letter of each verdict.
fn verdicts(folder: &Folder) -> String {
    let summary = folder.json("s.json");
    let verdicts = summary["expectations"].as_array().unwrap().iter();
    verdicts.map(|it| &it["verdict"].as_str().unwrap()[..1]).collect()
}

#[test]
fn a_failure_says_what_when_and_where_and_every_output_is_written() {
    let expectations = [
        "name = 'low'; signal = 'c.count'; max = 6",
        "signal = 'c.count'; at = '250ms'; value = 2",
        "signal = 'c.count'; at = '250ms'; value = 2",
        "name = \"a\\u0000\\u001b[2J<&\\uffff\"; count = 'c.count'; value = 9",
        "overruns = 0",
    ];
    let folder = system(&counter(), &expectations);
    let detail = "`c.count` is 7 at 700ms, and must be at most 6; the worst is 10 at 1s, off by 4";
    let parts = [detail, "--> s.toml:5:10", "2 passed, 2 failed, 1 skipped", "too high from 1s"];
    let outcome = run(&folder, "--junit j.xml --output-file o.csv").ends(4, &parts);
    assert!(!outcome.stderr.contains('\x1b') && folder.read("o.csv").ends_with("1,10\n"));
    assert_eq!(verdicts(&folder), "fppfs");
    let (counts, cases) = junit(&folder);
    assert_eq!(counts, [5, 2, 0, 1]);
    let failure = ["Failure", detail, &format!("s.toml:5: {detail}")];
    assert_eq!(cases[0], serde_json::json!(["low", [failure]]));
    assert_eq!(cases[2][0], "c.count, value 2, at 250ms (2)");
    assert_eq!(cases[3][0], r"a\u{0}\u{1b}[2J<&\u{ffff}");
    assert_eq!(cases[4][1][0][0], "Skipped");
    run(&folder, "--no-expect").ok();
    assert_eq!(verdicts(&folder), "");
}

#[test]
fn what_a_run_does_not_reach_is_skipped_only_if_its_user_ended_it() {
    let ranges = ["to = '2ms'", "to = '5ms'", "from = '5ms'", "at = 'end'", "from = 0"];
    let expectations = ranges.map(|range| format!("signal = 'd.face'; max = 1e6; {range}"));
    let folder = system(&(part("d", "Dice") + "run.stop_time = '1h'"), &expectations);
    run(&folder, "--start-value d.throws=9").ok();
    assert_eq!(verdicts(&folder), "ppppp");
    run(&folder, "--start-value d.throws=3").ends(4, &["stopped the run at 3ms, before 5ms"]);
    assert_eq!(verdicts(&folder), "pffpp");
    run(&folder, "--start-value d.throws=9 --stop-time 3ms").ends(0, &["2 passed, 3 skipped"]);
    assert_eq!(verdicts(&folder), "psssp");

    let slow = "run s.toml --start-value d.throws=9 --speed 1e-9 --summary s.json --show";
    let mut running = folder.start(slow, "");
    running.wait_until(|it| it.printed()[0].contains("d.face"));
    running.signal(Signal::SIGINT);
    running.finish().ends(0, &["the run was interrupted at 0s, before 2ms"]);
    assert_eq!(verdicts(&folder), "sssss");
}

#[test]
fn a_failed_run_keeps_its_exit_code_and_is_an_error_in_junit() {
    let head = format!("model.t = {{ source = '{}', model = 'Thermostat' }}", plugin("thermostat"));
    let ranges = ["to = '1s'", "to = '2s'", "from = 0", "at = 'end'"];
    let folder = system(&head, &ranges.map(|it| format!("signal = 't.heater'; value = 1; {it}")));
    run(&folder, "--junit j.xml").ends(1, &["stuck"]);
    assert_eq!(verdicts(&folder), "pfff");
    let (counts, cases) = junit(&folder);
    assert_eq!(counts, [5, 3, 1, 0]);
    assert!(cases[4][1][0][1].as_str().unwrap().contains("stuck"), "{cases:?}");
}

#[test]
fn only_settled_values_count_and_they_hold_in_an_idle_system() {
    // The second inverter is high for one delta cycle.
    let head = part("a", "Not") + &part("b", "Not") + "connect.'b.a' = 'a.y'";
    let expectations = [
        "signal = 'b.y'; value = false",
        "signal = 'a.y'; value = true; from = 0; to = '1h'",
        "signal = 'a.y'; value = false; at = '1h'",
        "count = 'b.y'; value = 0",
    ];
    let folder = system(&head, &expectations);
    run(&folder, "").ends(4, &["`a.y` is 1 at 3600s"]);
    assert_eq!(verdicts(&folder), "ppfp");
}

#[test]
fn values_compare_exactly_and_nan_meets_no_bound() {
    let expectations = [
        "signal = 'e.volts_out'; min = -inf",
        "signal = 'e.volts_out'; value = 0; tolerance = 1e300",
        "signal = 'e.doubled'; value = 3; to = 0.5",
        "signal = 'e.label_out'; value = 'on'",
        "signal = 'e.tx'; value = 'c0ffee'; to = 0.5",
        "signal = 'e.tx'; value = 'c0ffee'; from = 0.5",
        "count = 'e.poked'; same_as = 'e.tx'",
    ];
    let folder = system(&echo("2s"), &expectations);
    folder
        .write("in.csv", "t,e.volts,e.label,e.rx\n0,1.5,on,c0ffee@127.0.0.1:9\n1,NaN,o\u{308}n,\n");
    run(&folder, "")
        .ends(4, &["is NaN at 1s", r#"is "o\u{308}n" at 1s"#, "has no value in that time"]);
    assert_eq!(verdicts(&folder), "ffpfpff");

    // These two are one number as floats.
    let head = format!("model.w.source = '{}'; model.w.model = 'Types'", test_plugin("exported"));
    let wide = |bound| format!("signal = 'w.long'; {bound} = '18446744073709551614'");
    let folder = system(&head, &["value", "max", "min"].map(wide));
    run(&folder, "--start-value w.long=18446744073709551615 --stop-time 0").ends(4, &["off by 1"]);
    assert_eq!(verdicts(&folder), "ffp");
}

#[test]
fn a_trace_is_a_reference_in_any_saved_form() {
    let stimulus = "time,e.volts,e.label,e.rx,e.poke\n0.1,1.25,=1+1,c0,1\n0.1,,,ffee,\n\
                    0.35,NaN,\"caf\u{e9}; \"\"x\"\"\",,1\n0.7,-inf,\"\",\"\",\n";
    let folder = system(&echo("1s"), &["reference = 'r.csv'"]);
    folder.write("in.csv", stimulus);
    for flags in ["--output-interval 250ms", "--trace *", ""] {
        run(&folder, &format!("--no-expect --output-file o.csv {flags}")).ok();
        folder.write("r.csv", folder.read("o.csv"));
        run(&folder, "").ends(0, &["1 passed"]);
    }
    for (old, new, words) in [
        ("ffee", "ffef", "`e.tx` has \"ffef\" at 100ms, and the reference has \"ffee\""),
        (",,1\n", ",,\n", "has nothing at 350ms, and the reference has a notification"),
        ("0.7,", "0.5,,,,1\n0.7,", "has a notification at 500ms, and the reference has nothing"),
    ] {
        folder.write("in.csv", stimulus.replace(old, new));
        run(&folder, "").ends(4, &[words]);
    }
    let saved = "\u{feff}Bench 4\r\n\r\nTime [ms];E.Volts Out (V)\r\n;\r\n100;1,25\r\n";
    folder.write("r.csv", Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes)));
    run(&folder, "").ends(0, &["1 passed"]);
    run(&folder, "--output-file r.csv").ends(2, &["`r.csv` is both read and written"]);
    folder.host("export s.toml -o s.fmu", "").ok();
}

#[test]
fn a_reference_with_every_change_holds_to_the_files_stop_time() {
    let keys = ["; to = 0.1", "", "; to = 'end'"]
        .map(|to| format!("reference = 'r.csv'; every_change = 1{to}"));
    let folder = system(&counter(), &keys);
    folder.write("r.csv", "time,c.count\n0,0\n0.1,1\n");
    for (stop, code, expected) in [("50ms", 0, "sss"), ("150ms", 0, "ppp"), ("1s", 4, "pff")] {
        run(&folder, &format!("--stop-time {stop}")).ends(code, &[]);
        assert_eq!(verdicts(&folder), expected);
    }
    run(&folder, "--no-expect -o whole.csv").ok();
    folder.write("r.csv", folder.read("whole.csv"));
    run(&folder, "--stop-time 2s").ends(4, &[]);
    assert_eq!(verdicts(&folder), "ppf");
}

#[test]
fn a_continuous_output_is_seen_at_the_given_times_and_no_trace_shows_it() {
    let head = format!("run.stop_time = '0.4s'; model.b.source = '{}'", plugin("bouncing-ball"));
    let height = |time: f64| 1.0 - 9.81 / 2.0 * time * time;
    let point = format!("signal = 'b.h'; at = 0.123; value = {}; tolerance = 1e-9", height(0.123));
    let folder = system(&head, &["reference = 'r.csv'; tolerance = 1e-9", &point]);
    let rows = (0..100).map(|row| f64::from(37 * row) / 1e4);
    let rows = rows.map(|time| format!("{time},{}\n", height(time)));
    folder.write("r.csv", format!("time,b.h\n{}", String::from_iter(rows)));
    for extra in ["", "--output-interval 7ms", "--record r.rec"] {
        let [checked, plain] = ["--no-expect", ""].map(|flag| {
            let files = "--start-value b.height=1 --output-file o.csv --output-file o.vcd";
            run(&folder, &format!("{files} {extra} {flag}")).ok();
            [folder.read("o.csv"), folder.read("o.vcd")]
        });
        assert!(checked == plain && verdicts(&folder) == "pp", "{extra}");
    }
}

#[test]
fn deadline_misses_are_counted_for_the_named_tasks() {
    let task = |name, execution| {
        let params = format!("{{ period = '10ms', execution = '{execution}' }}");
        format!("model.{name} = {{ source = '{}', params = {params} }}; ", plugin("workload"))
    };
    let head = task("light", "1ms") + &task("heavy", "11ms") + "run.stop_time = '35ms'";
    let tasks = ["0", "0; task = 'Light'", "0; task = ['heavy.work']", "3"];
    let folder = system(&head, &tasks.map(|keys| format!("deadline_misses = {keys}")));
    run(&folder, "").ends(4, &["3 of 8 jobs missed their deadlines", "`heavy.work` has 3"]);
    assert_eq!(verdicts(&folder), "fpfp");
}

#[test]
fn overruns_and_drops_are_counted() {
    // No machine is on time to the nanosecond, and the channel has nobody to send to.
    let head = echo("2ms")
        + "; channel.net = { kind = 'udp', bind = '127.0.0.1:0' }; connect.'net.tx' = 'e.tx'";
    let folder = system(&head, &["overruns = 0", "drops = 0", "drops = 1; channel = 'net'"]);
    folder.write("in.csv", "time,e.rx\n1ms,00\n");
    let paced = "run s.toml --summary s.json --speed 1e6 --tolerance 1ns --record r.rec";
    folder.host(paced, "").ends(4, &["too late for the wall clock", "`net` has 1"]);
    assert_eq!(verdicts(&folder), "ffp");
    run(&folder, "--replay r.rec").ok();
    assert_eq!(verdicts(&folder), "sss");
}

#[test]
fn a_nominal_expectation_gives_way_to_other_parameters_and_seeds() {
    let folder = system(&counter(), &["signal = 'c.count'; max = 1; nominal = true"]);
    run(&folder, "--seed 0 --record r.rec").ends(4, &[]);
    for flags in ["--seed 1", "--ideal", "--replay r.rec", "--start-value c.period=1ms"] {
        run(&folder, flags).ends(0, &["1 skipped", "own parameters"]);
    }
}

#[test]
fn a_nominal_expectation_stands_where_a_flag_repeats_the_systems_value() {
    let head = format!(
        "run.stop_time = '1s'; [model.c]; source = '{}'; model = 'Thermostat'; \
         params.setpoint = '19 degC'; start.temperature = '18 °C'",
        plugin("thermostat")
    );
    let keys = "signal = 'c.temperature'; max = '10 degC'; nominal = true";
    let folder = system(&head, &[keys]);
    for same in ["c.setpoint=19.0", "c.SetPoint=19degC", "c.temperature=18", "c.hysteresis=0.5K"] {
        run(&folder, &format!("--start-value {same}")).ends(4, &["is 18.0 at 0s"]);
    }
    for other in ["c.setpoint=21", "c.temperature=0", "c.hysteresis=1"] {
        run(&folder, &format!("--param {other}")).ends(0, &["1 skipped"]);
    }
    run(&folder, "--start-value c.setpoint=19K").ends(2, &["give a number", "in degC"]);
}

#[test]
fn a_program_states_expectations_and_measures_signals() {
    let mut system = System::new();
    system.add_model("c", plugin("counter"));
    system.expect("low").set("signal", "c.count").set("max", 9).set("max", 1);
    system.settings.stop_time = Some(Duration::from_millis(250));
    system.settings.pacing.speed = "max".parse().unwrap();
    system.settings.checks.measure = true;
    let checked = system.build().unwrap().run(&Interrupt::new()).unwrap().checked;
    assert_eq!(checked.error().unwrap().kind(), ErrorKind::Expectation);
    let [count] = &checked.signals[..] else { panic!("{checked:?}") };
    assert_eq!((&*count.name, &*count.last), ("c.count", "2"));
    assert_eq!([count.min, count.max, count.mean], [0.0, 2.0, 0.8]);
    system.expect("late").set("signal", "c.count").set("max", 1).set("at", "1s");
    let error = system.build().unwrap().check().unwrap_err();
    assert!(error.message().contains("`late`: `at`: 1s is after the stop time"), "{error}");
}

#[test]
fn the_kept_expectations_still_hold() {
    let (folder, sample) = (Folder::new(), root().join("tests/samples/system-1-expect.toml"));
    folder.host("run {} --summary s.json", sample.to_str().unwrap()).ok();
    assert_eq!(verdicts(&folder), "ppppps");
}
