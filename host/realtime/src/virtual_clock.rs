//! A clock that moves only when it is used, for tests of timing that never wait.

use crate::{Clock, Watch};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tactus_abi::Nanos;

/// A simulated wall clock that starts at 0. Clones share one time.
#[derive(Clone, Debug)]
pub struct VirtualClock(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    now: Nanos,
    reading: Nanos,
    latency: Nanos,
    slept: Nanos,
    arrivals: BTreeSet<Nanos>,
}

impl VirtualClock {
    /// A clock on which each reading takes `reading`, at least 1 ns, and each sleep lasts
    /// `latency` too long.
    pub fn new(reading: Nanos, latency: Nanos) -> Self {
        Self(Arc::new(Mutex::new(State { reading: reading.max(1), latency, ..State::default() })))
    }

    /// The time, at no cost.
    pub fn peek(&self) -> Nanos {
        self.state().now
    }

    /// Lets time pass, as work does.
    pub fn advance(&self, duration: Nanos) {
        self.state().now += duration;
    }

    /// Changes how much too long each sleep lasts.
    pub fn set_latency(&self, latency: Nanos) {
        self.state().latency = latency;
    }

    /// Makes every watched descriptor ready, once, at `time`.
    pub fn input_at(&self, time: Nanos) {
        self.state().arrivals.insert(time);
    }

    /// The time spent asleep so far.
    pub fn slept(&self) -> Nanos {
        self.state().slept
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clock for VirtualClock {
    fn now(&self) -> Nanos {
        let mut state = self.state();
        state.now += state.reading;
        state.now
    }

    fn sleep(&self, duration: Nanos, watch: &mut Watch) {
        let mut state = self.state();
        let mut end = state.now.saturating_add(duration);
        watch.clear();
        if let Some(&arrival) = state.arrivals.first().filter(|&&arrival| arrival <= end)
            && !watch.is_empty()
        {
            end = arrival.max(state.now);
            state.arrivals.retain(|&other| other > end);
            watch.mark_all();
        }
        if end > state.now {
            end = end.saturating_add(state.latency);
            state.slept += end - state.now;
            state.now = end;
        }
    }
}
