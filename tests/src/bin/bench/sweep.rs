//! A sweep on two cores against one, beside what two unrelated commands gain from the second core.

use crate::report::{header, median, row, verdict};
use std::time::Instant;
use tactus_tests::{Folder, host, plugin};

const ROUNDS: usize = 15;

pub fn run() {
    header(&[
        "workload",
        "1 job, s",
        "2 jobs, s",
        "runs a second",
        "speed-up",
        "of two commands",
        "target",
    ]);
    compare("6 long runs: ring of 1,000 stages, 20 ms", "ring", 6, "stages=1000", "20ms");
    compare("200 runs: ring of 100 stages, 5 ms", "ring", 200, "stages=100", "5ms");
    compare("10,000 short runs: counter, 100 ticks", "counter", 10_000, "period=1ms", "100ms");
}

/// The times are those of the whole command, from its start to the written results.
fn compare(label: &str, name: &str, runs: u32, parameter: &str, stop_time: &str) {
    let folder = Folder::new();
    let seconds = |outputs: &[&str], jobs: usize| {
        let (began, seeds) =
            (Instant::now(), format!("--seeds=1..{}", runs / outputs.len() as u32));
        let start = |output: &&str| {
            let mut command = host();
            command.args(["sweep", &plugin(name), "--param", parameter, "--stop-time", stop_time]);
            command.args([&seeds, "--restart", "--quiet", &format!("-j{jobs}"), "-o", output]);
            command.current_dir(folder.path("")).spawn().unwrap()
        };
        for mut sweep in Vec::from_iter(outputs.iter().map(start)) {
            assert!(sweep.wait().unwrap().success());
        }
        began.elapsed().as_secs_f64()
    };
    // The control does the same work, since virtual cores that share a real one slow some code more.
    let rounds = [(); ROUNDS].map(|()| {
        [seconds(&["1.csv"], 1), seconds(&["2.csv"], 2), seconds(&["a.csv", "b.csv"], 1)]
    });
    assert_eq!(folder.read("1.csv"), folder.read("2.csv"));
    let [one, two] = [0, 1].map(|way| median(&rounds.map(|times| times[way])));
    let [gain, control] = [1, 2].map(|way| median(&rounds.map(|times| times[0] / times[way])));
    row(&[
        label.into(),
        format!("{one:.2}"),
        format!("{two:.2}"),
        format!("{:.0}", f64::from(runs) / two),
        format!("{gain:.2}"),
        format!("{control:.2}"),
        verdict("1.8", gain >= 1.8),
    ]);
}
