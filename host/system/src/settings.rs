//! How a system is run, and what it may use.

use crate::{Checks, Scheduling};
use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::{Level, Period, Problem, problem};
use tactus_realtime::{Pacing, Setup};
use tactus_sandbox::Entry;

/// The `[run]` table of a system file, and the flags of `host run`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The last instant of a run. Without one, a run ends when nothing is left to do.
    pub stop_time: Option<Duration>,
    /// How the run keeps to the wall clock.
    pub pacing: Pacing,
    /// What the run asks of the operating system.
    pub setup: Setup,
    /// How much wall time early each instant is computed. Its outputs still reach devices on time.
    pub lead: Duration,
    /// The most wall time from an instant's first write to a device to its last.
    pub output_window: Option<Duration>,
    /// The seed of all random numbers, 0 by default.
    pub seed: u64,
    /// A CSV file that drives the free inputs.
    pub input_file: Option<PathBuf>,
    /// CSV and VCD files for the traces.
    pub output_files: Vec<PathBuf>,
    /// Puts CSV rows on this grid, in place of a row per instant with a change.
    pub output_interval: Option<Period>,
    /// What to trace in place of the outputs: names in which `*` stands for any text.
    pub trace: Vec<String>,
    /// A file for the [`Summary`](crate::Summary), as JSON.
    pub summary_file: Option<PathBuf>,
    /// A file for the report, a web page that needs no other file.
    pub report_file: Option<PathBuf>,
    /// What is expected of the run, and the file for the verdicts.
    pub checks: Checks,
    /// How tasks are scheduled, and the files that show it.
    pub scheduling: Scheduling,
    /// A file that keeps the seed and every outside input.
    pub record_file: Option<PathBuf>,
    /// A recording that takes the place of the devices, the stimulus and the seed.
    pub replay_file: Option<PathBuf>,
    /// A pcap file for the Ethernet frames of all channels.
    pub pcap_file: Option<PathBuf>,
    /// The least important log lines to keep, [`Level::Info`] by default.
    pub log_level: Level,
    /// Lists changes on standard output.
    pub show_changes: bool,
    /// Shows a status line on standard error, if that is a terminal.
    pub show_progress: bool,
    /// How plugins are called.
    pub entry: Entry,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            stop_time: None,
            pacing: Pacing::default(),
            setup: Setup::default(),
            lead: Duration::ZERO,
            output_window: None,
            seed: 0,
            input_file: None,
            output_files: Vec::new(),
            output_interval: None,
            trace: Vec::new(),
            summary_file: None,
            report_file: None,
            checks: Checks::default(),
            scheduling: Scheduling::default(),
            record_file: None,
            replay_file: None,
            pcap_file: None,
            log_level: Level::Info,
            show_changes: false,
            show_progress: false,
            entry: Entry::default(),
        }
    }
}

/// The `[limits]` table of a system file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The limits of the simulation as a whole.
    pub kernel: tactus_kernel::Limits,
    /// The limits of each sandbox.
    pub sandbox: tactus_sandbox::Limits,
}

/// Reads the name of a log level.
pub fn parse_level(text: &str) -> Result<Level, String> {
    Ok(level(text)?)
}

pub(crate) fn level(text: &str) -> Result<Level, Problem> {
    let name = text.trim().to_lowercase().replace("warning", "warn");
    let known = ["error", "warn", "info", "debug"].iter().position(|known| *known == name);
    let unknown = || problem!("`{text}` is not a log level", "give error, warning, info or debug");
    known.map(|index| Level::ALL[index]).ok_or_else(unknown)
}
