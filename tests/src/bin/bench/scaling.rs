//! Start-up, and how time and memory grow with the size of a system and the length of a run.

use crate::report::{header, median, row, verdict};
use std::process::Command;
use std::time::Instant;
use tactus_tests::{Folder, host, plugin, wired_ring};

const REPEATS: usize = 7;

pub fn run() {
    let folder = Folder::new();
    folder.write("small.toml", wired_ring(1_000)).write("large.toml", wired_ring(10_000));
    let cost = |arguments: &str| cost(&folder, arguments);
    let (ring, counter) = (plugin("ring"), plugin("counter"));
    header(&["whole process", "time, ms", "peak memory, MB", "target"]);

    let [time, memory] = cost(&format!("{counter} --stop-time 0"));
    let met = verdict("under 50 ms and 40 MB", time < 50.0 && memory < 40.0);
    row(&[
        "`counter` to its first instant".into(),
        format!("{time:.1}"),
        format!("{memory:.1}"),
        met,
    ]);

    let stages = |count| format!("{ring} --stop-time 0 --start-value stages={count}");
    let length = |time| format!("{ring} --stop-time {time} --output-file out.csv");
    let wired = |name| format!("{name}.toml --stop-time 0");
    for (label, small, large) in [
        ("1,000 to 10,000 stages", stages(1_000), stages(10_000)),
        ("10,000 to 100,000 stages", stages(10_000), stages(100_000)),
        ("1,000 to 10,000 instances", wired("small"), wired("large")),
        ("a traced run of 0.2 to 2 s", length(0.2), length(2.0)),
    ] {
        let (small, large) = (cost(&small), cost(&large));
        let growth = [0, 1].map(|index| large[index] / small[index]);
        let cell = |i: usize| format!("{:.1} to {:.1}: {:.2}x", small[i], large[i], growth[i]);
        let met = match label.contains("run") {
            true => verdict("no more memory, to within 2%", growth[1] < 1.02),
            false => verdict("at most 12x", growth[0] <= 12.0 && growth[1] <= 12.0),
        };
        row(&[label.into(), cell(0), cell(1), met]);
    }
}

/// The median milliseconds and megabytes of an unpaced `host run`, with the compile cache warm.
fn cost(folder: &Folder, arguments: &str) -> [f64; 2] {
    let host = host();
    // A child of this process would count this process's memory as its own.
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["--format=%M", "--output=peak"]).arg(host.get_program());
    timed.envs(host.get_envs().filter_map(|(name, value)| Some((name, value?))));
    timed.args(["run", "--quiet", "--speed=max"]).args(arguments.split(' '));
    timed.current_dir(folder.path(""));
    let (mut times, mut peaks) = (Vec::new(), Vec::new());
    for _ in 0..=REPEATS {
        let began = Instant::now();
        assert!(timed.status().unwrap().success(), "{arguments}");
        times.push(began.elapsed().as_secs_f64() * 1e3);
        peaks.push(folder.read("peak").trim().parse::<f64>().unwrap() * 1_024.0 / 1e6);
    }
    [median(&times[1..]), median(&peaks[1..])]
}
