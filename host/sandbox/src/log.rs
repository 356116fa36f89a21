//! The lines that models log, on their way out of a simulation's sandboxes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tactus_abi::Level;

/// How many lines wait to be taken before more are dropped.
const MAX_LINES: usize = 10_000;

/// Text from a model is cut after this many bytes.
const MAX_TEXT: usize = 2_000;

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
    lines: Vec<LogLine>,
    dropped: u64,
    level: Option<Level>,
    interrupt: Option<Arc<AtomicBool>>,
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

    /// Gives a flag that, once set, cuts short a call that has been running for a while.
    pub fn set_interrupt(&self, flag: Arc<AtomicBool>) {
        self.state().interrupt = Some(flag);
    }

    /// Whether [`take`](Self::take) has anything to give.
    #[inline]
    pub fn has_lines(&self) -> bool {
        self.0.has_lines.load(Ordering::Relaxed)
    }

    /// The lines since the last call, and how many more were dropped.
    pub fn take(&self) -> (Vec<LogLine>, u64) {
        let mut state = self.state();
        self.0.has_lines.store(false, Ordering::Relaxed);
        (std::mem::take(&mut state.lines), std::mem::take(&mut state.dropped))
    }

    pub(crate) fn add(&self, sandbox: usize, process: u32, level: Level, text: &[u8]) {
        if self.is_veiled() {
            return;
        }
        let mut state = self.state();
        if level > state.level.unwrap_or(Level::Info) {
            return;
        }
        self.0.has_lines.store(true, Ordering::Relaxed);
        match state.lines.len() {
            MAX_LINES.. => state.dropped += 1,
            _ => state.lines.push(LogLine { sandbox, process, level, text: shorten(text) }),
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
