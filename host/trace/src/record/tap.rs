//! Hands a run's changes, log and schedule to another crate, on the writers' threads.

use super::table::Changes;
use crate::{Column, ColumnKind};
use tactus_abi::{Nanos, Value, ValueRef};
use tactus_kernel::Observer;

/// Takes what a [`Recorder`](crate::Recorder) is given. A slow call holds up the run.
pub trait Tap: Send {
    /// A signal has settled at a new value, a FIFO was given one, or an event was notified.
    fn change(&mut self, column: usize, time: Nanos, value: ValueRef<'_>);

    /// A column has turned out to be continuous. From now on it has a change at every instant, and
    /// two where it jumps.
    fn curve(&mut self, column: usize);

    /// A log line.
    fn message(&mut self, text: &str);

    /// Is called many times a second, even if nothing happens.
    fn flush(&mut self);

    /// Nothing more will come.
    fn finish(self: Box<Self>);
}

/// Takes what a [`ScheduleRecorder`](crate::ScheduleRecorder) is given, as [`Tap`] does.
pub trait ScheduleTap: Observer + Send {
    /// Is called many times a second, even if nothing happens.
    fn flush(&mut self);

    /// Nothing more will come.
    fn finish(self: Box<Self>);
}

/// Keeps from a tap the values that a signal has only between delta cycles.
pub(super) struct Settled {
    pub tap: Box<dyn Tap>,
    slots: Vec<Slot>,
    is_fresh: bool,
}

struct Slot {
    kind: ColumnKind,
    is_curve: bool,
    /// What the tap last saw.
    value: Value,
    /// Where the column's first and last change are in the instant's list.
    first: Option<usize>,
    last: usize,
}

impl Settled {
    pub fn new(tap: Box<dyn Tap>, columns: &[(Column, Value)]) -> Self {
        let slot = |(column, value): &(Column, Value)| Slot {
            kind: column.kind,
            is_curve: false,
            value: value.clone(),
            first: None,
            last: 0,
        };
        Self { tap, slots: columns.iter().map(slot).collect(), is_fresh: true }
    }

    pub fn curve(&mut self, column: usize) {
        self.slots[column].is_curve = true;
        self.tap.curve(column);
    }

    pub fn settle(&mut self, time: Nanos, changes: &Changes) {
        for (index, (column, _)) in changes.iter().enumerate() {
            let slot = &mut self.slots[column];
            slot.first.get_or_insert(index);
            slot.last = index;
        }
        let is_fresh = std::mem::take(&mut self.is_fresh);
        if is_fresh {
            for (column, slot) in self.slots.iter().enumerate() {
                if slot.kind == ColumnKind::Signal && slot.first.is_none() {
                    self.tap.change(column, time, slot.value.as_ref());
                }
            }
        }
        for (index, (column, value)) in changes.iter().enumerate() {
            let slot = &mut self.slots[column];
            let is_refresh = slot.is_curve && slot.first == Some(index) && !is_fresh;
            let is_last = index == slot.last;
            if slot.kind != ColumnKind::Signal {
                self.tap.change(column, time, value);
            } else if is_refresh || is_last && (is_fresh || value != slot.value.as_ref()) {
                slot.value.assign(value);
                self.tap.change(column, time, value);
            }
            if is_last {
                slot.first = None;
            }
        }
    }
}
