//! Expectations that cannot be checked, or that would pass with nothing checked.

use super::{echo, system};
use tactus_tests::{Folder, test_plugin};

#[test]
fn each_mistake_is_an_error_at_its_place() {
    let cases = [
        ("name = 'x'", "does not say what to check"),
        ("signal = 'e.gear'", "has no bound"),
        ("signal = []; max = 1", "an empty list"),
        ("signal = 'e.gaer'; max = 1", "did you mean `gear`?"),
        ("signal = 'e.gear'; mxa = 1", "did you mean `max`?"),
        ("signal = 'e.gear'; max = 8", "out of range for i4"),
        ("signal = 'e.gear'; min = 2; max = 1", "`max` is below `min`"),
        ("signal = 'e.gear'; min = 2; value = 3", "does not go with `min`"),
        ("signal = 'e.gear'; min = 2; tolerance = 1", "needs a `value`"),
        ("signal = 'e.volts'; max = nan", "nothing compares with NaN"),
        ("signal = 'e.volts'; value = 1; tolerance = inf", "is not a tolerance"),
        ("signal = 'e.volts'; value = 1; tolerance = '1ms'", "is not a tolerance"),
        ("signal = 'e.label'; min = 'a'", "has no order"),
        ("signal = 'e.poked'; value = 1", "count = \"e.poked\""),
        ("signal = 'e.gear'; max = 1; to = '1001ms'", "after the stop time, 1s"),
        ("signal = 'e.gear'; max = 1; from = 1; to = 0", "`to` is before `from`"),
        ("signal = 'e.gear'; max = 1; from = 0; at = 1", "either one time or a range"),
        ("signal = 'e.gear'; max = 1; overruns = 0", "does not go with `overruns`"),
        ("mine = { signal = 'e.gear' }", "cannot hold a table"),
        ("deadline_misses = 0", "has no tasks"),
        ("drops = 0", "has no channels"),
        ("reference = 'none.csv'", "cannot read"),
        ("reference = 'r.csv'; signal = 'e.label'", "has no column `e.label`"),
        ("reference = 'r.csv'; signal = 'e.volts'; to = 1", "no value of `e.volts`"),
        ("reference = 'r.csv'; from = 0.5; to = 0.6", "no value to compare"),
        ("reference = 'r.csv'", "add `to = \"1s\"`"),
        ("reference = 'r.csv'; every_change = true; to = 'end'", "goes on to 2s"),
        ("reference = 'long.csv'; time_tolerance = 1", "spans over 1000 values"),
    ];
    let rows = String::from_iter((0..1_001).map(|row| format!("{row}us,0\n")));
    for (keys, words) in cases {
        let folder = system(&echo("1s"), &[keys]);
        folder.write("in.csv", "time,e.gear\n0,1\n").write("long.csv", format!("t,e.gear\n{rows}"));
        folder.write("r.csv", "time,e.gear,e.volts\n0,1,\n2,1,\n");
        folder.host("check s.toml --stop-time 1ms", "").ends(2, &[words, "--> s.toml:", "help:"]);
    }
}

#[test]
fn a_reference_must_have_something_to_compare() {
    let folder = system(&echo("1s"), &["reference = 'r.csv'"]);
    folder.write("in.csv", "time,e.gear\n0,1\n");
    for (reference, words) in [
        ("", "no header and no rows"),
        ("time,e.gear\n", "a header but no rows"),
        ("time\n0\n", "names no signal"),
        ("time,speed\n0,1\n", "there is no signal `speed`"),
        ("time,e.gear,e.tx\n0,,\n", "no value to compare"),
        ("time,e.gear\n0,high\n", "--> r.csv:2:3"),
    ] {
        folder.write("r.csv", reference).host("check s.toml", "").ends(2, &[words]);
    }
}

#[test]
fn a_sealed_models_private_signals_cannot_be_named() {
    let keys = Folder::new();
    keys.host("keygen k", "").ok();
    let seal = "seal {} --sign k.key --to k.pub -o p.sealed";
    keys.host(seal, &test_plugin("secretive")).ok();
    let model = format!("{{ source = '{}', model = 'Pump' }}", keys.path("p.sealed").display());
    for (expectation, words) in [
        ("signal = 'p.hush_level'; max = 9", "has no port"),
        ("count = 'p.hush_level'; max = 9", "has no port"),
        ("reference = 'r.csv'", "there is no signal"),
    ] {
        let folder = system(&format!("model.p = {model}"), &[expectation]);
        folder.write("r.csv", "time,p.hush_level\n0,3\n");
        let check = "check s.toml --identity {}.key --trust {}.pub";
        let outcome = folder.host(check, keys.path("k").to_str().unwrap()).ends(2, &[words]);
        assert!(!outcome.stderr.split_once("help:").unwrap().1.contains("hush"), "{outcome:?}");
    }
}
