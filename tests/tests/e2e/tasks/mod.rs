//! Tasks and processors, through system files and the real sandbox.

mod bad_input;
mod peers;
mod results;
mod scheduling;

use tactus_tests::{Folder, Outcome, plugin, test_plugin};

/// Runs `host VERB` on a system file in which `WORKLOAD` and `JOBS` stand for `source = "..."`.
fn host(folder: &Folder, verb: &str, system: &str) -> Outcome {
    let system = system.replace("WORKLOAD", &format!("source = {:?}", plugin("workload")));
    let system = system.replace("JOBS", &format!("source = {:?}", test_plugin("jobs")));
    folder.write("system.toml", system).host(&format!("{verb} system.toml --speed max"), "")
}

/// The release, start and finish of an instance's jobs in a jobs file, in nanoseconds.
fn jobs(table: &str, instance: &str) -> Vec<[u64; 3]> {
    let rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let time = |cell: &str| tactus_abi::parse_time(cell).unwrap();
    rows.filter(|row| row[0] == instance).map(|row| [row[2], row[3], row[4]].map(time)).collect()
}
