//! The live page, in a real browser, and its server.

mod remote;

use crate::channels::{client, exchange, mirror};
use nix::sys::signal::Signal;
use serde_json::json;
use std::io::Write;
use std::net::TcpStream;
use tactus_lab::{in_namespace, sh};
use tactus_tests::{Folder, Live, Running, plugin, python, root, test_plugin};

fn echo(folder: &Folder, flags: &str) -> Live {
    Live::start(folder, &format!("run {{}} --model Echo {flags}"), &test_plugin("parts"))
}

fn in_browser(case: &str, live: &Live) {
    let script = root().join("tests/peers/page/live.py");
    Running::start(python().arg("-B").arg(script).args([case, &live.url()])).finish().ok();
}

#[test]
fn the_page_steers_a_run_and_the_recording_replays_it() {
    let folder = Folder::new();
    let (parts, counter) = (test_plugin("parts"), plugin("counter"));
    let system = format!(
        "model.echo = {{ source = '{parts}', model = 'Echo' }}\nmodel.tick.source = '{counter}'"
    );
    folder.write("system.toml", system);
    let live = Live::start(&folder, "run . --paused --record r --output-file live.csv", "");
    in_browser("steer", &live);
    live.run.finish().ends(0, &["interrupted"]);
    let trace = folder.read("live.csv");
    assert!(
        trace.contains(",2.5,") && trace.contains("c0ffee") && trace.contains("<img"),
        "{trace}"
    );
    folder.host("run . --replay r --speed max --output-file copy.csv", "").ok();
    assert_eq!(folder.read("copy.csv"), trace);
}

#[test]
fn a_refusal_stays_until_it_is_mended_and_the_summary_has_the_last_speed() {
    let folder = Folder::new();
    let live = Live::start(&folder, "run {} --paused --summary s.json", &plugin("pwm"));
    in_browser("refusals", &live);
    live.run.finish().ok();
    assert_eq!(folder.json("s.json")["speed"], "max");
}

#[test]
fn a_job_that_is_running_is_drawn_so() {
    let (folder, example) = (Folder::new(), root().join("examples/transmission"));
    in_browser("running", &Live::start(&folder, "run {} --paused", example.to_str().unwrap()));
}

#[test]
fn a_hidden_tab_gets_the_whole_run_and_its_outcome() {
    let folder = Folder::new();
    let expect = "expect = [{ signal = 'c.count', max = 5 }]";
    folder.write("system.toml", format!("{expect}\nmodel.c.source = '{}'", plugin("counter")));
    let live = Live::start(&folder, "run . --paused --speed max --stop-time 372s", "");
    in_browser("hidden", &live);
    live.run.finish().ends(4, &[]);
}

#[test]
fn a_run_that_ends_at_once_is_shown_saved_and_kept_over_a_reload() {
    let (folder, mut script) = (Folder::new(), python());
    script
        .current_dir(folder.path(""))
        .arg("-B")
        .arg(root().join("tests/peers/page/live.py"))
        .arg("short");
    script
        .arg(tactus_tests::host().get_program())
        .arg("run")
        .arg(root().join("examples/alu"))
        .arg("--ui");
    Running::start(script.env("XDG_CACHE_HOME", root().join("target/cache"))).finish().ok();
}

#[test]
fn a_script_that_stops_a_run_gets_its_last_status() {
    let folder = Folder::new();
    for _ in 0..10 {
        let live = echo(&folder, "");
        // On a slow machine the answer may come before the run has ended, but it always comes.
        assert!(live.post(json!({ "command": "stop" }))["state"].is_string());
    }
}

#[test]
fn a_kept_recording_with_an_input_set_by_hand_replays() {
    let folder = Folder::new();
    folder.write("r", include_bytes!("../../samples/by-hand-1.rec"));
    let flags = "--start-value period=1s --replay r --speed max --output-file out.csv";
    folder.host(&format!("run {{}} {flags}"), &plugin("pwm")).ok();
    assert_eq!(folder.read("out.csv"), "time,out\n0,1\n0.25,0\n1,1\n1.25,0\n2,1\n2.9,0\n3,1\n");
}

#[test]
fn setting_an_input_skips_the_nominal_expectations_and_no_others() {
    let folder = Folder::new();
    let expect = "[[expect]]\nsignal = 'echo.volts_out'\nmax = 1";
    let model = format!("model.echo = {{ source = '{}', model = 'Echo' }}", test_plugin("parts"));
    folder.write("system.toml", format!("{model}\n{expect}\n{expect}\nnominal = true"));
    let live = Live::start(&folder, "run . --paused --stop-time 1s --speed max", "");
    live.post(json!({ "command": "set", "name": "echo.volts", "value": 2 }));
    live.post(json!({ "command": "resume" }));
    live.run.finish().ends(4, &["1 failed, 1 skipped"]);
}

#[test]
fn a_page_of_another_origin_can_neither_read_nor_steer() {
    let folder = Folder::new();
    let live = echo(&folder, "--paused");
    in_browser("foreign", &live);
    assert_eq!(live.status_when(|it| it["state"] != "starting")["state"], "paused");
}

#[test]
fn only_the_token_and_the_own_origin_get_in() {
    in_namespace(|| {
        let folder = Folder::new();
        let live = echo(&folder, "--ui-port 8123");
        let listening = sh("ss -Hlnt");
        assert!(listening.lines().count() == 1 && listening.contains("127.0.0.1:8123"));
        let (home, own) = (&live.home, "Host: 127.0.0.1:8123\r\n");
        let code = |path: &str, headers: &str| live.request(&format!("GET {path}"), headers, "").0;
        assert_eq!(code(home, own), 200);
        assert_eq!(code(home.trim_end_matches('/'), own), 307);
        assert_eq!(code(home, "Host: localhost:9\r\nOrigin: http://localhost:9\r\n"), 200);
        assert_eq!(code(&format!("{home}../../etc/passwd"), own), 404);
        for path in ["/", "/status", &home[..20], &format!("/x{}", &home[2..]), &format!("/{home}")]
        {
            assert_eq!(code(path, own), 403, "{path}");
        }
        let hosts = ["", "Host: evil.example:8123\r\n", "Host: 127.0.0.1.evil.example\r\n"];
        let origins = ["null", "http://evil.example", "http://127.0.0.1:8124", "http://127.0.0.1"];
        let origins = origins.map(|origin| format!("{own}Origin: {origin}\r\n"));
        let image = format!("{own}Sec-Fetch-Site: same-site\r\nSec-Fetch-Dest: image\r\n");
        for headers in hosts.into_iter().chain(origins.iter().map(String::as_str)).chain([&*image])
        {
            let stop =
                live.request(&format!("POST {home}command"), headers, r#"{"command":"stop"}"#);
            assert_eq!((code(home, headers), stop.0), (403, 403), "{headers}");
        }
        assert_eq!(live.status_when(|it| it["state"] != "starting")["state"], "running");

        let again = folder.host("run {} --ui --ui-port 8123", &plugin("counter"));
        again.ends(2, &["on port 8123", "another `--ui-port`"]);
        assert_ne!(echo(&folder, "").home, live.home);
    });
}

#[test]
fn a_bad_command_is_explained_and_the_run_goes_on() {
    let folder = Folder::new();
    let live = echo(&folder, "");
    let set = |name, value| json!({ "command": "set", "name": name, "value": value }).to_string();
    for (command, says) in [
        (set("vlts", "1"), "did you mean `volts`?"),
        (set("volts_out", "1"), "no free input `volts_out`"),
        (set("doubled", "1"), "no free input"),
        (set("gear", "9"), "cannot set `gear`: 9 is out of range for i4; give a whole number"),
        (json!({ "command": "speed", "value": 0 }).to_string(), "is not a speed"),
        (json!({ "command": "step", "time": "-1s" }).to_string(), "-1s"),
        (json!({ "command": "jump" }).to_string(), "expected one of `set`"),
        ("[".repeat(100_000), "this is not a command"),
        (set("label", &"x".repeat(263_000)), "at most 256 KiB"),
    ] {
        let answer = live.post(command);
        assert!(answer["error"].as_str().is_some_and(|it| it.contains(says)), "{says}: {answer}");
    }
    live.post(json!({ "command": "set", "name": "Volts", "value": 1.5 }));
    live.status_when(|status| status["values"]["volts"] == "1.5");
    live.post(json!({ "command": "stop" }));
    live.run.finish().ok();
}

#[test]
fn clients_that_never_read_or_finish_hold_up_neither_the_run_nor_its_end() {
    let folder = Folder::new();
    let flags = "run {} --paused --speed max --start-value period=10us --stop-time 5s --summary s";
    let live = Live::start(&folder, flags, &plugin("counter"));
    let stuck: Vec<_> = (0..200)
        .map(|index| {
            let mut stream = TcpStream::connect(&live.host).unwrap();
            let request = format!("GET {} HTTP/1.1\r\nHost: localhost\r\n\r\n", live.home);
            let sent = if index % 20 == 19 { request.repeat(8) } else { request[..30].into() };
            stream.write_all(sent.as_bytes()).unwrap();
            stream
        })
        .collect();
    live.post(json!({ "command": "resume" }));
    live.run.finish().ends(0, &["reached the stop time"]);
    assert_eq!(folder.json("s")["simulated_time_s"], 5.0);
    drop(stuck);
}

#[test]
fn a_device_is_served_again_after_a_pause_and_at_any_speed() {
    in_namespace(|| {
        let folder = Folder::new();
        folder.write("system.toml", mirror("kind = 'udp'\nbind = 9000"));
        let mut live = Live::start(&folder, "run . --record r --output-file live.csv", "");
        let client = client(&mut live.run);
        for speed in ["0.01", "max", "50"] {
            live.post(json!({ "command": "speed", "value": speed }));
            exchange(&client, speed.as_bytes());
            live.post(json!({ "command": "pause" }));
            let paused = live.status_when(|status| status["state"] == "paused");
            client.send(b"held").unwrap();
            assert_eq!(live.get("status")["time_s"], paused["time_s"]);
            live.post(json!({ "command": "step" }));
            assert_eq!(client.recv(&mut [0; 9]).unwrap(), 4);
            live.status_when(|status| status["state"] == "paused");
            live.post(json!({ "command": "resume" }));
        }
        live.run.signal(Signal::SIGINT);
        live.run.finish().ends(0, &["6 in, 6 out, 0 dropped"]);
        folder.host("run . --replay r --speed max --output-file copy.csv", "").ok();
        assert_eq!(folder.read("copy.csv"), folder.read("live.csv"));
    });
}

#[test]
fn a_replay_takes_no_input_and_guarded_pins_take_no_pause() {
    let folder = Folder::new();
    let system = format!(
        "connect.'io.pin' = 'wave.out'\nmodel.wave.source = '{}'
        [channel.io]\nkind = 'registers'\npath = 'pins'\nsafe.pin = false
        outputs.pin = {{ offset = 0, bit = 0 }}",
        plugin("pwm")
    );
    folder.write("system.toml", system).write("pins", [0; 8]);
    folder.host("run . --ui --paused", "").ends(2, &["channel `io` away from its safe values"]);
    folder.host("run . --paused", "").ends(2, &["--ui"]);
    folder.host("run . --ui --stop-time 10ms --record r", "").ok();
    let live = Live::start(&folder, "run . --replay r --paused", "");
    let refused = live.post(json!({ "command": "set", "name": "wave.duty", "value": 1 }));
    assert!(refused["error"].as_str().unwrap().contains("a replay takes all its input"));
    live.post(json!({ "command": "step" }));
    live.status_when(|status| status["time_s"] == 0.0005 && status["state"] == "paused");
}
