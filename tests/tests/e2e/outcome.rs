//! A run has one outcome, and everything that it writes shows that one.

use crate::channels::{client, exchange, mirror};
use base64::Engine;
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use std::io::Read;
use std::process::Command;
use tactus_lab::{in_namespace, sh};
use tactus_tests::{Folder, Running, host, plugin, test_plugin};

const RESULTS: &str = "--junit j.xml --summary s.json --report r.html";

/// A counter for 100,000 s, with one expectation that holds for most of that time.
fn counter(max: u32) -> Folder {
    let folder = Folder::new();
    let model = format!("model.c.source = '{}'", plugin("counter"));
    folder.write(
        "s.toml",
        format!("run.stop_time = '100000s'\n{model}\n[[expect]]\nsignal = 'c.count'\nmax = {max}"),
    );
    folder
}

/// The data in a report.
pub fn unpacked(report: &str) -> Value {
    let packed = report.split_once("id=\"packed-view\">").unwrap().1.split_once('<').unwrap().0;
    let bytes = base64::engine::general_purpose::STANDARD.decode(packed).unwrap();
    let mut text = String::new();
    flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text).unwrap();
    serde_json::from_str(&text).unwrap()
}

#[track_caller]
fn all_say(folder: &Folder, outcome: &str) {
    assert_eq!(folder.json("s.json")["outcome"], outcome);
    assert_eq!(unpacked(&folder.read("r.html"))["status"]["outcome"], outcome);
    let junit = folder.read("j.xml");
    let is_green = !["<failure", "<error", "<skipped"].iter().any(|tag| junit.contains(tag));
    assert_eq!(is_green, outcome == "passed", "{junit}");
}

fn started(folder: &Folder, flags: &str) -> Running {
    let mut run = folder.start(&format!("run s.toml -o o.csv {RESULTS} {flags}"), "");
    run.wait_until(|_| {
        std::fs::read(folder.path("o.csv")).is_ok_and(|trace| trace.ends_with(b"\n"))
    });
    run
}

#[test]
fn a_whole_run_passes_or_fails_everywhere() {
    for (max, code, outcome) in [(1_000_000, 0, "passed"), (900_000, 4, "failed")] {
        let folder = counter(max);
        folder
            .host(&format!("run s.toml --speed max --strict {RESULTS}"), "")
            .ends(code, &[&format!("outcome: {outcome}")]);
        all_say(&folder, outcome);
    }
}

#[test]
fn a_signal_leaves_a_run_incomplete_and_a_strict_one_fails() {
    for (signal, flags, code) in
        [(Signal::SIGINT, "", 0), (Signal::SIGTERM, "", 0), (Signal::SIGTERM, "--strict", 4)]
    {
        let folder = counter(900_000);
        let run = started(&folder, flags);
        run.signal(signal);
        let ended = run.finish().ends(code, &["incomplete", "interrupted"]);
        assert!(!ended.stderr.contains("1 passed"), "{}", ended.stderr);
        all_say(&folder, "incomplete");
    }
}

#[test]
fn a_skipped_expectation_leaves_a_run_and_a_sweep_incomplete() {
    let folder = counter(9);
    folder.write("s.toml", folder.read("s.toml") + "\nnominal = true");
    let flags = "--speed max --stop-time 1s --seed 1";
    folder.host(&format!("run s.toml {flags} {RESULTS}"), "").ends(0, &["outcome: incomplete"]);
    all_say(&folder, "incomplete");
    folder
        .host("run s.toml --speed max --stop-time 1s --no-expect --strict", "")
        .ends(4, &["unchecked"]);
    let sweep = "sweep s.toml --stop-time 0.5s --seeds 1..2 -o out.csv --restart";
    folder.host(sweep, "").ends(0, &["skipped"]);
    assert_eq!(folder.read("out.csv").matches(",incomplete,").count(), 2);
    folder.write("s.toml", format!("run.strict = true\n{}", folder.read("s.toml")));
    folder.host(&format!("run s.toml {flags} -q"), "").ends(4, &["the run is incomplete"]);
    folder.host(sweep, "").ends(4, &["incomplete"]);
}

#[test]
fn a_closed_pipe_fails_a_run_with_expectations() {
    let folder = counter(900_000);
    for (file, code) in [("s.toml".into(), 4), (plugin("counter"), 0)] {
        let line = format!(
            "\"$0\" run {file} --speed max --show {RESULTS} | head -1; exit ${{PIPESTATUS[0]}}"
        );
        let mut shell = Command::new("bash");
        shell.args(["-c", &line]).arg(host().get_program()).current_dir(folder.path(""));
        Running::start(shell.envs(host().get_envs().filter_map(|(key, it)| Some((key, it?)))))
            .finish()
            .ends(code, &["went away"]);
        all_say(&folder, "incomplete");
    }
}

#[test]
fn a_killed_run_leaves_no_earlier_verdict_and_a_refused_one_says_whose_they_are() {
    let folder = counter(900_000);
    folder.host(&format!("run s.toml --speed max --stop-time 1s {RESULTS}"), "").ok();
    let refused = folder.host(&format!("run s.toml --param nothing=1 {RESULTS}"), "");
    refused.ends(2, &["`j.xml` is left from before", "`r.html` is left from before"]);
    let run = started(&folder, "");
    run.signal(Signal::SIGKILL);
    run.finish();
    assert_eq!(["j.xml", "s.json", "r.html"].map(|name| folder.path(name).exists()), [false; 3]);
}

#[test]
fn no_flipped_bit_makes_a_recording_replay_in_part() {
    in_namespace(|| {
        let folder = Folder::new();
        folder.write("s.toml", mirror("kind = 'udp'\nbind = 9000"));
        let mut run = folder.start("run s.toml --record whole.rec -o whole.csv", "");
        let client = client(&mut run);
        (0..40).for_each(|length| exchange(&client, &[7; 40][..=length]));
        run.signal(Signal::SIGINT);
        run.finish().ok();
        let (whole, mut random) =
            (std::fs::read(folder.path("whole.rec")).unwrap(), fastrand::Rng::with_seed(5));
        for _ in 0..300 {
            let (mut damaged, bit) = (whole.clone(), random.usize(..8 * whole.len()));
            damaged[bit / 8] ^= 1 << (bit % 8);
            let replay = folder
                .write("r.rec", damaged)
                .host("run s.toml --replay r.rec --speed max -q -o copy.csv", "");
            assert_eq!(replay.code, Some(2), "bit {bit}: {}", replay.stderr);
        }
        folder.write("r.rec", &whole[..whole.len() / 2]);
        folder
            .host(&format!("run s.toml --replay r.rec --speed max {RESULTS}"), "")
            .ends(0, &["cut off"]);
        all_say(&folder, "incomplete");
    });
}

#[test]
fn a_summary_and_a_report_say_what_was_run() {
    let folder = Folder::new();
    let counter = plugin("counter");
    folder
        .host(
            &format!("run {{}} --param period=20ms --seed 7 --stop-time 1s --speed max {RESULTS}"),
            &counter,
        )
        .ok();
    let (summary, report) = (folder.json("s.json"), unpacked(&folder.read("r.html")));
    let about = &summary["provenance"];
    assert_eq!((about, &summary["seed"]), (&report["system"]["provenance"], &json!(7)));
    assert_eq!(about["models"][0]["sha256"], sh(&format!("sha256sum '{counter}'"))[..64]);
    assert_eq!(about["models"][0]["parameters"]["period"], "20ms");
    assert!(about["command_line"].as_array().unwrap().contains(&json!("period=20ms")));
    sh(&format!("date -d {}", about["date"]));
}

#[test]
fn they_hold_no_key_and_no_fixed_parameter() {
    let folder = Folder::new();
    folder.host("keygen own", "").ok();
    let seal = "seal {} --sign own.key --to own.pub --fix hush_factor=731.25 --fix Pump.hush_recipe -o pump.sealed";
    folder.host(seal, &test_plugin("secretive")).ok();
    let (secret, public) = (folder.read("own.key"), folder.read("own.pub"));
    let mut run = host();
    run.current_dir(folder.path("")).args([
        "run",
        "pump.sealed",
        "--model",
        "Pump",
        "--param",
        "gain=2",
        "--stop-time",
        "1ms",
        "--identity",
        &secret,
    ]);
    Running::start(run.arg(format!("--trust={public}")).args(RESULTS.split(' '))).finish().ok();
    let words = secret.split_whitespace().filter(|word| word.len() > 30);
    for text in [folder.read("s.json"), unpacked(&folder.read("r.html")).to_string()] {
        assert!(
            text.contains("(a key)") && !text.contains("731.25") && !text.contains("hush"),
            "{text}"
        );
        assert!(words.clone().count() > 0 && words.clone().all(|word| !text.contains(word)));
    }
}
