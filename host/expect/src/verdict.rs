//! What the checks of a run found, for people and as JSON.

use crate::Judgement;
use serde_json::{Value, json};
use std::fmt;
use std::time::Duration;
use tactus_abi::Printable;
use tactus_error::{Error, ErrorKind, Place};
use tactus_spec::Expectation;

/// How many failed, and how many skipped, expectations a terminal gets.
const MAX_LISTED: usize = 10;

/// What the checks of a run found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Checked {
    /// One for each expectation, in their order.
    pub verdicts: Vec<Verdict>,
    /// One for each traced signal that is a number or a boolean, if
    /// `Checks::measure` is set.
    pub signals: Vec<Measured>,
    pub(crate) first_failure: Option<Place>,
}

/// Whether one expectation was met.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The expectation's name.
    pub name: String,
    /// `None` if it was skipped, as when the run was too short to tell.
    pub passed: Option<bool>,
    /// What was found, in words. It may hold a model's text, unescaped.
    pub detail: String,
    /// Where a system file states it, like `system.toml:12`.
    pub location: Option<String>,
    /// The simulated time at which it first went wrong, if it failed and there is such a time.
    pub time: Option<Duration>,
    /// The signals and tasks that it is about. If it failed, those that went wrong, the first of them first.
    pub subjects: Vec<String>,
}

/// What one signal did over a run. If it ever was NaN, so are its figures.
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
    /// Its mean over time, with each value held until the next instant.
    pub mean: f64,
}

impl Checked {
    pub(crate) fn add(
        &mut self,
        expectation: &Expectation,
        judgement: Judgement,
        subjects: Vec<String>,
    ) {
        let (passed, detail, time) = match judgement {
            Judgement::Passed(detail) => (Some(true), detail, None),
            Judgement::Failed(detail, time) => {
                (Some(false), detail, time.map(Duration::from_nanos))
            }
            Judgement::Skipped(detail) => (None, detail, None),
        };
        let subject = expectation.kind().map_or(&expectation.heading, |(_, subject)| subject);
        let place = subject.place();
        let location = place.as_ref().map(|it| format!("{}:{}", it.path.display(), it.line));
        if passed == Some(false) && self.with(passed).next().is_none() {
            self.first_failure = place;
        }
        self.verdicts.push(Verdict {
            name: expectation.name(),
            passed,
            detail,
            location,
            time,
            subjects,
        });
    }

    /// An error that lists the expectations that were not met, if there are any.
    pub fn error(&self) -> Option<Error> {
        let mut failed = self.with(Some(false));
        let Verdict { name, detail, .. } = failed.next()?;
        let error = Error::new(ErrorKind::Expectation, format!("`{name}` is not met: {detail}"));
        let mut error = match self.first_failure.clone() {
            Some(place) => error.at(place),
            None => error,
        };
        for verdict in failed.by_ref().take(MAX_LISTED) {
            let place =
                verdict.location.as_ref().map(|place| format!(" ({place})")).unwrap_or_default();
            error = error.note(format!("nor is `{}`{place}: {}", verdict.name, verdict.detail));
        }
        if let more @ 1.. = failed.count() {
            error = error.note(format!("nor are {more} more, which --summary and --junit list"));
        }
        Some(error)
    }

    fn with(&self, passed: Option<bool>) -> impl Iterator<Item = &Verdict> {
        self.verdicts.iter().filter(move |verdict| verdict.passed == passed)
    }

    /// Adds the verdicts to the JSON of a summary.
    #[doc(hidden)]
    pub fn add_to(&self, summary: &mut Value) {
        let verdicts = self.verdicts.iter().map(|verdict| {
            json!({
                "name": verdict.name,
                "verdict": word(verdict.passed),
                "detail": verdict.detail,
                "place": verdict.location,
            "time_s": verdict.time.map(|time| time.as_nanos() as f64 / 1e9),
            "subjects": verdict.subjects,
            })
        });
        summary["expectations"] = verdicts.collect();
    }
}

fn word(passed: Option<bool>) -> &'static str {
    match passed {
        Some(true) => "passed",
        Some(false) => "failed",
        None => "skipped",
    }
}

/// A line of counts and one for each skipped expectation, each after a line end, or nothing if
/// there is no expectation. [`Checked::error`] has the failures.
impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut before = "\nexpectations: ";
        for passed in [Some(true), Some(false), None] {
            if let count @ 1.. = self.with(passed).count() {
                write!(f, "{}{count} {}", std::mem::replace(&mut before, ", "), word(passed))?;
            }
        }
        self.with(None).take(MAX_LISTED).try_for_each(|Verdict { name, detail, .. }| {
            write!(f, "\n  skipped `{}`: {}", Printable(name), Printable(detail))
        })
    }
}
