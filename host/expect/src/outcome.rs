//! The one outcome of a run. The exit code and every file and page that shows it take it from here.

use crate::Checked;
use std::fmt;
use tactus_error::{Error, ErrorKind};

/// What a run as a whole has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It reached its planned end, and met every expectation.
    Passed,
    /// Nothing failed, but it was cut short or left an expectation unchecked.
    Incomplete,
    /// An error ended it, or it did not meet an expectation.
    Failed,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["passed", "incomplete", "failed"][*self as usize])
    }
}

/// An [`Outcome`], with its reason and with what follows from it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conclusion {
    /// What the run has shown.
    pub outcome: Outcome,
    /// Why it did not pass. It may hold a model's text, unescaped.
    pub reason: Option<String>,
    /// The error that `host run` ends with, which gives its exit code.
    pub error: Option<Error>,
    /// The run itself was cut short or lost a model, whatever its expectations say.
    pub(crate) is_short: bool,
}

/// Something that kept a run from being whole.
#[derive(Clone, Debug)]
pub struct Shortfall {
    /// What happened, like "the run was interrupted at 2s".
    pub reason: String,
    /// No user asked for it, so a run with expectations fails even if it is not strict.
    pub is_accident: bool,
}

impl Conclusion {
    /// That of a run that has not ended.
    #[doc(hidden)]
    pub fn pending() -> Self {
        let reason = Some("the run has not ended".into());
        Self { outcome: Outcome::Incomplete, reason, error: None, is_short: true }
    }

    /// Decides the outcome. `error` is what ended the run, and `is_strict` makes an incomplete run an error.
    #[doc(hidden)]
    pub fn new(
        checked: &Checked,
        shortfall: Option<&Shortfall>,
        error: Option<&Error>,
        is_strict: bool,
    ) -> Self {
        let is_short = shortfall.is_some();
        if let Some(error) = error.cloned().or_else(|| checked.error()) {
            let reason = Some(error.message().into());
            return Self { outcome: Outcome::Failed, reason, error: Some(error), is_short };
        }
        let mut skipped = checked.verdicts.iter().filter(|verdict| verdict.passed.is_none());
        let reason = match (shortfall, skipped.next(), skipped.count()) {
            (Some(shortfall), ..) => shortfall.reason.clone(),
            (None, Some(only), 0) => format!("`{}` was skipped: {}", only.name, only.detail),
            (None, Some(first), more) => {
                format!(
                    "{} expectations were skipped, the first of them `{}`: {}",
                    more + 1,
                    first.name,
                    first.detail
                )
            }
            (None, None, _) => {
                return Self { outcome: Outcome::Passed, reason: None, error: None, is_short };
            }
        };
        let incomplete =
            Error::new(ErrorKind::Expectation, format!("the run is incomplete: {reason}"));
        let is_accident =
            shortfall.is_some_and(|it| it.is_accident) && !checked.verdicts.is_empty();
        let error = if is_accident {
            Some(incomplete.help(
                "let the run reach its end; to see only its first changes, add `--no-expect`",
            ))
        } else {
            is_strict.then(|| {
                incomplete.help("a strict run must reach its end and check every expectation")
            })
        };
        Self { outcome: Outcome::Incomplete, reason: Some(reason), error, is_short }
    }
}
