//! One channel's output, from the simulation to its device.

use crate::queue::{MAX_BYTES, Queue};
use crate::{OutputTiming, Plan};
use std::ops::Range;
use tactus_abi::{Nanos, Value, ValueRef};
use tactus_devices::{Backend, Output};
use tactus_error::Result;
use tactus_realtime::Speed;

const PACKET_CAPACITY: usize = 1024;
/// A stream's queue takes all that an instant sends, even when it is full, up to this many packets and bytes.
const STREAM_LIMITS: (usize, usize) = (1 << 20, 4 * MAX_BYTES);
const SIGNAL_CAPACITY: usize = 16;
/// A hold may be this much short, or 2% if that is less. No write begins at the very nanosecond
/// that it may, so with no slack every output would fall further behind at each change.
const SLACK: Nanos = 1_000;

/// The queue holds, oldest first: what a full device has yet to take, what waits for its time, and
/// what is staged in this phase.
#[derive(Debug)]
pub(crate) struct Outbox {
    /// Values that the device has taken.
    pub sent: u64,
    /// Values that found the queue full, or were still in it at the end.
    pub dropped: u64,
    queue: Queue,
    released: usize,
    staged: usize,
    ports: Vec<Outlet>,
    /// The signals written since the last seal.
    touched: Vec<usize>,
    capacity: Option<usize>,
    is_stream: bool,
    /// A stream has lost a packet, so its reader must get nothing that came later.
    pub has_gap: bool,
    hold: Nanos,
    scratch: Vec<Output<'static>>,
}

#[derive(Debug)]
struct Outlet {
    timing: OutputTiming,
    fifo: bool,
    /// A signal's latest value, and whether that came since the last seal.
    latest: (Value, bool),
    /// The last value that was queued.
    queued: Option<Value>,
    /// The instant of the value that the device shows, and since what wall time it has.
    shown: Option<(Nanos, Nanos)>,
}

/// How long the values that a device shows must stay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Held {
    /// A wall time, or 0 if nothing is held.
    pub until: Nanos,
    /// Whether that is the model's whole time, so that a late output cannot catch up.
    pub in_full: bool,
}

impl Outbox {
    pub fn new(plan: &Plan, index: usize, is_stream: bool) -> Self {
        let channel = &plan.channels[index];
        let ports = channel.ports.iter().enumerate().map(|(number, port)| Outlet {
            timing: plan.timing(index, number),
            fifo: port.fifo,
            latest: (Value::Word(0), false),
            queued: None,
            shown: None,
        });
        Self {
            sent: 0,
            dropped: 0,
            queue: Queue::default(),
            released: 0,
            staged: 0,
            ports: ports.collect(),
            touched: Vec::new(),
            capacity: channel.queue,
            is_stream,
            has_gap: false,
            hold: channel.hold.limit(),
            scratch: Vec::new(),
        }
    }

    #[inline]
    pub fn timing(&self, port: usize) -> OutputTiming {
        self.ports[port].timing
    }

    /// Whether a full device has yet to take something.
    #[inline]
    pub fn is_backed_up(&self) -> bool {
        self.released > 0
    }

    /// Whether something sealed before the last `count` values still waits for its time.
    #[inline]
    pub fn has_waiting(&self, count: usize) -> bool {
        self.queue.len() > self.released + count
    }

    #[inline]
    pub fn stage(&mut self, port: usize, value: ValueRef<'_>) {
        let outlet = &mut self.ports[port];
        if !outlet.fifo {
            outlet.latest.0.assign(value);
            if !std::mem::replace(&mut outlet.latest.1, true) {
                self.touched.push(port);
            }
        } else if !self.has_gap && (!self.is_full() || self.has_reserve()) {
            self.queue.push(port, value);
            self.staged += 1;
        } else {
            self.dropped += 1;
            self.has_gap = self.is_stream;
        }
    }

    /// Whether it holds as many packets as its channel allows.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.queue.room(self.capacity.unwrap_or(PACKET_CAPACITY)) == 0
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.queue.len() == 0
    }

    fn has_reserve(&self) -> bool {
        self.is_stream && self.queue.len() < STREAM_LIMITS.0 && self.queue.bytes() < STREAM_LIMITS.1
    }

    /// Makes one write of the staged packets and the signals that have really changed, if they are
    /// of this `timing`. It returns the number of values.
    #[inline]
    pub fn seal(&mut self, timing: OutputTiming) -> usize {
        let newest = self.queue.entries.back().filter(|_| self.staged > 0);
        if newest.is_some_and(|entry| self.ports[entry.port].timing != timing) {
            return 0;
        }
        let mut count = std::mem::take(&mut self.staged);
        self.touched.retain(|&port| {
            let outlet = &mut self.ports[port];
            outlet.latest.1 = outlet.timing != timing;
            let value = outlet.latest.0.as_ref();
            if !outlet.latest.1 && outlet.queued.as_ref().map(Value::as_ref) != Some(value) {
                outlet.queued.get_or_insert(Value::Word(0)).assign(value);
                self.queue.push(port, value);
                count += 1;
            }
            outlet.latest.1
        });
        if let Some(last) = self.queue.entries.back_mut().filter(|_| count > 0) {
            last.ends_write = true;
        }
        count
    }

    /// The wall time before which the `values` of `instant`, counted among those that wait, would
    /// cut a signal's present value short.
    #[inline]
    pub fn held_until(&self, values: Range<usize>, instant: Nanos, speed: Speed) -> Held {
        let values = self.released + values.start..self.released + values.end;
        let shown = self.queue.entries.range(values).filter_map(|it| self.ports[it.port].shown);
        let ends = shown.map(|(began, since)| {
            let held = speed.to_wall(instant.saturating_sub(began));
            let held = held - (held / 50).min(SLACK);
            Held { until: since.saturating_add(held.min(self.hold)), in_full: held <= self.hold }
        });
        ends.max().unwrap_or_default()
    }

    /// Counts each signal's hold from `instant`, whose wall time is `since`.
    pub fn hold_from(&mut self, instant: Nanos, since: Nanos) {
        let shown = self.ports.iter_mut().filter_map(|port| port.shown.as_mut());
        shown.for_each(|shown| *shown = (instant, since));
    }

    /// Lets the next `count` waiting values go, and lists the signals among them in `signals`.
    #[inline]
    pub fn release(&mut self, count: usize, signals: &mut Vec<usize>) {
        let entries = self.queue.entries.range(self.released..self.released + count);
        signals.extend(entries.map(|entry| entry.port).filter(|&port| !self.ports[port].fifo));
        self.released += count;
    }

    /// Notes that `signals` have shown the values of `instant` since the wall time `since`. Where
    /// the device is too far behind, each one's oldest value gives way.
    #[inline]
    pub fn shown(&mut self, signals: &[usize], instant: Nanos, since: Nanos) {
        let capacity = self.capacity.unwrap_or(SIGNAL_CAPACITY);
        for &port in signals {
            self.ports[port].shown = (self.hold > 0).then_some((instant, since));
            if self.released <= capacity {
                continue;
            }
            let backlog = self.queue.entries.range(..self.released).enumerate();
            let mut own = backlog.filter(|(_, entry)| entry.port == port).map(|(index, _)| index);
            if let Some(oldest) = own.next().filter(|_| own.count() >= capacity) {
                self.queue.remove(oldest);
                self.released -= 1;
                self.dropped += 1;
            }
        }
    }

    /// Offers the device what has been released, a write at a time, until it is full.
    pub fn flush(&mut self, backend: &mut dyn Backend) -> Result<()> {
        while self.released > 0 {
            let mut outputs = reuse(std::mem::take(&mut self.scratch));
            for entry in self.queue.entries.range(..self.released) {
                outputs.push(Output { port: entry.port, value: entry.value.as_ref() });
                if entry.ends_write {
                    break;
                }
            }
            let (offered, taken) = (outputs.len(), backend.write(&outputs));
            self.scratch = reuse(outputs);
            let taken = taken?.min(offered);
            (0..taken).for_each(|_| self.queue.remove(0));
            self.released -= taken;
            self.sent += taken as u64;
            if taken < offered {
                break;
            }
        }
        Ok(())
    }

    /// Gives up on everything that has not been sent.
    pub fn abandon(&mut self) {
        self.dropped += self.released as u64;
        (self.queue, self.released, self.staged) = (Queue::default(), 0, 0);
    }
}

/// The same allocation, emptied, for values that live for another time.
#[inline]
fn reuse<'new>(mut outputs: Vec<Output<'_>>) -> Vec<Output<'new>> {
    outputs.clear();
    outputs.into_iter().map(|_| Output { port: 0, value: ValueRef::Word(0) }).collect()
}
