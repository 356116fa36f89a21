//! What a simulation may use, and the count of what each evaluator makes the kernel hold.

use crate::bodies::Body;
use crate::state::State;
use crate::{Failure, NONE};
use tactus_abi::{FromText, Problem, Role, Value, from_str_by_text, problem};

/// How many bytes the kernel keeps for the signals and lines that one evaluator writes.
const MAX_HELD_BYTES: usize = 256 << 20;

/// What a simulation may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Delta cycles at one instant, 100,000 by default. Each further round that immediate
    /// notification causes counts as one.
    pub deltas: u32,
    /// The size of a string or packet, 1 MiB by default.
    pub value_bytes: usize,
    /// The effects in one reply, 4,000,000 by default.
    pub effects: usize,
    /// What one evaluator has pending, 4,000,000 by default: triggers in waits, timed notifications
    /// and values in FIFOs. They are counted now and then, so up to an eighth more may pass.
    pub pending_events: usize,
    /// What the failure of an evaluator does.
    pub on_fault: OnFault,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            deltas: 100_000,
            value_bytes: 1 << 20,
            effects: 4_000_000,
            pending_events: 4_000_000,
            on_fault: OnFault::Stop,
        }
    }
}

/// What the failure of an evaluator does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnFault {
    /// It ends the run.
    #[default]
    Stop,
    /// The evaluator is frozen, and the rest runs on.
    Continue,
}

from_str_by_text!(OnFault);

impl FromText for OnFault {
    fn from_text(text: &str) -> Result<Self, Problem> {
        match &*text.trim().to_lowercase() {
            "stop" => Ok(Self::Stop),
            "continue" => Ok(Self::Continue),
            _ => Err(problem!("`{text}` is no answer to a fault", "give \"stop\" or \"continue\"")),
        }
    }
}

#[cold]
pub(crate) fn too_many_effects(count: usize, limit: usize) -> Failure {
    Failure::new(format!("its reply has {count} effects, and the limit is {limit}"))
        .help("do less between waits, or raise `effects` under [limits] in a system file")
}

impl State {
    /// Notes that an evaluator has made one more thing pending. Nothing notes their end, which
    /// keeps that free: they are counted only once the limit may have been passed.
    #[inline]
    pub fn add_pending(&mut self, link: usize) -> Result<(), Failure> {
        let pending = &mut self.agenda.links[link].pending;
        *pending += 1;
        if *pending <= self.limits.pending_events { Ok(()) } else { self.count_pending(link) }
    }

    #[cold]
    fn count_pending(&mut self, link: usize) -> Result<(), Failure> {
        let (instances, limit) = (&self.design.instances, self.limits.pending_events);
        let is_own = |instance: u32| instances[instance as usize].evaluator == Some(link);
        let mut count = self.agenda.count_waiters(is_own);
        for slot in &self.agenda.links[link].slots {
            if self.design.item(slot.item).role == Role::Input {
                continue;
            }
            count += match self.nets.body_mut(slot.net) {
                Some(Body::Event { timer, .. }) => self.agenda.timers.time(*timer).iter().count(),
                Some(Body::Fifo(fifo)) => {
                    fifo.incoming.shrink_to(64);
                    fifo.stored as usize + fifo.incoming.len()
                }
                _ => 0,
            };
        }
        self.agenda.links[link].pending = count.min(limit - limit / 8);
        if count <= limit {
            return Ok(());
        }
        Err(Failure::new(format!("it has over {limit} triggers, notifications and values pending"))
            .help("look for a FIFO that is not read, or raise `pending_events` under [limits] in a system file"))
    }

    /// Counts the room that a write of `size` bytes adds to a signal or line, which keeps it.
    pub fn add_held(
        &mut self,
        link: usize,
        net: u32,
        process: u32,
        size: usize,
    ) -> Result<(), Failure> {
        if self.nets.nets[net as usize].body == NONE {
            return Ok(());
        }
        let held = &mut self.agenda.links[link].held;
        *held += match self.nets.body(net) {
            Some(Body::Bytes { next, .. }) => size.saturating_sub(next.capacity()),
            Some(Body::Line(line)) => line
                .drivers
                .binary_search_by_key(&process, |(driver, _)| *driver)
                .map_or(size + size_of::<(u32, Value)>(), |_| 0),
            _ => 0,
        };
        if *held <= MAX_HELD_BYTES {
            return Ok(());
        }
        Err(Failure::new(format!("its signals and lines hold over {} MiB", MAX_HELD_BYTES >> 20))
            .help("write smaller values, or pass them through a FIFO"))
    }
}
