//! How a system is run, and what it may use.

use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::{Level, Nanos, Period, nanos};
use tactus_files::same_file;
use tactus_kernel::Overrun;
use tactus_realtime::{Pacing, Setup};
use tactus_sandbox::Entry;
use tactus_spec::{Expectation, OnMiss, values};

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
    /// Leaves FIFOs and events out of the traces, so that a grid has exactly one row at each point.
    pub signals_only: bool,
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
    /// Whether the devices stay open at their safe values after a run, until the simulation is dropped.
    pub hold_devices: bool,
    /// The least important log lines to keep, [`Level::Info`] by default.
    pub log_level: Level,
    /// Lists changes on standard output.
    pub show_changes: bool,
    /// Shows a status line on standard error, if that is a terminal.
    pub show_progress: bool,
    /// The command that asked for the run, which the summary and the report quote. Keys are left out.
    pub command_line: Vec<String>,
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
            signals_only: false,
            command_line: Vec::new(),
            trace: Vec::new(),
            summary_file: None,
            report_file: None,
            checks: Checks::default(),
            scheduling: Scheduling::default(),
            record_file: None,
            replay_file: None,
            pcap_file: None,
            hold_devices: false,
            log_level: Level::Info,
            show_changes: false,
            show_progress: false,
            entry: Entry::default(),
        }
    }
}

/// The settings of a run that concern tasks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scheduling {
    /// A CSV file with a row per finished job.
    pub jobs_file: Option<PathBuf>,
    /// A JSON file with the schedule, which Perfetto opens.
    pub schedule_file: Option<PathBuf>,
    /// What a release does while the last job is unfinished, unless a processor or task says.
    pub overrun: Overrun,
    /// What a missed deadline does, unless a processor or task says.
    pub on_miss: OnMiss,
    /// Makes every processor ideal, so that jobs take no time.
    pub ideal: bool,
}

/// What is expected of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Checks {
    /// Leaves the expectations unchecked.
    pub skip: bool,
    /// Makes an incomplete run an error.
    pub strict: bool,
    /// The stop time is only a bound, so a run that a model stops before it is complete.
    pub early_stop: bool,
    /// Measures each traced number, for `Checked::signals`.
    pub measure: bool,
    /// A file for the verdicts, as JUnit XML.
    pub junit_file: Option<PathBuf>,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) stated: Option<Stated>,
}

impl Checks {
    pub(crate) fn references(&self) -> impl Iterator<Item = PathBuf> {
        self.expectations.iter().filter_map(|expectation| expectation.reference.clone())
    }

    pub(crate) fn references_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.expectations.iter_mut().filter_map(|expectation| expectation.reference.as_mut())
    }
}

/// What a system file says of its run, before any flag.
#[derive(Clone, Debug)]
pub(crate) struct Stated {
    pub stop_time: Option<Nanos>,
    seed: u64,
    /// `ideal` and `overrun`.
    scheduling: (bool, Overrun),
    pub input_file: Option<PathBuf>,
}

impl Stated {
    pub fn new(settings: &Settings) -> Self {
        let (stop_time, input_file) = (settings.stop_time.map(nanos), settings.input_file.clone());
        let scheduling = (settings.scheduling.ideal, settings.scheduling.overrun);
        Self { stop_time, seed: settings.seed, scheduling, input_file }
    }

    /// Whether a run with these settings must give the results that the file alone gives.
    pub fn is_kept_by(&self, settings: &Settings) -> bool {
        let given = Self::new(settings);
        let is_same_stimulus = match (&self.input_file, &given.input_file) {
            (Some(stated), Some(given)) => stated == given || same_file(stated, given),
            (stated, given) => stated == given,
        };
        is_same_stimulus
            && (self.seed, self.scheduling) == (given.seed, given.scheduling)
            && settings.replay_file.is_none()
    }
}

/// Reads the name of a log level.
pub fn parse_level(text: &str) -> Result<Level, String> {
    Ok(values::level(text)?)
}

/// Reads `queue`, `skip` or `abort`.
pub fn parse_overrun(text: &str) -> Result<Overrun, String> {
    Ok(values::overrun(text)?)
}

/// Every file that a run writes.
pub(crate) fn files_written<'a>(
    settings: &'a Settings,
    channels: &'a [crate::channels::ChannelSpec],
) -> impl Iterator<Item = &'a PathBuf> {
    let Settings { output_files, summary_file, scheduling, pcap_file, record_file, .. } = settings;
    let single =
        [summary_file, &scheduling.jobs_file, &scheduling.schedule_file, pcap_file, record_file];
    let captures = channels.iter().map(|spec| &spec.pcap);
    let results = [&settings.report_file, &settings.checks.junit_file];
    output_files.iter().chain(single.into_iter().chain(results).chain(captures).flatten())
}
