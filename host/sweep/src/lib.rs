//! Runs a system over a grid of parameters and seeds.
//!
//! One process plans the sweep, keeps its journal and writes the results. The runs go to worker
//! processes, which are this same program with a hidden flag: they share no lock on memory, and
//! an FMU that crashes takes only its own run with it.

#![forbid(unsafe_code)]

mod grid;
mod inputs;
mod journal;
mod order;
mod plan;
mod pool;
mod progress;
mod remote;
mod row;
mod values;
mod worker;

use journal::Journal;
use plan::Plan;
use progress::Progress;
use row::{Row, Status};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Printable, nanos};
use tactus_error::{Error, Result};
use tactus_realtime::Interrupt;

pub use remote::serve_shard;
pub use worker::serve_runs;

/// What to run: the flags of `host sweep` that decide the results.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// A plugin, a model crate, an FMU or a system file.
    pub file: PathBuf,
    /// Which model of a plugin.
    pub model: Option<String>,
    /// Names and values that all runs share.
    pub start_values: Vec<(String, String)>,
    /// The axes of the grid: each a name, and its lists and ranges.
    pub parameters: Vec<(String, String)>,
    /// Lists and ranges of seeds. By default there is one, the system's.
    pub seeds: Option<String>,
    /// The last instant, in place of the system's.
    pub stop_time: Option<Nanos>,
    /// A stimulus, in place of the system's.
    pub input_file: Option<PathBuf>,
    /// What to measure, in place of what the system traces.
    pub trace: Vec<String>,
    /// Leaves the expectations unchecked.
    pub no_expect: bool,
    /// Makes an incomplete run an error of the sweep.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub strict: bool,
    /// Lets FMUs run.
    pub allow_native: bool,
    /// Secret keys for sealed models.
    pub identities: Vec<PathBuf>,
    /// The keys of trusted publishers.
    pub trust: Vec<PathBuf>,
    /// A folder for a CSV trace of each run.
    pub output_folder: Option<PathBuf>,
}

/// Who does the runs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Crew {
    /// This many processes here, or one for each core.
    Local(Option<NonZeroUsize>),
    /// The driver of a cluster, at the other end of standard input and output.
    Remote,
}

impl Sweep {
    /// Does the runs that the journal beside `output` lacks, and then writes `output`.
    /// `restart` discards both first.
    pub fn run(&self, output: &Path, restart: bool, crew: Crew, is_quiet: bool) -> Result<Outcome> {
        let (began, place) = (Instant::now(), journal::Place::of(output)?);
        let plan = Plan::new(self, &place, matches!(crew, Crew::Remote))?;
        let mut journal = Journal::open(place, &plan, restart)?;
        let (missing, total) = (journal.missing(), plan.grid.len());
        let (kept, interrupt) = (total - missing.len(), Interrupt::on_signals()?);

        let mut progress = Progress::new(kept, total, is_quiet);
        let mut take = |rows: &[Row]| {
            if !rows.is_empty() {
                plan.inputs.check_unchanged()?;
                journal.append(rows)?;
            }
            progress.show(journal.tally());
            Ok(())
        };
        let worked = match crew {
            Crew::Local(jobs) => {
                let jobs = jobs.or(std::thread::available_parallelism().ok()).map_or(1, Into::into);
                pool::run(&plan.order, &missing, jobs, &interrupt, &mut take)
            }
            Crew::Remote => remote::drive(&plan, &missing, &interrupt, &mut take),
        };
        drop(progress);

        let tally = journal.tally();
        let done = tally.done();
        let again = format!(
            "run the same command{} to go on",
            if restart { " without --restart" } else { "" }
        );
        let kept_note = format!("{done} of {total} runs are done and kept");
        match worked {
            Err(error) if done > 0 => return Err(error.note(kept_note)),
            Err(error) => return Err(error),
            Ok(()) if done < total => {
                return Err(
                    Error::input(format!("the sweep was interrupted; {kept_note}")).help(again)
                );
            }
            Ok(()) => journal.write_results()?,
        }
        let allowed = if plan.is_strict { Status::Ok } else { Status::Incomplete };
        let error = journal.worst(allowed)?.map(|row| self.blame(&plan, &row, tally));
        Ok(Outcome {
            tally,
            skipped: journal.skipped,
            kept,
            wall_time: began.elapsed(),
            output: output.into(),
            error,
        })
    }

    /// The error that stands for all the runs that ended as `row` did.
    fn blame(&self, plan: &Plan, row: &Row, tally: row::Tally) -> Error {
        let (count, total) = (tally.of(row.status), tally.done());
        let (what, kind) = row.status.verdict();
        let (values, seed) = plan.grid.point(row.run);
        let flags = values.iter().map(|(name, value)| format!("--start-value {name}={value} "));
        Error::new(kind, format!("{count} of {total} runs {what}"))
            .note(format!(
                "the first is {}: {}",
                plan.grid.describe(row.run),
                row.error(values.len())
            ))
            .help(format!(
                "to see its log, give `host run` the flags `{}--seed {seed}`",
                String::from_iter(flags)
            ))
    }
}

/// A sweep that is complete. `Display` gives its closing line.
#[derive(Debug)]
pub struct Outcome {
    tally: row::Tally,
    /// How many expectations all runs have skipped.
    skipped: usize,
    /// How many runs an earlier start had done.
    kept: usize,
    wall_time: Duration,
    output: PathBuf,
    error: Option<Error>,
}

impl Outcome {
    /// The error that `host sweep` ends with, unless every run went well.
    pub fn error(&self) -> Option<Error> {
        self.error.clone()
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (new, time) =
            (self.tally.done() - self.kept, tactus_realtime::rounded(nanos(self.wall_time)));
        write!(f, "{new} run{} in {time}", if new == 1 { "" } else { "s" })?;
        if self.kept > 0 {
            write!(f, ", and {} from before", self.kept)?;
        }
        write!(f, ": {} ok{}", self.tally.of(Status::Ok), self.tally.troubles())?;
        if self.skipped > 0 {
            write!(
                f,
                "; {} expectation{} skipped",
                self.skipped,
                if self.skipped == 1 { " was" } else { "s were" }
            )?;
        }
        write!(f, "; the results are in {}", Printable(&self.output.to_string_lossy()))
    }
}
