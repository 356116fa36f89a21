//! Takes a run's traces and log, on the trace writer's thread.

use crate::capture::Publisher;
use crate::log::Log;
use crate::sample::Sample;
use crate::store::Store;
use tactus_abi::{Nanos, ValueRef};
use tactus_trace::Tap;

/// How many of the traced columns a page has.
pub const MAX_SIGNALS: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct Signals {
    pub store: Store,
    pub log: Log,
}

impl Tap for Publisher<Signals> {
    #[inline]
    fn change(&mut self, column: usize, time: Nanos, value: ValueRef<'_>) {
        let store = &mut self.edit().store;
        if let Some(track) = store.tracks.get(column) {
            store.push(column, Sample::new(time, track.ty, value));
        }
    }

    fn curve(&mut self, column: usize) {
        if let Some(track) = self.edit().store.tracks.get_mut(column) {
            track.is_curve = true;
        }
    }

    fn message(&mut self, text: &str) {
        self.edit().log.push(text);
    }

    fn flush(&mut self) {
        self.offer();
    }

    fn finish(self: Box<Self>) {
        self.hand_over();
    }
}
