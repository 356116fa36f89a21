//! Expectations of a run, and their verdicts.
//!
//! The [`Checker`] turns changes into stretches of time for which a signal held one settled value,
//! and shows those to each expectation's [`Judge`].

mod bounds;
mod checker;
mod compare;
mod count;
mod expectation;
mod junit;
mod probes;
mod reference;
mod span;
mod totals;
mod track;
mod verdict;

pub(crate) use checker::Checker;
pub use expectation::Expectation;
pub(crate) use expectation::{KEYS, LISTS};
pub(crate) use probes::is_measured;
pub use verdict::{Checked, Measured, Verdict};

use crate::{Overrun, Settings};
use span::End;
use std::path::PathBuf;
use tactus_abi::{Nanos, ValueRef, nanos};
use tactus_files::same_file;

/// What is expected of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Checks {
    /// Leaves the expectations unchecked.
    pub skip: bool,
    /// Measures each traced number, for [`Checked::signals`].
    pub measure: bool,
    /// A file for the verdicts, as JUnit XML.
    pub junit_file: Option<PathBuf>,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) stated: Option<Stated>,
    /// A parameter or start value differs from the system's own. Only expectations need to know.
    pub(crate) has_other_values: bool,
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
    path: Option<PathBuf>,
    stop_time: Option<Nanos>,
    seed: u64,
    /// `ideal` and `overrun`.
    scheduling: (bool, Overrun),
    pub input_file: Option<PathBuf>,
}

impl Stated {
    pub fn new(settings: &Settings, path: Option<PathBuf>) -> Self {
        let (stop_time, input_file) = (settings.stop_time.map(nanos), settings.input_file.clone());
        let scheduling = (settings.scheduling.ideal, settings.scheduling.overrun);
        Self { path, stop_time, seed: settings.seed, scheduling, input_file }
    }

    /// Whether a run with these settings must give the results that the file alone gives.
    fn is_kept_by(&self, settings: &Settings) -> bool {
        let given = Self::new(settings, None);
        let is_same_stimulus = match (&self.input_file, &given.input_file) {
            (Some(stated), Some(given)) => stated == given || same_file(stated, given),
            (stated, given) => stated == given,
        };
        is_same_stimulus
            && (self.seed, self.scheduling) == (given.seed, given.scheduling)
            && !settings.checks.has_other_values
            && settings.replay_file.is_none()
    }
}

/// Follows a run for one expectation. `part` tells apart the items that it listens to.
trait Judge: Send {
    /// A signal held `value` from `from` through `to`. Each stretch starts after the last.
    fn held(&mut self, _part: usize, _from: Nanos, _to: Nanos, _value: ValueRef<'_>) {}

    /// A FIFO was given `value`, or an event was notified.
    fn passed(&mut self, _part: usize, _time: Nanos, _value: ValueRef<'_>) {}

    /// The run is over, and the last stretch of each signal comes next.
    fn ending(&mut self, _end: &End<'_>) {}

    fn conclude(&mut self, end: &End<'_>) -> Outcome;
}

/// A verdict, with what was found in words.
#[derive(Clone)]
enum Outcome {
    Passed(String),
    Failed(String),
    Skipped(String),
}

/// An expectation that is not checked has its verdict from the start.
impl Judge for Outcome {
    fn conclude(&mut self, _: &End<'_>) -> Outcome {
        self.clone()
    }
}
