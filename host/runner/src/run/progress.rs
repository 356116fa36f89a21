//! The status line of a long run.

use crate::Settings;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Readable, nanos};
use tactus_realtime::{Pacer, rounded};

/// A run that is shorter than this shows no progress.
const FIRST: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(250);

pub(super) struct Progress {
    began: Instant,
    end: Option<Nanos>,
    /// The wall time of the last look at the clock, and of the next line.
    looked: Duration,
    due: Duration,
    /// The clock is read once in this many instants, which adapts to their speed.
    stride: u32,
    countdown: u32,
}

impl Progress {
    pub fn new(settings: &Settings) -> Option<Self> {
        (settings.show_progress && io::stderr().is_terminal()).then(|| Self {
            began: Instant::now(),
            end: settings.stop_time.map(nanos).filter(|&end| end > 0),
            looked: Duration::ZERO,
            due: FIRST,
            stride: 1,
            countdown: 1,
        })
    }

    pub fn look_now(&mut self) {
        self.countdown = 1;
    }

    /// Counts an instant, and gives a new line when one is due.
    #[inline]
    pub fn line(&mut self, now: Nanos, pacer: &Pacer) -> Option<String> {
        self.countdown -= 1;
        if self.countdown > 0 { None } else { self.look(now, pacer) }
    }

    #[cold]
    fn look(&mut self, now: Nanos, pacer: &Pacer) -> Option<String> {
        let wall = self.began.elapsed();
        let is_quick = wall - std::mem::replace(&mut self.looked, wall) < REFRESH / 20;
        self.stride =
            if is_quick { (self.stride * 2).min(1_024) } else { (self.stride / 4).max(1) };
        self.countdown = self.stride;
        if wall < self.due {
            return None;
        }
        self.due = wall + REFRESH;
        let mut line = rounded(now).to_string();
        if let Some(end) = self.end {
            let done = now as f64 / end as f64;
            line += &format!(" of {} ({:.0}%)", Readable(end), 100.0 * done);
            if done > 0.0 {
                line += &format!(", about {:.0}s left", wall.as_secs_f64() * (1.0 - done) / done);
            }
        }
        match pacer.overruns() {
            0 => Some(line),
            late => Some(format!("{line}, {late} late")),
        }
    }
}
