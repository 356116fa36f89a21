//! What `host doctor` finds out about a machine.

/// One check of the machine, and its result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// What was checked, in a word or two.
    pub subject: String,
    /// How it stands.
    pub verdict: Verdict,
    /// What was found.
    pub detail: String,
    /// What to do about it. It may have several lines.
    pub fix: Option<String>,
}

/// How a [`Finding`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Nothing to do.
    Ok,
    /// Tactus works, and would keep better time with the fix.
    Advice,
    /// Something cannot work until it is fixed.
    Problem,
}
