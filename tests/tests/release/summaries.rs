//! The JSON of a summary and of an analysis keeps every key of version 1, with its type.

use serde_json::Value;
use std::mem::discriminant;
use tactus_tests::{Folder, root};

/// A list is judged by its first element. A value that may be absent is `null` on either side.
fn assert_covers(now: &Value, then: &Value, path: &str) {
    match then {
        Value::Object(keys) if !now.is_null() => {
            for (key, then) in keys {
                let path = format!("{path}.{key}");
                assert_covers(
                    now.get(key).unwrap_or_else(|| panic!("{path} is gone")),
                    then,
                    &path,
                );
            }
        }
        Value::Array(list) if !list.is_empty() => {
            assert_covers(now.get(0).unwrap_or_else(|| panic!("{path} is empty")), &list[0], path);
        }
        _ if now.is_null() || then.is_null() => {}
        _ => assert_eq!(discriminant(now), discriminant(then), "{path}"),
    }
}

fn sample(name: &str) -> Value {
    serde_json::from_str(&crate::sample(name)).unwrap()
}

#[test]
fn a_summary_keeps_its_keys() {
    let (folder, system) = (Folder::new(), root().join("examples/transmission/system.toml"));
    folder.host("run {} --speed max --summary s.json", system.to_str().unwrap()).ok();
    let (now, then) = (folder.json("s.json"), sample("summary-1.json"));
    assert_covers(&now, &then, "summary");
    for key in ["version", "ending", "instants", "activations", "cores"] {
        assert_eq!(now[key], then[key], "{key}");
    }
    for (index, task) in then["tasks"].as_array().unwrap().iter().enumerate() {
        for (key, value) in task.as_object().unwrap() {
            assert_eq!(&now["tasks"][index][key], value, "{key}");
        }
    }
}

#[test]
fn a_summary_keeps_the_keys_of_a_channel() {
    let (folder, mirror) = (Folder::new(), root().join("examples/mirror"));
    let arguments = "run {}/system.toml --replay {}/hello.rec --speed max --summary s.json";
    folder.host(arguments, mirror.to_str().unwrap()).ok();
    assert_covers(&folder.json("s.json"), &sample("summary-1-channel.json"), "summary");
}

#[test]
fn an_analysis_keeps_its_keys() {
    let arguments = "analyze {} --json --stop-time 20ms";
    let outcome = Folder::new().host(arguments, &tactus_tests::plugin("counter"));
    let now = serde_json::from_str(&outcome.stdout).unwrap();
    assert_covers(&now, &sample("analysis-1.json"), "analysis");
}
