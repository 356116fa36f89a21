//! Expectations of a run, and their verdicts.
#![allow(unused_variables)]

use crate::{Simulation, Summary};
use std::fmt;
use std::path::PathBuf;
use tactus_abi::{Nanos, ValueRef};
use tactus_error::{Error, Result};
use tactus_kernel::{ItemId, NetId};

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
}

/// What the checks of a run found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Checked {
    /// One for each expectation, in their order.
    pub verdicts: Vec<Verdict>,
    /// One for each traced number, if [`Checks::measure`] is set.
    pub signals: Vec<Measured>,
}

/// Whether one expectation was met.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The expectation's name.
    pub name: String,
    /// `None` if the run was too short to tell.
    pub passed: Option<bool>,
    /// What was found, in words.
    pub detail: String,
}

/// What one signal did over a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// Its name, as in a trace.
    pub name: String,
    /// Its last value, as in a CSV trace.
    pub last: String,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
    /// Its mean over time.
    pub mean: f64,
}

impl Checked {
    /// The error that `host run` ends with, if an expectation was not met.
    pub fn error(&self) -> Option<Error> {
        None
    }

    pub(crate) fn add_to(&self, summary: &mut serde_json::Value) {}
}

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

pub(crate) struct Checker;

impl Checker {
    /// Finds the signals and reads the references. It changes no file. A run with nothing to
    /// check gets none.
    pub fn prepare(simulation: &mut Simulation, traced: &[ItemId]) -> Result<Option<Box<Self>>> {
        Ok(None)
    }

    /// A watched net has a new value.
    pub fn changed(&mut self, net: NetId, value: ValueRef<'_>) {}

    /// The instant at `time` has been run.
    pub fn settle(&mut self, time: Nanos) {}

    /// When the checks next need an instant. Never is `Nanos::MAX`. It keeps no run going.
    pub fn next_time(&self) -> Nanos {
        Nanos::MAX
    }

    /// Fills in `summary.checked`, and writes the JUnit file.
    pub fn finish(self, summary: &mut Summary, error: Option<&Error>) -> Result<()> {
        Ok(())
    }
}
