//! An open channel: its device, with a queue each way.

use crate::inbox::{IDLE_PERIOD, Inbox};
use crate::outbox::Outbox;
use crate::threaded::Threaded;
use crate::{Channel, ChannelReport, InputMode, Plan};
use std::time::Duration;
use tactus_abi::{Nanos, Readable, nanos};
use tactus_devices::{Backend, Direction, Drops, Output};
use tactus_error::{Error, Result};
use tactus_realtime::{Durations, Speed};

/// At the end, input left in a device is counted in this many reads of this many values.
const LAST_READS: (usize, usize) = (256, 256);

pub(crate) struct Link {
    pub channel: Channel,
    pub backend: Box<dyn Backend + Send>,
    pub inbox: Inbox,
    pub outbox: Outbox,
    /// The wall time that each trigger took, and a running average.
    pub triggers: Durations,
    pub typical: Nanos,
    /// For a byte stream, how long its reader may hold up the run, and how long it has done so.
    pub max_wait: Option<Nanos>,
    waited: Waited,
    drops: Drops,
    unread: u64,
}

/// The time that a run has waited for a stream's reader.
#[derive(Default)]
struct Waited {
    total: Nanos,
    /// While it waits: the wall time of the last look, and how many packets had been sent by then.
    looked: Option<(Nanos, u64)>,
}

impl Link {
    pub fn new(
        plan: &Plan,
        index: usize,
        mut backend: Box<dyn Backend + Send>,
        speed: Speed,
    ) -> Result<Self> {
        let channel = plan.channels[index].clone();
        let wants_events = channel.input == Some(InputMode::Event);
        if wants_events && channel.uses(Direction::Input) && backend.descriptors().is_empty() {
            return Err(Error::input("the device gives no sign when its input changes")
                .help("set `input = \"polling\"` or `input = \"adaptive\"`"));
        }
        let max_wait = backend.max_wait().filter(|_| !backend.may_block()).map(nanos);
        if backend.may_block() {
            let period = match channel.input {
                _ if !channel.uses(Direction::Input) => IDLE_PERIOD,
                Some(InputMode::Polling(period)) => period,
                _ => InputMode::DEFAULT_PERIOD,
            };
            let period = if speed.is_paced() { speed.to_wall(period) } else { period };
            backend = Box::new(Threaded::start(backend, Duration::from_nanos(period))?);
        }
        Ok(Self {
            inbox: Inbox::new(&channel, !backend.descriptors().is_empty()),
            outbox: Outbox::new(plan, index, max_wait.is_some()),
            max_wait,
            waited: Waited::default(),
            channel,
            backend,
            triggers: Durations::default(),
            typical: 0,
            drops: Drops::default(),
            unread: 0,
        })
    }

    #[inline]
    pub fn fill(&mut self, instant: Nanos, most: usize) -> Result<usize> {
        let filled = self.inbox.fill(&self.channel, &mut *self.backend, most);
        filled.map_err(|error| self.failed(error, instant))
    }

    #[inline]
    pub fn flush(&mut self, instant: Nanos) -> Result<()> {
        self.outbox.flush(&mut *self.backend).map_err(|error| self.failed(error, instant))?;
        if !self.outbox.is_backed_up() {
            self.waited = Waited::default();
        }
        if self.outbox.has_gap && self.outbox.is_empty() {
            self.outbox.has_gap = false;
            self.backend.cut_off();
        }
        Ok(())
    }

    /// Whether the run must wait for this stream's reader at the wall time `now`. It cuts off one
    /// that has had its time.
    ///
    /// A paced run falls behind while it waits, so all its waits count until the reader has caught up.
    /// An unpaced one only counts the time in which the reader takes nothing.
    pub fn holds_up_run(&mut self, now: Nanos, is_paced: bool) -> bool {
        let (waited, sent) = (&mut self.waited, self.outbox.sent);
        let Some(limit) = self.max_wait.filter(|_| self.outbox.is_full()) else {
            waited.looked = None;
            if !is_paced {
                waited.total = 0;
            }
            return false;
        };
        match waited.looked.replace((now, sent)) {
            Some((_, before)) if before != sent && !is_paced => waited.total = 0,
            Some((then, _)) => waited.total += now.saturating_sub(then),
            None => {}
        }
        if waited.total >= limit {
            *waited = Waited::default();
            self.backend.cut_off();
        }
        true
    }

    /// Notes what a trigger took. One that was held up hardly moves the average.
    #[inline]
    pub fn timed(&mut self, cost: Nanos) {
        self.triggers.record(cost);
        self.typical = match self.typical {
            typical if typical == 0 || typical > 4 * cost => cost,
            typical => (7 * typical + cost.min(2 * typical + 8)) / 8,
        };
    }

    #[cold]
    pub fn failed(&self, error: Error, instant: Nanos) -> Error {
        error.within(format!("channel `{}` failed at {}", self.channel.name, Readable(instant)))
    }

    /// Offers the safe values from the one numbered `done` on, and returns how many are now done.
    pub fn offer_safe_values(&mut self, done: usize) -> Result<usize> {
        let rest = self.channel.safe[done..].iter();
        let rest = rest.map(|(port, value)| Output { port: *port, value: value.as_ref() });
        let rest: Vec<_> = rest.collect();
        Ok(done + self.backend.write(&rest)?.min(rest.len()))
    }

    /// Takes the device's own counts. An error is one from the last writes.
    pub fn finish(&mut self) -> Result<()> {
        self.outbox.abandon();
        self.drops = self.backend.drops();
        let Channel { ports, connected, .. } = &self.channel;
        let is_packet = |port: usize| ports.get(port).is_some_and(|it| it.fifo && connected[port]);
        let queued = self.inbox.queue.entries.iter();
        self.unread = queued.filter(|entry| is_packet(entry.port)).count() as u64;
        for _ in 0..LAST_READS.0 {
            let before = self.unread;
            let mut count =
                |port, _: tactus_abi::ValueRef| self.unread += u64::from(is_packet(port));
            self.backend.read(LAST_READS.1, &mut count)?;
            if self.unread == before {
                break;
            }
        }
        Ok(())
    }

    pub fn report(&self) -> ChannelReport {
        ChannelReport {
            name: self.channel.name.clone(),
            received: self.inbox.received,
            sent: self.outbox.sent.saturating_sub(self.drops.output),
            dropped_in: self.inbox.dropped + self.drops.input,
            dropped_out: self.outbox.dropped,
            refused: self.drops.output,
            refusal: self.drops.cause.clone(),
            loss: self.drops.input_cause.clone(),
            unread: self.unread,
            poll_period: self.inbox.poller.as_ref().map(|poller| poller.period),
            triggers: self.triggers.count(),
            trigger: self.triggers.spread(),
        }
    }
}
