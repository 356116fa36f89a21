//! An input's range: shown, exported, enforced on the live page, and warned of elsewhere.

use serde_json::json;
use tactus_lab::sh;
use tactus_tests::{Folder, Live, plugin, root};

#[test]
fn the_live_page_refuses_a_value_outside_the_range_and_explains_a_parameter() {
    let folder = Folder::new();
    let live = Live::start(&folder, "run {} --paused", &plugin("pwm"));
    let input = &live.get("inputs")["inputs"][0];
    assert_eq!([&input["name"], &input["min"], &input["max"]], ["duty", "0.0", "1.0"]);
    let set = |name, value| live.post(json!({ "command": "set", "name": name, "value": value }));
    for (name, value, words) in [
        ("duty", "90", "90.0 is out of range for `duty`; give 0.0 to 1.0"),
        ("duty", "-1", "out of range"),
        ("duty", "nan", "out of range"),
        ("duty", "0,9", "point"),
        ("period", "1s", "is a parameter"),
    ] {
        let answer = set(name, value);
        assert!(answer["error"].as_str().is_some_and(|it| it.contains(words)), "{answer}");
    }
    assert!(set("duty", "1")["error"].is_null());
}

#[test]
fn a_stimulus_outside_the_range_keeps_its_results_and_gets_a_warning() {
    let folder = Folder::new();
    folder.write("in.csv", "time,duty\n0,0.5\n1,90\n");
    let flags = "--param period=1s --input-file in.csv --stop-time 2.9s --speed max";
    folder
        .host(&format!("run {{}} {flags} -o out.csv"), &plugin("pwm"))
        .ends(0, &["warning", "in.csv:3", "0.0 to 1.0"]);
    assert_eq!(folder.read("out.csv"), "time,out\n0,1\n0.5,0\n1,1\n");
}

#[test]
fn an_exported_fmu_carries_the_range() {
    let folder = Folder::new();
    for version in [2, 3] {
        folder.host(&format!("export {{}} --fmi {version} -o pwm.fmu"), &plugin("pwm")).ok();
        let description = sh(&format!(
            "python3 -c \"import zipfile; print(zipfile.ZipFile('{}').read('modelDescription.xml').decode())\"",
            folder.path("pwm.fmu").display()
        ));
        let duty = description.split_once("name=\"duty\"").unwrap().1.split_once("/>").unwrap().0;
        assert!(duty.contains("min=\"0.0\"") && duty.contains("max=\"1.0\""), "{duty}");
    }
}

#[test]
fn a_kept_plugin_of_version_1_1_0_has_its_range() {
    let sample = root().join("tests/samples/pwm-1.1.0.wasm");
    let listed = Folder::new().host("inspect {}", sample.to_str().unwrap()).ok().stdout;
    assert!(
        listed.lines().any(|line| line.contains("duty") && line.contains("min 0.0  max 1.0")),
        "{listed}"
    );
}
