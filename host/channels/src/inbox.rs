//! One channel's input, from its device to the simulation.

use crate::polling::Poller;
use crate::queue::Queue;
use crate::{Channel, InputMode};
use tactus_abi::{Nanos, ValueRef};
use tactus_devices::{Backend, Direction};
use tactus_error::{Error, Result};

const DEFAULT_CAPACITY: usize = 1024;
/// The most values taken in one call, which bounds how far a queue can pass its limit in bytes.
const BITE: usize = 64;
/// How often a device with no events and no wanted input is checked to be still there.
pub(crate) const IDLE_PERIOD: Nanos = 100_000_000;

/// The simulation's side of the channels' inputs.
pub(crate) trait Inlet {
    /// Whether this FIFO port can take another value in the coming instant.
    fn has_room(&self, channel: usize, port: usize) -> bool;

    /// Takes a value for the coming `instant`.
    fn put(&mut self, instant: Nanos, channel: usize, port: usize, value: ValueRef<'_>);
}

#[derive(Debug)]
pub(crate) struct Inbox {
    /// Without one, the device is read on events.
    pub poller: Option<Poller>,
    /// Whether the pacer watches the device's descriptors.
    pub watched: bool,
    /// Values handed to the simulation.
    pub received: u64,
    /// Values that the device gave beyond the room that it was told of.
    pub dropped: u64,
    pub queue: Queue,
    capacity: usize,
    /// For each port, the last instant that it had a value in.
    served: Vec<Option<Nanos>>,
}

impl Inbox {
    pub fn new(channel: &Channel, has_events: bool) -> Self {
        let poller = match channel.input {
            Some(InputMode::Polling(period)) => Some(Poller::fixed(period)),
            Some(InputMode::Adaptive(settings)) => Some(Poller::adaptive(settings)),
            _ if has_events => None,
            _ if !channel.uses(Direction::Input) => Some(Poller::fixed(IDLE_PERIOD)),
            _ => Some(Poller::fixed(InputMode::DEFAULT_PERIOD)),
        };
        Self {
            poller,
            watched: false,
            received: 0,
            dropped: 0,
            queue: Queue::default(),
            capacity: channel.queue.unwrap_or(DEFAULT_CAPACITY),
            served: vec![None; channel.ports.len()],
        }
    }

    /// A full inbox leaves input in the device, which holds a stream back or counts what it drops.
    #[inline]
    pub fn room(&self) -> usize {
        self.queue.room(self.capacity)
    }

    /// Reads what has arrived and fits, up to `most` if that is only a few, and returns how many that was.
    pub fn fill(
        &mut self,
        channel: &Channel,
        backend: &mut dyn Backend,
        most: usize,
    ) -> Result<usize> {
        let mut total = 0;
        loop {
            let limit = self.room().min(BITE).min(most);
            let count = self.read(channel, backend, limit)?;
            total += count;
            if count < BITE || total >= self.capacity {
                return Ok(total);
            }
        }
    }

    pub fn read(
        &mut self,
        channel: &Channel,
        backend: &mut dyn Backend,
        limit: usize,
    ) -> Result<usize> {
        let (mut count, mut invalid) = (0, None);
        // A device may add the value of every signal to what it was asked for.
        let capacity = self.capacity + channel.ports.len();
        backend.read(limit, &mut |index, value| {
            count += 1;
            match channel.ports.get(index) {
                Some(port) if port.direction != Direction::Input || !port.ty.holds(value) => {
                    invalid = Some(index);
                }
                None => invalid = Some(index),
                Some(_) if !channel.connected[index] => {}
                Some(_) if self.queue.len() < capacity => self.queue.push(index, value),
                Some(_) => self.dropped += 1,
            }
        })?;
        invalid.map_or(Ok(count), |index| {
            Err(Error::input(format!("the back end gave a value that port {index} cannot carry"))
                .help("give only values of an input port's declared type"))
        })
    }

    /// Whether the simulation can take the oldest value.
    #[inline]
    pub fn can_deliver(&self, index: usize, channel: &Channel, inlet: &impl Inlet) -> bool {
        let oldest = self.queue.entries.front();
        oldest.is_some_and(|it| !channel.ports[it.port].fifo || inlet.has_room(index, it.port))
    }

    /// Hands over what one instant can take. A signal gets one value, so no pulse is lost.
    pub fn deliver(
        &mut self,
        instant: Nanos,
        index: usize,
        channel: &Channel,
        inlet: &mut impl Inlet,
    ) {
        while self.can_deliver(index, channel, inlet) {
            let entry = &self.queue.entries[0];
            let again = self.served[entry.port].replace(instant) == Some(instant);
            if again && !channel.ports[entry.port].fifo {
                return;
            }
            inlet.put(instant, index, entry.port, entry.value.as_ref());
            self.queue.remove(0);
            self.received += 1;
        }
    }
}
