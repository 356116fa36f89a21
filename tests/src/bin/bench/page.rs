//! A run with a report, beside the same run with a CSV trace and with no output.

use crate::report::{header, median, row, verdict};
use std::time::Instant;
use tactus_tests::{Folder, root, test_plugin};

const RUNS: usize = 3;

pub fn run() {
    header(&[
        "workload",
        "no output, s",
        "CSV",
        "report",
        "report / no output",
        "report / CSV",
        "report, MB",
        "target",
    ]);
    let noise = test_plugin("plotted");
    let flags = "--model Noise --stop-time 10s";
    compare("10 million samples of noise, 1 signal", &noise, flags);
    let flags = "--model Noise --start-value signals=1000 --stop-time 10ms";
    compare("10 million samples of noise, 1,000 signals", &noise, flags);
    let example = root().join("examples/speed-limiter/system.toml");
    compare("the speed limiter, 10 s", &example.display().to_string(), "");
}

/// Each time is that of the whole command, with writing the file.
fn compare(label: &str, file: &str, flags: &str) {
    let (folder, mut times) = (Folder::new(), [vec![], vec![], vec![]]);
    for _ in 0..RUNS {
        let outputs = ["", "--output-file out.csv", "--report run.html"];
        for (output, times) in outputs.iter().zip(&mut times) {
            let began = Instant::now();
            folder.host(&format!("run {{}} --speed max --quiet {flags} {output}"), file).ok();
            times.push(began.elapsed().as_secs_f64());
        }
    }
    let [bare, csv, report] = times.map(|times| median(&times));
    let size = folder.path("run.html").metadata().unwrap().len() as f64 / 1e6;
    let figures = [bare, csv, report, report / bare, report / csv, size];
    let figures = figures.map(|figure| format!("{figure:.2}"));
    row(&[&[label.into()], &figures[..], &[verdict("under 10 MB", size < 10.0)]].concat());
}
