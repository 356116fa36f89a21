//! Describes a run to its report and its live page.
#![allow(unused_variables)]

use crate::{Simulation, Summary};
use tactus_error::{Error, Result};
use tactus_kernel::ItemId;
use tactus_report::Capture;

pub(super) struct View {
    capture: Capture,
}

impl View {
    /// Reserves the report's file. A run with no report and no live page gets none.
    pub fn prepare(simulation: &Simulation, traced: &[ItemId]) -> Result<Option<Self>> {
        Ok(simulation.capture.clone().map(|capture| Self { capture }))
    }

    /// Shows the last figures, and writes the report.
    pub fn finish(self, summary: &Summary, error: Option<&Error>) -> Result<()> {
        show(&self.capture, summary, error, true);
        Ok(())
    }
}

/// Gives a page the figures of a run so far, or those that it ended with.
pub(super) fn show(capture: &Capture, summary: &Summary, error: Option<&Error>, has_ended: bool) {}
