//! The engine's controller on a Cortex-M3, in the loop with the continuous plant.

use super::{RUN, changes};
use tactus_tests::{Firmware, Folder, plugin};

fn throttle_and_speed(control: &str) -> [Vec<(u64, f64)>; 2] {
    let (folder, source) = (Folder::new(), plugin("engine"));
    let text = format!(
        r#"
run = {{ stop_time = "10s", trace = ["control.throttle", "engine.rpm"] }}
model.engine = {{ source = "{source}", model = "Engine" }}
model.scenario = {{ source = "{source}", model = "Scenario" }}

{control}

[connect]
"engine.throttle" = "control.throttle"
"engine.load" = "scenario.load"
"control.crank" = "engine.crank"
"control.rpm" = "engine.rpm"
"control.setpoint" = "scenario.setpoint"
"#
    );
    folder.write("system.toml", text).host(RUN, "").ok();
    let csv = folder.read("out.csv");
    let (throttle, mut speed) = (changes(&csv, "control.throttle"), changes(&csv, "engine.rpm"));
    speed.retain(|(time, _)| throttle.binary_search_by_key(time, |change| change.0).is_ok());
    [throttle, speed]
}

/// With `busy`, the board is in the middle of a timed segment whenever the plant's state event
/// comes, so all three kinds of time are in play at once.
#[test]
fn the_controller_on_a_board_gives_the_trace_that_it_gives_in_wasm() {
    let source = plugin("engine");
    let model = format!("[model.control]\nsource = \"{source}\"\nmodel = \"Controller\"");
    let in_wasm = throttle_and_speed(&model);
    assert!(in_wasm[0].len() > 800 && in_wasm[1].iter().any(|(_, rpm)| *rpm > 2_990.0));

    let board = Firmware::cortex_m("tests/firmware/controller.c").boot_on_serial();
    for busy in [false, true] {
        let on_board = throttle_and_speed(&format!(
            r#"
[channel.control]
kind = "board"
{}
to_board.busy = {{ type = "bool", start = {busy} }}
to_board.crank = "interrupt"
to_board.rpm = {{ type = "f64", unit = "rpm" }}
to_board.setpoint = "f64"
from_board.throttle = {{ type = "f64", unit = "deg", start = 8.973 }}
"#,
            board.keys()
        ));
        for (ours, theirs) in on_board.iter().zip(&in_wasm) {
            assert_eq!(ours.len(), theirs.len());
            for (a, b) in ours.iter().zip(theirs) {
                assert!(a.0 == b.0 && (a.1 - b.1).abs() <= 1e-12 * b.1, "{a:?} and {b:?}");
            }
        }
    }
}
