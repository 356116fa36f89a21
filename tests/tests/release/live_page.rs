//! The routes of the live page, with the keys and the commands that scripts use.

use serde_json::{Value, json};
use tactus_tests::{Folder, Live, test_plugin};

#[track_caller]
fn assert_keys(answer: &Value, keys: &str) {
    for key in keys.split(' ') {
        assert!(answer.get(key).is_some(), "no `{key}` in {answer}");
    }
}

#[test]
fn every_route_and_command_answers_as_it_did() {
    let arguments = "run {} --paused --stop-time 100000s";
    let live = Live::start(&Folder::new(), arguments, &test_plugin("released-header"));
    let get =
        |path: &str| live.request(&format!("GET {path}"), &format!("Host: {}\r\n", live.host), "");
    assert_eq!(get(live.home.trim_end_matches('/')).0, 307);
    assert!(get(&live.home).2.contains("<html"));
    assert!(live.get("view").is_object());

    let inputs = live.get("inputs");
    assert_keys(&inputs, "inputs recorded cannot_set cannot_pause");
    assert_keys(&inputs["inputs"][0], "name kind type unit doc");
    let status = live.status_when(|status| status["state"] == "paused");
    assert_keys(&status, "state time_s stop_time_s speed values");

    live.post(json!({ "command": "set", "name": "input", "value": 17.5 }));
    live.status_when(|status| status["values"]["input"] == "17.5");
    live.post(json!({ "command": "step" }));
    live.post(json!({ "command": "step", "time": "2s" }));
    live.status_when(|status| status["time_s"].as_f64() >= Some(2.0));
    live.post(json!({ "command": "speed", "value": 2 }));
    live.post(json!({ "command": "resume" }));
    live.status_when(|status| status["state"] == "running" && status["speed"] == 2.0);
    live.post(json!({ "command": "pause" }));
    live.status_when(|status| status["state"] == "paused");
    assert_keys(&live.post(json!({ "command": "dance" })), "error");
    live.post(json!({ "command": "stop" }));
    live.run.finish().ok();
}
