//! Finds the values of inputs that an FMU never gets, because others replace them within a step.

use tactus_abi::{Nanos, Readable};

#[derive(Default)]
pub(crate) struct Losses {
    /// One for each item.
    watched: Vec<Watched>,
    /// The present instant, and the last at which the FMU got its inputs.
    now: Nanos,
    passed: Nanos,
    found: Vec<String>,
}

struct Watched {
    /// Until its first loss, which is the only one to be told.
    name: Option<String>,
    is_continuous: bool,
    /// The instant of its last change, and the word that the FMU has for it.
    changed: Nanos,
    known: u64,
}

impl Losses {
    pub fn add_item(&mut self, name: &str, is_continuous: bool) {
        self.watched.push(Watched { name: Some(name.into()), is_continuous, changed: 0, known: 0 });
    }

    pub fn begin(&mut self, now: Nanos) {
        self.now = now;
    }

    /// The FMU has got all changes so far.
    pub fn pass(&mut self) {
        self.passed = self.now;
    }

    /// A continuous input is meant to be sampled, so only a whole pulse of it counts as lost.
    pub fn change(&mut self, item: usize, old: u64, new: u64) {
        let input = &mut self.watched[item];
        let before = std::mem::replace(&mut input.changed, self.now);
        if before <= self.passed {
            input.known = old;
        } else if before < self.now
            && (!input.is_continuous || new == input.known)
            && let Some(name) = input.name.take()
        {
            let (before, now) = (Readable(before), Readable(self.now));
            self.found.push(format!("`{name}` changed at {before} and again at {now}"));
        }
    }

    /// The next loss that has not been told yet.
    pub fn take(&mut self) -> Option<String> {
        self.found.pop()
    }
}
