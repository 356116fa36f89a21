//! The board link, with firmware on an emulated Cortex-M3 and in a native process.

mod bad_input;
mod engine;
mod relay;
mod schemes;

use tactus_tests::{Folder, Outcome, test_plugin};

const SCHEMES: &str = "tests/firmware/schemes.c";

const RUN: &str = "run system.toml --speed max --output-file out.csv";

/// A folder with the system that the firmware `SCHEMES` is for. `keys` say where the board is.
fn system(keys: &str, scheme: u8) -> Folder {
    let (folder, source) = (Folder::new(), test_plugin("peripherals"));
    let text = format!(
        r#"
[run]
stop_time = "12ms"

[model.hardware]
source = "{source}"

[channel.ecu]
kind = "board"
{keys}

[channel.ecu.to_board]
level = "i16"
knock = "interrupt"
scheme = {{ type = "u8", start = {scheme} }}
samples = "data"
result = "data"
done = "interrupt"

[channel.ecu.from_board]
job = "data"
value = "i32"
stamp = "duration"
finished = "interrupt"

[connect]
"ecu.samples" = "hardware.samples"
"ecu.result" = "hardware.result"
"ecu.done" = "hardware.done"
"ecu.knock" = "hardware.knock"
"ecu.level" = "hardware.level"
"hardware.job" = "ecu.job"
"#
    );
    folder.write("system.toml", text);
    folder
}

fn run(keys: &str, scheme: u8) -> (Outcome, Folder) {
    let folder = system(keys, scheme);
    (folder.host(RUN, ""), folder)
}

/// The trace of a run that succeeds.
#[track_caller]
fn trace(keys: &str, scheme: u8) -> String {
    let (outcome, folder) = run(keys, scheme);
    outcome.ok();
    folder.read("out.csv")
}

/// Each new value of a column that starts at 0, with its time in nanoseconds.
fn changes(csv: &str, name: &str) -> Vec<(u64, f64)> {
    let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let column = rows.next().unwrap().iter().position(|title| *title == name).unwrap();
    let number = |cell: &str| if cell.is_empty() { 0.0 } else { cell.parse::<f64>().unwrap() };
    let values = rows.map(|cells| ((number(cells[0]) * 1e9).round() as u64, number(cells[column])));
    let mut values: Vec<_> = std::iter::once((0, 0.0)).chain(values).collect();
    values.dedup_by_key(|(_, value)| *value);
    values.split_off(1)
}
