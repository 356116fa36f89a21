//! `host run` on one plugin.

use nix::sys::signal::Signal;
use std::fs;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;
use tactus_tests::{Folder, Running, host, plugin, root, test_plugin};

#[test]
fn a_bare_run_lists_the_changes_and_ends_with_a_summary() {
    let outcome = Folder::new().host("run {} --stop-time 0.2", &plugin("counter"));
    let outcome = outcome.ends(0, &["simulated 200ms", "3 activations", "lateness"]);
    let lines: Vec<Vec<_>> =
        outcome.stdout.lines().map(|l| l.split_whitespace().collect()).collect();
    assert_eq!(lines[2], ["0.2", "s", "count", "=", "2"]);
    assert_eq!(lines.len(), 3);
}

#[test]
fn a_csv_has_every_digit_of_time_and_includes_the_stop_time() {
    let folder = Folder::new();
    let flags = "--start-value period=1/3 --stop-time 1 --speed max --output-file o.csv";
    let outcome = folder.host(&format!("run {{}} {flags}"), &plugin("counter")).ok();
    assert_eq!(folder.read("o.csv"), "time,count\n0,0\n0.333333333,1\n0.666666667,2\n1,3\n");
    assert_eq!(outcome.stdout, "");
}

#[test]
fn an_output_interval_puts_the_rows_on_a_grid() {
    let folder = Folder::new();
    let flags = "--stop-time 0.5 --speed max --output-file o.csv --output-interval 250ms";
    folder.host(&format!("run {{}} {flags}"), &plugin("counter")).ok();
    assert_eq!(folder.read("o.csv"), "time,count\n0,0\n0.25,2\n0.5,5\n");
}

#[test]
fn paced_unpaced_and_repeated_runs_write_the_same_traces() {
    let folder = Folder::new();
    let traces = |pacing: &str| {
        let flags = "--stop-time 20ms --output-file o.csv --output-file o.vcd --trace *";
        folder
            .host(&format!("run {{}} --start-value stages=3 {flags} {pacing}"), &plugin("ring"))
            .ok();
        (folder.read("o.csv"), folder.read("o.vcd"))
    };
    let unpaced = traces("--speed max");
    assert_eq!(unpaced.0.lines().count(), 40_002);
    for pacing in
        ["--speed max", "", "--speed 0.3", "--sync-interval 1ms", "--on-late slip --tolerance 0"]
    {
        assert!(traces(pacing) == unpaced, "{pacing}");
    }
}

#[test]
fn a_paced_run_is_never_early() {
    let folder = Folder::new();
    folder.host("run {} --stop-time 0.55 --speed 2 --summary s.json", &plugin("counter")).ok();
    let summary = folder.json("s.json");
    assert!(summary["wall_time_s"].as_f64().unwrap() >= 0.275);
    assert_eq!((&summary["simulated_time_s"], &summary["activations"]), (&0.55.into(), &6.into()));
    assert_eq!((&summary["deadlines"], &summary["ending"]), (&6.into(), &"stop-time".into()));
    assert!(summary["lateness_us"]["max"].as_f64() >= summary["lateness_us"]["p50"].as_f64());
}

#[test]
fn a_late_run_says_so_and_catches_up_slips_or_aborts() {
    let folder = Folder::new();
    let late = |policy: &str| {
        let flags = "--start-value period=1ns --stop-time 1ms --tolerance 100us --summary s.json";
        let outcome =
            folder.host(&format!("run {{}} -q {flags} --on-late {policy}"), &plugin("counter"));
        (outcome, folder.json("s.json"))
    };
    let (outcome, summary) = late("catch-up");
    outcome.ends(0, &["warning:", "deadlines were missed by more than 100us"]);
    assert!(summary["overruns"].as_u64().unwrap() > 0 && summary["slipped_s"] == 0.0);
    let (outcome, summary) = late("slip");
    outcome.ends(0, &["the run slipped by"]);
    assert!(summary["slipped_s"].as_f64().unwrap() > 0.0);
    let (outcome, summary) = late("abort");
    outcome.ends(3, &["error:", "help:"]);
    assert!(summary["ending"] == "failed" && summary["overruns"] == 1);
}

#[test]
fn a_signal_ends_the_run_with_whole_files() {
    for (signal, speed) in [(Signal::SIGINT, "1"), (Signal::SIGTERM, "max")] {
        let folder = Folder::new();
        let flags =
            "--start-value period=1ms --output-file o.csv --output-file o.vcd --summary s.json";
        let mut run =
            folder.start(&format!("run {{}} {flags} --speed {speed}"), &plugin("counter"));
        run.wait_until(|_| folder.path("o.csv").metadata().is_ok_and(|file| file.len() > 100));
        run.signal(signal);
        run.finish().ends(0, &["interrupted"]);
        let last = folder.json("s.json")["activations"].as_u64().unwrap() - 1;
        assert!(folder.read("o.csv").ends_with(&format!(",{last}\n")));
        assert!(folder.read("o.vcd").contains(&format!("b{last:b} ")));
    }
}

#[test]
fn a_stimulus_drives_every_kind_of_input_and_the_run_then_goes_idle() {
    let folder = Folder::new();
    folder.write(
        "i.csv",
        "time,volts,gear,label,rx,poke\n1,1.5,-8,\"a,b\",c0ffee,\n2,,7,,,1\n3,,,,,\n",
    );
    let flags = "--model echo --start-value volts=0.25 --input-file i.csv --output-file o.csv";
    let outcome = folder.host(&format!("run {{}} {flags} --speed max"), &test_plugin("parts"));
    outcome.ends(0, &["simulated 3s", "nothing was left to do"]);
    let expected = "time,volts_out,amps_out,gear_out,label_out,tx,poked\n\
                    0,0.25,0.0,0,\"\",,\n1,1.5,0.0,-8,\"a,b\",c0ffee,\n2,1.5,0.0,7,\"a,b\",,1\n";
    assert_eq!(folder.read("o.csv"), expected);
}

#[test]
fn the_seed_decides_the_random_numbers() {
    let folder = Folder::new();
    let throws = |seed: u64| {
        let flags = format!("--model Dice --start-value throws=5 --speed max --seed {seed}");
        folder.host(&format!("run {{}} {flags}"), &test_plugin("parts")).ok().stdout
    };
    assert_eq!(throws(1), throws(1));
    assert_ne!(throws(1), throws(2));
}

#[test]
fn log_lines_have_their_time_and_process_and_stay_text() {
    let run = |flags: &str| {
        let flags = format!("run {{}} --model Dice --start-value throws=2 {flags}");
        Folder::new().host(&flags, &test_plugin("parts"))
    };
    let outcome =
        run("").ends(0, &["[2ms] info: Dice.throw: throw 2\\u{1b}[2J", "a model stopped"]);
    assert!(!outcome.stderr.contains('\u{1b}') && !outcome.stderr.contains("a detail"));
    run("--log-level debug").ends(0, &["[1ms] debug: Dice.throw: a detail"]);
    assert_eq!(run("--log-level warning --quiet --speed max").ok().stderr, "");
}

#[test]
fn the_module_that_cargo_makes_runs_as_it_is() {
    let module = root().join("target/guest/wasm32-unknown-unknown/plugin/counter.wasm");
    let outcome = Folder::new().host("run {} --stop-time 1 --speed max", module.to_str().unwrap());
    assert!(outcome.ok().stdout.ends_with("count = 10\n"));
}

#[test]
fn a_damaged_or_shared_compile_cache_is_not_used() {
    let folder = Folder::new();
    let run = || {
        let mut host = host();
        host.args(["run", &plugin("counter"), "--stop-time=1", "--speed=max"]);
        let outcome = Running::start(host.env("XDG_CACHE_HOME", folder.path("cache"))).finish();
        assert!(outcome.ok().stdout.ends_with("count = 10\n"));
    };
    run();
    let compiled = folder.path("cache/tactus/compiled");
    let entry = compiled.read_dir().unwrap().next().unwrap().unwrap().path();
    let whole = fs::read(&entry).unwrap();
    let mut damaged = whole.clone();
    damaged[whole.len() / 4..whole.len() / 2].fill(0xcc);
    fs::write(&entry, &damaged).unwrap();
    run();
    assert!(fs::read(&entry).unwrap() == whole);

    fs::remove_file(&entry).unwrap();
    fs::set_permissions(&compiled, PermissionsExt::from_mode(0o777)).unwrap();
    run();
    assert!(!entry.exists());
}

#[test]
fn a_long_run_shows_progress_on_a_terminal() {
    let terminal = nix::pty::openpty(None, None).unwrap();
    let mut command = host();
    command.args(["run", &plugin("counter"), "--stop-time=1.6"]);
    let mut child = command.stdout(Stdio::null()).stderr(terminal.slave).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Linux ends a terminal's output with an error.
    let _ = fs::File::from(terminal.master).read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    assert!(String::from_utf8_lossy(&shown).contains("of 1.6s ("), "{shown:?}");
}

#[test]
fn inspect_shows_ports_parameters_and_processes() {
    let inspect = |flags| Folder::new().host(flags, &test_plugin("parts")).ok().stdout;
    let text = inspect("inspect {}");
    for part in ["model Echo", "volts_out", "on a changed", "`Dice` needs its parameter `throws`"] {
        assert!(text.contains(part), "{part} in {text}");
    }
    let json: serde_json::Value = serde_json::from_str(&inspect("inspect {} --json")).unwrap();
    let (volts, throws) = (&json["models"][0]["ports"][0], &json["models"][1]["parameters"][0]);
    assert_eq!([&volts["name"], &volts["direction"], &volts["type"]], ["volts", "input", "f64"]);
    assert_eq!([&throws["min"], &throws["max"]], ["1", "100"]);
    assert!(inspect("inspect {} --model Dice --start-value throws=3").contains("face"));
}
