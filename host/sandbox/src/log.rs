//! The lines that models log, on their way out of a simulation's sandboxes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tactus_abi::packed::NO_PROCESS;
use tactus_abi::{Level, Nanos};

/// Text from a model is cut after this many bytes.
pub(crate) const MAX_TEXT: usize = 2_000;

/// What the sandboxes of one simulation share with it. Clones share one state.
#[derive(Clone, Default)]
pub struct Log(
    Arc<Shared>,
    /// This clone belongs to a sealed plugin, whose text is dropped.
    bool,
);

#[derive(Default)]
struct Shared {
    has_lines: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each with the rate of its sandbox, unless it is the host's own.
    lines: Vec<(LogLine, Option<u32>)>,
    quotas: Vec<Quota>,
    level: Option<Level>,
    is_muted: bool,
    interrupt: Option<Arc<AtomicBool>>,
}

/// How much one sandbox has logged.
#[derive(Clone, Default)]
struct Quota {
    waiting: u64,
    second: u64,
    used: u64,
}

impl Quota {
    /// The first line too many in a second becomes a warning, and the others go.
    fn admit(&mut self, line: LogLine, rate: u32, now: Nanos) -> Option<LogLine> {
        let second = now / 1_000_000_000;
        let used = if second == self.second { self.used } else { 0 };
        *self = Self { waiting: 0, second, used: used + 1 };
        if used != u64::from(rate) {
            return (used < u64::from(rate)).then_some(line);
        }
        let text = format!(
            "it logs over {rate} lines in a simulated second, so the rest of this second's are \
             dropped; log less, or raise `log_rate` under [limits] in a system file"
        );
        Some(LogLine { level: Level::Warning, text, ..line })
    }
}

/// One line from a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogLine {
    /// The number that the sandbox was given.
    pub sandbox: usize,
    /// The process, by the sandbox's own number. It need not exist.
    pub process: u32,
    /// How much it matters.
    pub level: Level,
    /// The model's text, unescaped.
    pub text: String,
}

impl Log {
    /// Keeps only lines that matter at least this much. The default is [`Level::Info`].
    pub fn set_level(&self, level: Level) {
        self.state().level = Some(level);
    }

    /// Drops every line, those that wait included.
    pub fn mute(&self) {
        let mut state = self.state();
        state.is_muted = true;
        state.lines.clear();
    }

    /// Whether no line will ever come.
    pub fn is_muted(&self) -> bool {
        self.state().is_muted
    }

    /// Gives a flag that, once set, cuts short a call that has been running for a while.
    pub fn set_interrupt(&self, flag: Arc<AtomicBool>) {
        self.state().interrupt = Some(flag);
    }

    /// Whether [`take`](Self::take) has anything to give.
    #[inline]
    pub fn has_lines(&self) -> bool {
        self.0.has_lines.load(Ordering::Relaxed)
    }

    /// The lines since the last call, which count as logged at `now`.
    pub fn take(&self, now: Nanos) -> Vec<LogLine> {
        let State { lines, quotas, .. } = &mut *self.state();
        self.0.has_lines.store(false, Ordering::Relaxed);
        let within_rate = |(line, rate): (LogLine, Option<u32>)| match rate {
            Some(rate) => quotas[line.sandbox].admit(line, rate, now),
            None => Some(line),
        };
        lines.drain(..).filter_map(within_rate).collect()
    }

    /// Adds a model's line. The time is known only when it is taken, so the rate is applied then.
    pub fn add(&self, sandbox: usize, process: u32, level: Level, text: &[u8], rate: u32) {
        if self.is_veiled() {
            return;
        }
        let State { lines, quotas, level: least, is_muted: false, .. } = &mut *self.state() else {
            return;
        };
        quotas.resize(quotas.len().max(sandbox + 1), Quota::default());
        if level <= least.unwrap_or(Level::Info) && quotas[sandbox].waiting <= u64::from(rate) {
            quotas[sandbox].waiting += 1;
            lines.push((LogLine { sandbox, process, level, text: shorten(text) }, Some(rate)));
            self.0.has_lines.store(true, Ordering::Relaxed);
        }
    }

    /// Adds the host's own line about a sandbox, which no flood or seal keeps from the user.
    pub fn remark(&self, sandbox: usize, level: Level, text: String) {
        let mut state = self.state();
        if !state.is_muted && level <= state.level.unwrap_or(Level::Info) {
            state.lines.push((LogLine { sandbox, process: NO_PROCESS, level, text }, None));
            self.0.has_lines.store(true, Ordering::Relaxed);
        }
    }

    pub(crate) fn veiled(self, is_veiled: bool) -> Self {
        Self(self.0, is_veiled)
    }

    pub(crate) fn is_veiled(&self) -> bool {
        self.1
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.state().interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn shorten(text: &[u8]) -> String {
    match text.split_at_checked(MAX_TEXT) {
        Some((kept, [_, ..])) => format!("{}...", String::from_utf8_lossy(kept)),
        _ => String::from_utf8_lossy(text).into_owned(),
    }
}
