//! Hands a run's changes, log and schedule to another crate, on the writers' threads.

use super::table::Changes;
use crate::{Column, ColumnKind};
use tactus_abi::{Nanos, Value, ValueRef};
use tactus_kernel::{Observer, Slice};

/// Takes what a [`Recorder`](crate::Recorder) is given. A slow call holds up the run.
pub trait Tap: Send {
    /// A signal has settled at a new value, a FIFO was given one, or an event was notified.
    fn change(&mut self, column: usize, time: Nanos, value: ValueRef<'_>);

    /// A continuous signal has come to this value gradually, from the last that was given.
    fn glide(&mut self, column: usize, time: Nanos, value: ValueRef<'_>);

    /// A log line.
    fn message(&mut self, text: &str);

    /// Is called many times a second, even if nothing happens.
    fn flush(&mut self);

    /// Nothing more will come.
    fn finish(self: Box<Self>);
}

/// Takes what a [`ScheduleRecorder`](crate::ScheduleRecorder) is given, as [`Tap`] does.
pub trait ScheduleTap: Observer + Send {
    /// A job still has its core at the end of `slice`.
    fn running(&mut self, slice: &Slice);

    /// The tap has been told all that happened up to `time`. If `is_last`, the run has ended there.
    fn reached(&mut self, time: Nanos, is_last: bool);

    /// Is called many times a second, even if nothing happens.
    fn flush(&mut self);

    /// Nothing more will come.
    fn finish(self: Box<Self>);
}

/// Keeps from a tap the values that a signal has only between delta cycles.
pub(super) struct Settled {
    pub tap: Box<dyn Tap>,
    slots: Vec<SettledColumn>,
    is_fresh: bool,
}

struct SettledColumn {
    kind: ColumnKind,
    /// Its first change in this instant ends a curve.
    is_curve: bool,
    /// What the tap last saw, and when.
    value: Value,
    time: Nanos,
    /// Where the column's last change is in the instant's list.
    last: Option<usize>,
}

impl Settled {
    pub fn new(tap: Box<dyn Tap>, columns: &[(Column, Value)]) -> Self {
        let slot = |(column, value): &(Column, Value)| SettledColumn {
            kind: column.kind,
            is_curve: false,
            value: value.clone(),
            time: 0,
            last: None,
        };
        Self { tap, slots: columns.iter().map(slot).collect(), is_fresh: true }
    }

    pub fn curve(&mut self, column: usize, since: Nanos) {
        let slot = &mut self.slots[column];
        slot.is_curve = !self.is_fresh;
        // A signal that stood still had no changes, and its curve must not reach back over that.
        if slot.is_curve && slot.time < since {
            slot.time = since;
            self.tap.change(column, since, slot.value.as_ref());
        }
    }

    pub fn settle(&mut self, time: Nanos, changes: &Changes) {
        for (index, (column, _)) in changes.iter().enumerate() {
            self.slots[column].last = Some(index);
        }
        let is_fresh = std::mem::take(&mut self.is_fresh);
        if is_fresh {
            for (column, slot) in self.slots.iter().enumerate() {
                if slot.kind == ColumnKind::Signal && slot.last.is_none() {
                    self.tap.change(column, time, slot.value.as_ref());
                }
            }
        }
        for (index, (column, value)) in changes.iter().enumerate() {
            let slot = &mut self.slots[column];
            let is_curve = std::mem::take(&mut slot.is_curve);
            let is_last = slot.last == Some(index);
            if slot.kind != ColumnKind::Signal {
                self.tap.change(column, time, value);
            } else if is_curve || is_last && (is_fresh || value != slot.value.as_ref()) {
                slot.value.assign(value);
                slot.time = time;
                match is_curve {
                    true => self.tap.glide(column, time, value),
                    false => self.tap.change(column, time, value),
                }
            }
            if is_last {
                slot.last = None;
            }
        }
    }
}
