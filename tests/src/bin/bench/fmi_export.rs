//! What wrapping a model as an FMU costs, under a compiled importer and beside `host run`.

use crate::report::{header, median, row, verdict};
use std::process::Command;
use std::time::Instant;
use tactus_tests::{CaseStudy, Folder};

/// Each length in steps of 1 ms. The short ones are mostly start-up.
const LENGTHS: [(&str, u64); 4] =
    [("100 ms", 100), ("1 s", 1_000), ("10 s", 10_000), ("100 s", 100_000)];

const REPEATS: usize = 11;

pub fn run() {
    header(&[
        "case study",
        "simulated",
        "host run, ms",
        "FMU, ms",
        "ratio",
        "host run, MB",
        "FMU, MB",
        "ratio",
        "target",
    ]);
    for study in CaseStudy::ALL {
        let folder = Folder::new();
        study.export(&folder);
        for (length, steps) in LENGTHS {
            let commands = study.commands(&folder, steps);
            let turn = |_| commands.each_ref().map(|command| cost(&folder, command));
            // The first turn fills the compile cache.
            let turns: Vec<_> = (0..=REPEATS).map(turn).skip(1).collect();
            assert!(folder.read("host.csv") == folder.read("fmu.csv"), "{} differs", study.name);
            let mut cells = vec![study.name.into(), length.into()];
            let [time, memory] = [0, 1].map(|figure| {
                let of = |side: usize| turns.iter().map(|it| it[side][figure]).collect::<Vec<_>>();
                let (host, fmu) = (median(&of(0)), median(&of(1)));
                cells.extend([format!("{host:.1}"), format!("{fmu:.1}")]);
                cells.push(format!("{:.2}", fmu / host));
                fmu / host
            });
            cells.push(verdict("1.3x and 1.5x", time <= 1.3 && memory <= 1.5));
            row(&cells);
        }
    }
}

/// The wall time of the whole process in ms, and its peak resident memory in MB.
fn cost(folder: &Folder, command: &Command) -> [f64; 2] {
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["--format=%M", "--output=peak"]).arg(command.get_program());
    timed.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let began = Instant::now();
    let status = timed.args(command.get_args()).current_dir(folder.path("")).status().unwrap();
    let time = began.elapsed().as_secs_f64() * 1e3;
    assert!(status.success(), "{command:?}");
    [time, folder.read("peak").trim().parse::<f64>().unwrap() * 1_024.0 / 1e6]
}
