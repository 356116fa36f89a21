//! Checks a run against its expectations, and gives the verdicts.
//!
//! The [`Checker`] turns changes into stretches of time for which a signal held one settled value,
//! and shows those to a judge for each expectation. It knows nothing of pacing or devices: the
//! runner states the [`Conditions`] before a run, and the [`Totals`] after it.

#![forbid(unsafe_code)]

mod bounds;
mod checker;
mod compare;
mod count;
mod junit;
mod outcome;
mod probes;
mod reference;
mod run;
mod span;
mod totals;
mod track;
mod verdict;

pub use checker::Checker;
pub use junit::junit;
pub use outcome::{Conclusion, Outcome, Shortfall};
pub use probes::is_measured;
pub use run::{Conditions, Ending, Tally, Totals};
pub use verdict::{Checked, Measured, Verdict};

use span::End;
use tactus_abi::{Nanos, ValueRef};

/// Follows a run for one expectation. `part` tells apart the items that it listens to.
trait Judge: Send {
    /// A signal held `value` from `from` through `to`. Each stretch starts after the last.
    fn held(&mut self, _part: usize, _from: Nanos, _to: Nanos, _value: ValueRef<'_>) {}

    /// A FIFO was given `value`, or an event was notified.
    fn passed(&mut self, _part: usize, _time: Nanos, _value: ValueRef<'_>) {}

    /// The run is over, and the last stretch of each signal comes next.
    fn ending(&mut self, _end: &End<'_>) {}

    fn conclude(&mut self, end: &End<'_>) -> Judgement;

    /// The parts that went wrong, the first of them first. Without any, all count.
    fn wrong_parts(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The names of the tasks that went wrong.
    fn tasks(&self, _totals: &Totals) -> Vec<String> {
        Vec::new()
    }
}

/// A verdict, with what was found in words.
#[derive(Clone)]
enum Judgement {
    Passed(String),
    /// With the time at which it first went wrong, if there is one.
    Failed(String, Option<Nanos>),
    Skipped(String),
}

/// An expectation that is not checked has its verdict from the start.
impl Judge for Judgement {
    fn conclude(&mut self, _: &End<'_>) -> Judgement {
        self.clone()
    }
}
