//! What the checks must know of a run, besides its signals.

use tactus_abi::Nanos;

/// How a run is set up.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// The expectations are listed, and none is checked.
    pub skip: bool,
    /// The run has the system's own parameters, seed and inputs.
    pub is_nominal: bool,
    /// A recording stands in for the devices.
    pub is_replay: bool,
    /// The system's own stop time.
    pub stated_stop_time: Option<Nanos>,
    /// The stop time that this run has.
    pub stop_time: Option<Nanos>,
    /// The names of the channels.
    pub channels: Vec<String>,
}

/// How a run ended, and what it counted.
#[derive(Clone, Debug)]
pub struct Totals {
    /// Why it ended.
    pub ending: Ending,
    /// It was broken off before its planned end, so that nothing is known of the rest.
    pub is_broken_off: bool,
    /// The time of its last instant.
    pub time: Nanos,
    /// For each task, its missed deadlines among its jobs.
    pub misses: Vec<Tally>,
    /// For each channel, its drops among its inputs and outputs.
    pub drops: Vec<Tally>,
    /// The instants that were too late, among those that were paced.
    pub overruns: Tally,
}

/// How often something went wrong.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// How often it did.
    pub bad: u64,
    /// How often it could have.
    pub all: u64,
    /// When it first did, if that is known.
    pub first: Option<Nanos>,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It reached its stop time.
    StopTime,
    /// Nothing was left to do.
    Idle,
    /// A model ended it.
    Stopped,
    /// It reached the end of the recording that it replayed.
    Replayed,
    /// It was asked to end, or the reader of its changes went away.
    Interrupted,
    /// An error ended it. Only a summary file says this.
    Failed,
}

impl Ending {
    /// Its word in JSON, and its words for people.
    #[doc(hidden)]
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::StopTime => ("stop-time", "reached the stop time"),
            Self::Idle => ("idle", "nothing was left to do"),
            Self::Stopped => ("stopped", "a model stopped the run"),
            Self::Replayed => ("replayed", "reached the end of the recording"),
            Self::Interrupted => ("interrupted", "interrupted"),
            Self::Failed => ("failed", "failed"),
        }
    }
}
