//! One hand-over: what the board is told, and what it answers.

use crate::frame::{CHUNK, DATA, FAIL, Frame, RESUME, SEND, SET, WRITE, YIELD};
use crate::link::{Link, violation};
use crate::port::{narrow, widen};
use crate::{Carries, Port};
use std::collections::VecDeque;
use tactus_abi::{Nanos, Readable};
use tactus_error::{Error, Result};

/// The most frames in one turn, which is about 24 MB of data.
const MAX_FRAMES: u32 = 100_000;

/// A port, and what waits to pass through it.
pub(crate) struct PortState {
    pub port: Port,
    /// The port whose value it shows: itself, unless the two are wired together.
    pub source: usize,
    pub value: u64,
    /// The board has yet to be told the value.
    pub is_stale: bool,
    /// For the other side: the interrupt was raised, or the register changed or was written.
    pub has_news: bool,
    pub messages: VecDeque<Vec<u8>>,
    /// How many messages the simulation's FIFO can still take from the board.
    pub room: u64,
    /// How many the board has taken, that the kernel does not know of.
    pub taken: u32,
    /// The start of a message from the board.
    partial: Vec<u8>,
}

impl PortState {
    pub fn new(index: usize, port: Port) -> Self {
        let (messages, partial) = Default::default();
        let is_stale = matches!(port.carries, Carries::Register(_));
        let (value, has_news, room, taken) = (0, false, 0, 0);
        Self { port, source: index, value, is_stale, has_news, messages, room, taken, partial }
    }
}

/// What the board waits for. By default that is time 0.
#[derive(Default)]
pub(crate) struct Wait {
    pub until: Nanos,
    /// By the board's numbers.
    ports: u64,
    /// The slot whose next message it wants, and the longest that it can take.
    take: Option<(usize, u64)>,
}

/// A board that has answered.
pub(crate) struct Session {
    pub link: Link,
    /// The slot for each of the board's port numbers.
    pub order: Vec<usize>,
    pub wait: Wait,
}

impl Session {
    /// Whether what the board waits for has come.
    pub fn is_due(&self, slots: &[PortState], now: Nanos) -> bool {
        let news = self.inputs(slots, |slot| slot.has_news || !slot.messages.is_empty());
        now >= self.wait.until || news & self.wait.ports != 0
    }

    /// Gives the board its turn, and takes in all that it did.
    pub fn hand_over(&mut self, slots: &mut [PortState], now: Nanos) -> Result<()> {
        self.resume(slots, now)?;
        for _ in 0..MAX_FRAMES {
            let frame = self.link.receive()?;
            match frame.kind {
                WRITE => self.write(slots, &frame)?,
                SEND => self.send(slots, &frame)?,
                YIELD => return self.suspend(slots, &frame, now),
                FAIL => {
                    let reason = String::from_utf8_lossy(parts::<0>(&frame)?.1);
                    return Err(Error::input(format!("the board reports: {reason}")));
                }
                kind => return Err(violation(format!("it sent a frame of kind {kind:#04x}"))),
            }
        }
        Err(Error::input(format!("the board sent {MAX_FRAMES} frames and let no time pass"))
            .help("call `tactus_execute` or `tactus_wait` in the loop that sends"))
    }

    fn resume(&mut self, slots: &mut [PortState], now: Nanos) -> Result<()> {
        for (number, &index) in (0..).zip(&self.order) {
            let slot = &mut slots[index];
            if let (true, Carries::Register(ty)) = (slot.is_stale, slot.port.carries) {
                self.link.queue(SET, &[number, widen(ty, slot.value)], &[]);
                slot.is_stale = false;
            }
        }
        if let Some((index, capacity)) = self.wait.take
            && let Some(message) = slots[index].messages.pop_front()
        {
            if message.len() as u64 > capacity {
                let (name, length) = (&slots[index].port.name, message.len());
                return Err(Error::input(format!(
                    "a message on `{name}` has {length} bytes, and the firmware has room for {capacity}"
                ))
                .help("give `tactus_receive` a larger buffer, or send less at a time"));
            }
            slots[index].taken += 1;
            for start in (0..message.len().max(1)).step_by(CHUNK) {
                self.link.queue(DATA, &[], &message[start..message.len().min(start + CHUNK)]);
            }
        }
        let news = self.inputs(slots, |slot| slot.has_news);
        let ready = self.inputs(slots, |slot| !slot.messages.is_empty());
        slots.iter_mut().for_each(|slot| slot.has_news = false);
        self.link.queue(RESUME, &[now, news, ready], &[]);
        self.link.flush()
    }

    fn write(&self, slots: &mut [PortState], frame: &Frame) -> Result<()> {
        let ([number, word], _) = parts(frame)?;
        let slot = &mut slots[self.index(number)?];
        let (false, Carries::Register(ty)) = (slot.port.to_board, slot.port.carries) else {
            return Err(misuse("writes", &slot.port));
        };
        slot.value = narrow(ty, word).ok_or_else(|| {
            let (name, word) = (&slot.port.name, word as i64);
            Error::input(format!("the firmware writes {word} to `{name}`, which is {ty}"))
                .help("keep the value within its type, or give the port a wider one")
        })?;
        slot.has_news = true;
        Ok(())
    }

    fn send(&self, slots: &mut [PortState], frame: &Frame) -> Result<()> {
        let ([number, more], bytes) = parts(frame)?;
        let slot = &mut slots[self.index(number)?];
        expect("sends to", &slot.port, false, Carries::Data)?;
        slot.partial.extend(bytes);
        if more == 0 {
            slot.messages.push_back(std::mem::take(&mut slot.partial));
        }
        Ok(())
    }

    fn suspend(&mut self, slots: &mut [PortState], frame: &Frame, now: Nanos) -> Result<()> {
        let ([stamp, until, ports, raised, take, capacity], _) = parts(frame)?;
        if stamp != now {
            return Err(violation(format!("its time stamp is {}", Readable(stamp))));
        }
        if let Some(slot) = slots.iter().find(|slot| !slot.partial.is_empty()) {
            return Err(violation(format!("a message on `{}` is cut short", slot.port.name)));
        }
        for number in (0..64).filter(|number| raised >> number & 1 == 1) {
            let slot = &mut slots[self.index(number)?];
            expect("raises", &slot.port, false, Carries::Interrupt)?;
            slot.has_news = true;
        }
        let take = take.checked_sub(1).map(|number| self.index(number)).transpose()?;
        if let Some(index) = take {
            expect("receives from", &slots[index].port, true, Carries::Data)?;
        }
        self.wait = Wait { until, ports, take: take.map(|index| (index, capacity)) };
        Ok(())
    }

    /// The set of the ports to the board for which `holds`.
    fn inputs(&self, slots: &[PortState], holds: impl Fn(&PortState) -> bool) -> u64 {
        let slots = self.order.iter().rev().map(|&index| &slots[index]);
        slots.fold(0, |set, slot| set << 1 | u64::from(slot.port.to_board && holds(slot)))
    }

    fn index(&self, number: u64) -> Result<usize> {
        let index = usize::try_from(number).ok().and_then(|number| self.order.get(number));
        index.copied().ok_or_else(|| {
            Error::input(format!("the firmware uses port {number}, which is not in its table"))
                .help("name a port by its index in the table, from 0")
        })
    }
}

fn parts<const N: usize>(frame: &Frame) -> Result<([u64; N], &[u8])> {
    frame.parts().ok_or_else(|| violation(format!("a frame of kind {:#04x} is short", frame.kind)))
}

fn expect(verb: &str, port: &Port, to_board: bool, carries: Carries) -> Result<()> {
    if (port.to_board, port.carries) == (to_board, carries) {
        Ok(())
    } else {
        Err(misuse(verb, port))
    }
}

fn misuse(verb: &str, port: &Port) -> Error {
    let Port { name, carries, .. } = port;
    let table = if port.to_board { "to_board" } else { "from_board" };
    Error::input(format!("the firmware {verb} `{name}`, which is {carries} in `{table}`"))
        .help("check the index that the firmware uses, and the port's table in the system file")
}
