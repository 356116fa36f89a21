//! System files: wiring, the forms that they are saved in, and their errors.

use tactus_tests::{Folder, Outcome, plugin, root, test_plugin, wired_ring};

const PARTS: &str = r#"
[model.one]
source = "parts.wasm"
model = "Echo"
[model.two]
source = "parts.wasm"
model = "Echo"
[model.not]
source = "parts.wasm"
model = "Not"
"#;

fn with_parts() -> Folder {
    let folder = Folder::new();
    std::fs::copy(test_plugin("parts"), folder.path("parts.wasm")).unwrap();
    folder
}

fn trace(folder: &Folder, system: impl AsRef<[u8]>, flags: &str) -> String {
    folder.write("s.toml", system);
    folder.host(&format!("run s.toml --speed max --output-file o.csv {flags}"), "").ok();
    folder.read("o.csv")
}

#[test]
fn the_thermostat_example_fails_on_a_stuck_sensor() {
    let (folder, example) = (Folder::new(), root().join("examples/thermostat"));
    let cold = "run {} --speed max --start-value control.setpoint=10";
    let outcome = folder.host(cold, example.to_str().unwrap());
    outcome.ends(1, &["`control` failed in process `watchdog` at 2s: the sensor has been stuck"]);
}

#[test]
fn the_kept_system_file_and_plugin_still_run() {
    let (folder, sample) = (Folder::new(), root().join("tests/samples/system-1.toml"));
    folder.host("run {} --output-file o.csv", sample.to_str().unwrap()).ok();
    let expected =
        "time,fast.count,slow.count,tick.out\n0,0,0,0\n0.001,2,0,1\n0.002,4,1,0\n0.003,6,1,1\n";
    assert_eq!(folder.read("o.csv"), expected);
}

#[test]
fn a_ring_of_instances_equals_the_ring_in_one_model_shared_or_isolated() {
    let folder = Folder::new();
    let flags = "--start-value stages=20 --stop-time 100us --speed max --output-file o.csv";
    folder.host(&format!("run {{}} {flags}"), &plugin("ring")).ok();
    let expected = folder.read("o.csv").replace("tap", "s0.d");
    for system in [wired_ring(20), wired_ring(20).replace("params.", "isolate = true\nparams.")] {
        assert_eq!(trace(&folder, system, "--stop-time 100us --trace s0.d"), expected);
    }
}

#[test]
fn lines_of_several_instances_are_resolved() {
    let driver = |name, level, from| {
        format!(
            "[model.{name}]\nsource = 'parts.wasm'\nmodel = 'Driver'\nparams = {{ level = {level}, from = '{from}ms' }}\n"
        )
    };
    let system = [driver("a", 1, 1), driver("b", 0, 2), driver("c", 0, 5)].concat();
    let csv =
        trace(&with_parts(), system + "[connect]\na.bus = ['b.bus', 'c.bus']", "--trace c.bus");
    assert_eq!(csv, "time,c.bus\n0,Z\n0.001,1\n0.002,X\n0.003,0\n0.004,Z\n0.005,0\n0.007,Z\n");
}

#[test]
fn a_runaway_delta_loop_names_its_processes() {
    let folder = with_parts();
    folder.write("s.toml", format!("{PARTS}[connect]\nnot.a = 'not.y'"));
    let outcome = folder.host("run s.toml", "").ends(1, &["time stands still", "`not.invert`"]);
    assert!(!outcome.stderr.contains("one.copy"));
}

#[test]
fn another_encoding_line_end_or_letter_case_reads_the_same() {
    let folder = with_parts();
    let clean = format!(
        "{PARTS}[model.one.start]\nlabel = 'é'\n[connect]\n'two.label' = 'one.label_out'\n"
    );
    let expected = trace(&folder, &clean, "--trace two.label_out");
    assert_eq!(expected, "time,two.label_out\n0,é\n");
    let utf16 = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let shouted =
        clean.replace("source", "Source").replace("connect", "CONNECT").replace("label", "LABEL");
    let forms: [Vec<u8>; 5] = [
        format!("\u{feff}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        clean.chars().map(|c| c as u8).collect(),
        utf16,
        shouted.into(),
    ];
    for form in forms {
        assert_eq!(trace(&folder, form, "--trace two.label_out"), expected);
    }
}

fn refused(folder: &Folder, rest: &str) -> Outcome {
    folder.write("s.toml", format!("{PARTS}{rest}")).write("o.csv", "kept");
    let checked = folder.host("check s.toml", "");
    let outcome = folder.host("run s.toml --output-file o.csv --summary new.json", "");
    assert_eq!((checked.code, &checked.stderr), (outcome.code, &outcome.stderr));
    assert!(folder.read("o.csv") == "kept" && !folder.path("new.json").exists());
    outcome.ends(2, &["--> s.toml:", "^", "help: "])
}

#[test]
fn a_mismatch_points_at_the_port_and_offers_one_that_fits() {
    let expected = "\
error: `two.volts` takes f64, but `one.gear_out` gives i4
  --> s.toml:12:15
   |
12 | \"two.volts\" = \"one.gear_out\"
   |               ^^^^^^^^^^^^^^
help: `one` has the f64 output `volts_out`
";
    let outcome = refused(&with_parts(), "[connect]\n\"two.volts\" = \"one.gear_out\"");
    assert_eq!(outcome.stderr, expected);
}

#[test]
fn each_mistake_gets_its_place_and_its_fix_and_changes_no_file() {
    let folder = with_parts();
    let dice = "[model.d]\nsource = 'parts.wasm'\nmodel = 'Dice'\n";
    let cases = [
        ("[conect]", "did you mean `connect`?"),
        ("[run]\nstoptime = 1", "did you mean `stop_time`?"),
        ("[run]\nstop_time = 10s", "go in quotes: \"10s\""),
        ("[run]\nstop_time = 1,5", "decimal point"),
        ("[run]\nstop_time = \u{201c}1s\u{201d}", "straight quotes"),
        ("[run]\nreport = 'a.html'", "did you mean `report_file`?"),
        ("[clock.k]\nperiod = '1ms'\nduty = 50", "`50` is not a part of the period"),
        ("[run]\nstop_time = '0.1ns'", "under 1ns"),
        ("[run]\nstop_time = [1]", "takes one value, not an array"),
        ("[run]\nspeed = 0", "is not a speed"),
        ("[run]\nseed = 1\nSeed = 2", "given twice"),
        ("[limits]\nmemory = 'lots'", "is not a size"),
        ("[limits]\nmemory = 256", "like \"256MiB\""),
        ("[limits]\nstack = 512", "has no unit"),
        ("[run]\nzzz = 1", "`on_miss`, `ideal`"),
        ("[model.x]", "`x` has no `source`"),
        ("[model.x]\nsource = 'part.wasm'", "did you mean `parts.wasm`?"),
        ("[model.x]\nsource = 's.toml'", "not WebAssembly"),
        ("[model.x]\nsource = 'parts.wasm'", "holds several models"),
        ("[model.x]\nsource = 'parts.wasm'\nmodel = 'Dize'", "did you mean `Dice`?"),
        ("[model.'a.b']\nsource = 'parts.wasm'", "cannot be the name of an instance"),
        (dice, "needs its parameter `throws`"),
        (&format!("{dice}params = {{ throw = 1 }}"), "did you mean `throws`?"),
        (&format!("{dice}params = {{ throws = 101 }}"), "give 1 to 100"),
        (&format!("{dice}params = {{ throws = 1.5 }}"), "a whole number"),
        ("[model.one.start]\ngear = 8", "from -8 to 7"),
        ("[model.one.start]\nvolt = 8", "did you mean `volts`?"),
        ("[model.one.start]\ngear_out = 1", "it is an output"),
        ("[model.not.start]\na = 1\n[connect]\nnot.a = 'not.y'", "`not.y` drives it"),
        ("[clock.one]\nperiod = '1ms'", "two instances are named `one`"),
        ("[clock.c]\nperiod = '1ms'\nduty = 1", "duty between 0 and 1"),
        ("[connect]\ntwo.volt = 'one.volts_out'", "did you mean `volts`?"),
        ("[connect]\ntwo.volts = 'onee.volts_out'", "did you mean `one`?"),
        ("[connect]\ntwo.volts = 'volts_out'", "`instance.port`"),
        ("[connect]\ntwo.volts = 'one.amps_out'", "takes V, but `one.amps_out` gives A"),
        ("[connect]\ntwo.volts = 'one.doubled'", "is private"),
        ("[connect]\none.volts_out = 'two.volts'", "\"input\" = \"output\""),
        ("[connect]\ntwo.volts = ['one.volts_out', 'two.volts_out']", "has two drivers"),
        (
            "[connect]\n'two.volts' = 'one.volts_out'\n'two.volts' = 'two.volts_out'",
            "has two drivers",
        ),
        ("[connect]\none.rx = 'one.tx'\ntwo.rx = 'one.tx'", "has two readers"),
    ];
    for (rest, expected) in cases {
        refused(&folder, rest).ends(2, &[expected]);
    }
}

#[test]
fn a_file_of_a_newer_version_asks_for_a_newer_host() {
    let folder = Folder::new();
    folder
        .write("s.toml", "version = 99\n[future]")
        .host("check s.toml", "")
        .ends(2, &["update Tactus"]);
}

#[test]
fn a_mangled_system_file_never_panics() {
    let folder = with_parts();
    let clean =
        format!("{PARTS}[run]\nseed = 1\n[clock.c]\nperiod = '1ms'\n[connect]\nnot.a = 'c.out'\n");
    let (mut random, mut refusals) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..400 {
        let mut text: Vec<char> = clean.chars().collect();
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..text.len());
            text[place] =
                random.choice("[]{}.=,'\"\n#\\-0é\u{1b}".chars().collect::<Vec<_>>()).unwrap();
        }
        folder.write("s.toml", String::from_iter(text));
        if let Err(error) = tactus::System::open(folder.path("s.toml")).and_then(|s| s.build()) {
            assert!(error.fix().is_some() && !error.to_string().contains('\u{1b}'), "{error}");
            refusals += 1;
        }
    }
    assert!(refusals > 300);
    folder
        .write("s.toml", format!("a = {}", "[".repeat(100_000)))
        .host("check s.toml", "")
        .ends(2, &[]);
}

#[test]
fn a_stimulus_column_for_a_port_that_is_not_free_is_told_why() {
    let folder = with_parts();
    folder.write("s.toml", format!("{PARTS}[connect]\ntwo.volts = 'one.volts_out'"));
    for (columns, reason) in [
        ("two.volts", "`two.volts` takes no stimulus, because `one.volts_out` drives it"),
        ("one.volts,Two.Volts [V]", "because `one.volts_out` drives it"),
        ("one.volts_out", "because it is an output"),
    ] {
        folder.write("i.csv", format!("time,{columns}\n"));
        folder.host("run s.toml --input-file i.csv", "").ends(2, &[reason, "i.csv:1"]);
    }
}

#[test]
fn check_lists_every_output_and_what_is_left_to_defaults() {
    let folder = Folder::new();
    let [pwm, workload] = ["pwm", "workload"].map(tactus_tests::plugin);
    let waves = ["a", "b", "c"].map(|name| format!("[model.{name}]\nsource = '{pwm}'\n")).concat();
    let tasks = format!(
        "[cpu.ecu]\n[model.on]\nsource = '{workload}'\ncpu = 'ecu'\n\
         [model.off]\nsource = '{workload}'\nparams.offset = '3ms'\n"
    );
    folder.write("s.toml", waves + &tasks).write("i.csv", "time,a.duty\n0,0.5\n");
    let outputs = "--record r --summary s --jobs-file j --schedule-file t";
    let command = format!("check s.toml --input-file i.csv --start-value b.duty=0.1 {outputs}");
    let text = folder.host(&command, "").ok().stdout;
    for name in ["r", "s", "j", "t"] {
        assert!(text.contains(&format!("the run writes `{name}`")), "{text}");
    }
    assert!(text.contains("`c.duty`") && !text.contains("a.duty") && !text.contains("b.duty"));
    assert!(text.contains("note: tasks of `off` get a private processor"), "{text}");
    let text = folder.host("inspect s.toml", "").ok().stdout;
    assert!(text.contains("offset 3ms") && !text.contains("offset 0s"), "{text}");
}
