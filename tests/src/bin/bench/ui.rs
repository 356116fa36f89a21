//! Lateness with and without a browser on the live page.

use crate::report::{header, median, row};
use serde_json::json;
use std::io::Write;
use std::net::TcpStream;
use tactus_tests::{Folder, Live, Running, plugin, python, root};

const REPEATS: usize = 3;
const SECONDS: u32 = 5;

#[derive(Clone, Copy)]
enum Viewer {
    NoServer,
    Nobody,
    Browser,
    /// Asks for views, and never reads one.
    Stuck,
}

pub fn run() {
    let viewers = [
        ("without `--ui`", Viewer::NoServer),
        ("`--ui`, no browser", Viewer::Nobody),
        ("Chromium on the page", Viewer::Browser),
        ("a client that never reads", Viewer::Stuck),
    ];
    header(&["rate", "priority", "page", "median, us", "90%", "99%", "over 1 ms", "trace stalls"]);
    for (kilohertz, priority) in [(1, false), (1, true), (10, false), (10, true)] {
        let boost = if priority { "--priority 49" } else { "" };
        let flags =
            format!("{{}} --start-value period={kilohertz}kHz --stop-time {SECONDS} {boost}");
        if Folder::new().host(&format!("check {flags}"), &plugin("counter")).code != Some(0) {
            row(&[format!("{kilohertz} kHz"), "not permitted here".into()]);
            continue;
        }
        let rounds = [(); REPEATS].map(|()| viewers.map(|(_, viewer)| measure(&flags, viewer)));
        for (index, (name, _)) in viewers.iter().enumerate() {
            let [p50, p90, p99, overruns, stalls] =
                [0, 1, 2, 3, 4].map(|column| median(&rounds.map(|round| round[index][column])));
            let class = if priority { "49" } else { "normal" };
            let mut cells = vec![format!("{kilohertz} kHz"), class.into(), (*name).into()];
            cells.extend([p50, p90, p99].map(|micros| format!("{micros:.2}")));
            let share = overruns / f64::from(10 * kilohertz * SECONDS);
            row(&[cells, vec![format!("{share:.2}%"), stalls.to_string()]].concat());
        }
    }
}

fn measure(flags: &str, viewer: Viewer) -> [f64; 5] {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    let command = format!("run {flags} --summary s.json");
    if let Viewer::NoServer = viewer {
        folder.host(&command, &counter).ok();
    } else {
        let live = Live::start(&folder, &format!("{command} --paused"), &counter);
        let mut stuck = TcpStream::connect(&live.host).unwrap();
        if let Viewer::Stuck = viewer {
            let get =
                |route| format!("GET {}{route} HTTP/1.1\r\nHost: localhost\r\n\r\n", live.home);
            stuck.write_all([get("view"), get("")].concat().repeat(50).as_bytes()).unwrap();
        }
        if let Viewer::Browser = viewer {
            let script = root().join("tests/peers/page/live.py");
            Running::start(python().arg("-B").arg(script).args(["watch", &live.url()]))
                .finish()
                .ok();
        } else {
            live.post(json!({ "command": "resume" }));
        }
        live.run.finish().ok();
    }
    let summary = folder.json("s.json");
    let late = &summary["lateness_us"];
    [&late["p50"], &late["p90"], &late["p99"], &summary["overruns"], &summary["trace_stalls"]]
        .map(|figure| figure.as_f64().unwrap())
}
