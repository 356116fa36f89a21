//! Decides how a run has ended, and writes the files that say so.

use super::view::View;
use crate::{Simulation, Summary};
use std::path::PathBuf;
use tactus_abi::{Readable, nanos};
use tactus_error::{Error, Result, one_of};
use tactus_expect::{Conclusion, Ending, Shortfall};
use tactus_files::OutputFile;

/// The files that hold a run's outcome. None is there while the run goes on.
pub(super) struct ResultFiles {
    pub junit: Option<OutputFile>,
    pub summary: Option<OutputFile>,
    pub report: Option<OutputFile>,
}

/// What a run's loop and its writers have found, besides what is in the summary.
#[derive(Default)]
pub(super) struct Circumstances {
    /// The reader of standard output went away, and that ended the run.
    pub lost_its_reader: bool,
    /// The recording that was replayed lacks its end.
    pub has_cut_recording: bool,
    /// The traces that lack their last rows.
    pub cut_traces: Vec<PathBuf>,
}

/// Why the run did not reach its planned end, if it did not.
///
/// A run with devices or a live page and no stop time goes on until it is told to end, so for it
/// that request is the planned end.
pub(super) fn early_end(
    simulation: &Simulation,
    summary: &Summary,
    found: &Circumstances,
) -> Option<Shortfall> {
    let (settings, now) = (&simulation.settings, summary.simulated_time);
    let is_early = settings.stop_time.is_some_and(|stop| now < stop);
    let has_outside = !simulation.channels.is_empty() || simulation.remote.is_some();
    let is_open_ended =
        settings.stop_time.is_none() && settings.replay_file.is_none() && has_outside;
    let what = match summary.ending {
        Ending::Interrupted if found.lost_its_reader => "the reader of standard output went away",
        Ending::Interrupted if !is_open_ended => "the run was interrupted",
        Ending::Replayed if found.has_cut_recording => "the recording was cut off",
        Ending::Replayed if is_early => "the recording ended",
        Ending::Stopped if is_early && !settings.checks.early_stop => "a model stopped the run",
        _ => return None,
    };
    let before = settings
        .stop_time
        .filter(|_| is_early)
        .map(|stop| format!(", before its stop time of {}", Readable(nanos(stop))));
    let reason = format!("{what} at {}{}", Readable(nanos(now)), before.unwrap_or_default());
    Some(Shortfall { reason, is_accident: found.lost_its_reader })
}

/// What a run that reached its end has lost on the way.
pub(super) fn losses(summary: &Summary, found: &Circumstances) -> Option<Shortfall> {
    let reason = match (summary.frozen.first(), &found.cut_traces[..]) {
        (Some(frozen), _) => format!(
            "the run went on without {} from {}",
            one_of(&frozen.instances),
            Readable(nanos(frozen.time))
        ),
        (None, [trace, ..]) => {
            format!("an interrupt left `{}` without its last rows", trace.display())
        }
        (None, []) => return None,
    };
    Some(Shortfall { reason, is_accident: false })
}

/// Expectations that the user has turned off, and that have no verdict to say so.
pub(super) fn unchecked(simulation: &Simulation, summary: &Summary) -> Option<Shortfall> {
    let has_unlisted =
        !simulation.settings.checks.expectations.is_empty() && summary.checked.verdicts.is_empty();
    has_unlisted.then(|| Shortfall {
        reason: "`--no-expect` left the expectations unchecked".into(),
        is_accident: false,
    })
}

impl ResultFiles {
    fn all(&self) -> impl Iterator<Item = &OutputFile> {
        [&self.junit, &self.summary, &self.report].into_iter().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    /// Removes the files of an earlier run, so that a kill cannot leave them beside this one's traces.
    pub fn remove_earlier(&self) -> Result<()> {
        self.all().try_for_each(OutputFile::remove_earlier)
    }

    /// Decides the outcome, and writes it everywhere. `error` is what ended the run.
    ///
    /// A file that cannot be written fails the run, and the others are then written again to say so.
    pub fn conclude(
        &self,
        simulation: &Simulation,
        summary: &mut Summary,
        shortfall: Option<&Shortfall>,
        mut error: Option<Error>,
        view: Option<&View>,
    ) -> Result<()> {
        let is_strict = simulation.settings.checks.strict;
        let mut files = [&self.report, &self.junit, &self.summary].map(Option::as_ref);
        loop {
            summary.conclusion =
                Conclusion::new(&summary.checked, shortfall, error.as_ref(), is_strict);
            if let Some(view) = view {
                view.finish(summary, error.as_ref());
            }
            let mut failure = None;
            for (kind, slot) in files.iter_mut().enumerate() {
                let Some(file) = *slot else { continue };
                let text = match (kind, view) {
                    (0, Some(view)) => Ok(view.report()),
                    (1, _) => junit(simulation, summary, error.as_ref()),
                    _ => Ok(summary.to_json(error.as_ref())),
                };
                let written = text.and_then(|text| file.write_all(text.as_bytes()));
                // A pipe cannot take back what it has been given.
                if written.is_err() || !file.is_regular() {
                    *slot = None;
                }
                if let Err(cause) = written {
                    // What an earlier round wrote there has the wrong outcome.
                    let _ = file.remove_earlier();
                    failure = Some(cause);
                    break;
                }
            }
            let Some(failure) = failure else { break };
            error = Some(match error {
                Some(first) => first.note(failure.message()),
                None => failure,
            });
        }
        match (error, self.report.as_ref().filter(|report| report.path().is_file())) {
            (Some(error), Some(report)) => {
                Err(error.note(format!("the report is in {}", report.path().display())))
            }
            (Some(error), None) => Err(error),
            (None, _) => Ok(()),
        }
    }
}

fn junit(simulation: &Simulation, summary: &Summary, error: Option<&Error>) -> Result<String> {
    let Summary { checked, conclusion, wall_time, .. } = summary;
    tactus_expect::junit(simulation.path.as_deref(), checked, conclusion, *wall_time, error)
}
