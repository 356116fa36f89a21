//! The speed limiter's time with its software in each place, its lateness, and its error rates.

use crate::report::{header, median, row, verdict};
use serde_json::Value as Json;
use tactus_tests::{Board, Firmware, Folder, READER_SOFTWARE, Trial, plugin, speed_limiter};

const FLAGS: &str = "--quiet --summary summary.json --output-file out.csv";

fn summary(board: Option<Board>, speed: &str) -> Json {
    let folder = speed_limiter(board.as_ref());
    folder.host(&format!("run system.toml --speed {speed} {FLAGS}"), "").ok();
    folder.json("summary.json")
}

fn number(json: &Json) -> f64 {
    json.as_f64().unwrap()
}

fn lateness(summary: &Json) -> [String; 4] {
    let part = |key: &str| format!("{:.1} us", number(&summary["lateness_us"][key]));
    [part("p50"), part("p99"), part("max"), summary["overruns"].to_string()]
}

pub fn run() {
    let (native, cortex_m) =
        (Firmware::native(READER_SOFTWARE), Firmware::cortex_m(READER_SOFTWARE));
    let unpaced = |board: &dyn Fn() -> Option<Board>, runs| {
        median(&Vec::from_iter((0..runs).map(|_| number(&summary(board(), "max")["wall_time_s"]))))
    };
    header(&["software", "unpaced, for 10 s", "paced: median late", "99%", "worst", "over 1 ms"]);
    let mut holds = true;
    let places: [(_, &dyn Fn() -> Option<Board>); 2] =
        [("annotated tasks", &|| None), ("a process, over TCP", &|| Some(native.start()))];
    for (name, board) in places {
        let paced = summary(board(), "1");
        holds &= number(&paced["lateness_us"]["p99"]) <= 1_000.0;
        row(&[&[name.into(), format!("{:.2} s", unpaced(board, 5))][..], &lateness(&paced)]
            .concat());
    }
    let emulated = format!("{:.2} s", unpaced(&|| Some(cortex_m.boot_on_tcp()), 1));
    row(&["a Cortex-M3 in QEMU, over its UART", &emulated, "", "", "", ""].map(String::from));
    let folder = Folder::new();
    let idle = format!("run {{}} --start-value period=1.25ms --stop-time 10s {FLAGS}");
    folder.host(&idle, &plugin("counter")).ok();
    let name = ["none: a counter, for the machine's own stalls".into(), String::new()];
    row(&[&name[..], &lateness(&folder.json("summary.json"))].concat());
    println!("\n{}", verdict("99% of instants within 1 ms, as tasks and as a process", holds));
}

pub fn error_rates() {
    let firmware = Firmware::native(READER_SOFTWARE);
    header(&["noise", "drivers refused", "lowest score", "strangers accepted", "highest score"]);
    let mut is_same = true;
    for noise in [25, 60, 90] {
        let trial = Trial::run(noise, || None);
        is_same &= noise != 25 || trial == Trial::run(noise, || Some(firmware.start()));
        let (refused, accepted) = trial.errors();
        row(&[
            noise.to_string(),
            format!("{refused} of {}", trial.enrolled.len()),
            format!("{:.2}", trial.enrolled.iter().fold(1.0, |least, it| it.1.min(least))),
            format!("{accepted} of {}", trial.strangers.len()),
            format!("{:.2}", trial.strangers.iter().fold(0.0, |most, it| it.1.max(most))),
        ]);
    }
    println!("\n{}", verdict("the same 400 decisions and scores on a board, at noise 25", is_same));
}
