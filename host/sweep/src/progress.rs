//! The status line of a sweep on a terminal.

use crate::row::Tally;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const REFRESH: Duration = Duration::from_millis(250);
const ERASE_LINE: &str = "\r\x1b[K";

/// Dropping it erases the line.
pub(crate) struct Progress {
    began: Instant,
    /// When the next line is due, unless none is wanted.
    due: Option<Duration>,
    kept: usize,
    total: usize,
    /// How many runs were done at the last line, and when that count was first seen.
    latest: (usize, Duration),
}

impl Progress {
    pub fn new(kept: usize, total: usize, is_quiet: bool) -> Self {
        let due = (!is_quiet && io::stderr().is_terminal()).then_some(REFRESH);
        Self { began: Instant::now(), due, kept, total, latest: (kept, Duration::ZERO) }
    }

    pub fn show(&mut self, tally: Tally) {
        let (now, done, total) = (self.began.elapsed(), tally.done(), self.total);
        if done > self.latest.0 {
            self.latest = (done, now);
        }
        if self.due.is_none_or(|due| now < due) {
            return;
        }
        self.due = Some(now + REFRESH);
        let mut line =
            format!("{done} of {total} runs ({}%){}", 100 * done / total, tally.troubles());
        if done > self.kept {
            let end = self.latest.1.mul_f64((total - self.kept) as f64 / (done - self.kept) as f64);
            line += &match end.saturating_sub(now).as_secs() + 1 {
                left @ ..120 => format!(", about {left}s left"),
                left @ ..7_200 => format!(", about {} min left", left / 60),
                left => format!(", about {:.1} h left", left as f64 / 3_600.0),
            };
        }
        // With wrapping off, a line that is wider than the terminal can still be erased.
        let _ = io::stderr().write_all(format!("{ERASE_LINE}\x1b[?7l{line}\x1b[?7h").as_bytes());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.due.is_some_and(|due| due > REFRESH) {
            let _ = io::stderr().write_all(ERASE_LINE.as_bytes());
        }
    }
}
