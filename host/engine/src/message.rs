//! The lines that models log.

use std::fmt;
use std::time::Duration;
use tactus_abi::{Level, Printable, Readable, nanos};

/// A line of the run's log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The simulated time.
    pub time: Duration,
    /// How much it matters.
    pub level: Level,
    /// `instance.process`, the instance alone outside a process, or empty for the host's own lines.
    pub from: String,
    /// The text, unescaped. `Display` escapes it.
    pub text: String,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}] {}: ", Readable(nanos(self.time)), self.level)?;
        if !self.from.is_empty() {
            write!(f, "{}: ", self.from)?;
        }
        Printable(&self.text).fmt(f)
    }
}
