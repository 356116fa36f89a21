//! Takes a run's traces and log, on the trace writer's thread.

use crate::capture::Publisher;
use crate::log::Log;
use crate::sample::Sample;
use crate::store::Store;
use std::sync::Arc;
use tactus_abi::{Nanos, ValueRef};
use tactus_trace::Tap;

/// How many of the traced columns a page has.
pub const MAX_SIGNALS: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct Signals {
    pub store: Store,
    pub log: Log,
    /// For each of the run's columns, its track if it has one.
    pub tracks: Arc<[Option<u16>]>,
}

impl Signals {
    #[inline]
    fn push(&mut self, column: usize, time: Nanos, value: ValueRef<'_>, is_gradual: bool) {
        if let Some(track) = self.tracks[column].map(usize::from) {
            let ty = self.store.tracks[track].ty;
            self.store.push(track, Sample { is_gradual, ..Sample::new(time, ty, value) });
        }
    }
}

impl Tap for Publisher<Signals> {
    #[inline]
    fn change(&mut self, column: usize, time: Nanos, value: ValueRef<'_>) {
        self.edit().push(column, time, value, false);
    }

    fn glide(&mut self, column: usize, time: Nanos, value: ValueRef<'_>) {
        self.edit().push(column, time, value, true);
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
