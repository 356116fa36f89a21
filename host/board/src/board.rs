//! A board as the kernel sees it.
//!
//! Its items are its ports and then a private alarm. Process 0 stands for the firmware, and wakes
//! for everything that the board may be waiting for. Each interrupt has a further process, only
//! because a round does not say which trigger woke a statically sensitive one.

use crate::frame::END;
use crate::turn::{PortState, Session};
use crate::{Carries, Port, greeting};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use tactus_abi::packed::{self, Effect, Pair, Reply, Round, Run, Update};
use tactus_abi::{
    Edge, Item, ItemKind, Nanos, Packet, Process, ProcessKind, Role, Structure, Trigger, Type,
    ValueRef,
};
use tactus_devices::DeviceConfig;
use tactus_error::Result;
use tactus_kernel::{Evaluator, Failure};

/// A `[channel.NAME]` table of kind `board`.
#[derive(Clone, Debug)]
pub struct Config {
    /// A TCP connection or a serial line.
    pub device: DeviceConfig,
    /// The host makes the connection, and tries until the time-out while the board starts.
    pub dials: bool,
    /// The wall time for which the board may be silent.
    pub timeout: Duration,
    /// At most [`MAX_PORTS`](crate::MAX_PORTS).
    pub ports: Vec<Port>,
}

/// Software on another processor. Dropping it tells the board that the run has ended.
pub struct Board {
    config: Config,
    slots: Vec<PortState>,
    /// The slot of the interrupt that each process after the first stands for.
    interrupts: Vec<usize>,
    session: Option<Session>,
    effects: Vec<Pair>,
    bytes: Vec<u8>,
}

impl Board {
    /// A board, and the structure of its instance. Nothing is opened yet.
    pub fn new(config: Config) -> (Self, Structure) {
        let ports = || config.ports.iter().enumerate();
        let is_interrupt = |port: &Port| port.to_board && port.carries == Carries::Interrupt;
        let interrupts: Vec<_> = ports().filter(|(_, p)| is_interrupt(p)).map(|p| p.0).collect();
        let structure = structure(&config.ports, &interrupts);
        let slots = ports().map(|(index, port)| PortState::new(index, port.clone())).collect();
        let (session, effects, bytes) = Default::default();
        (Self { config, slots, interrupts, session, effects, bytes }, structure)
    }

    /// Connects and checks the firmware's ports, unless that has been done. The first round does it
    /// otherwise. Once `interrupt` is set, no wait for the board lasts long.
    pub fn open(&mut self, interrupt: Arc<AtomicBool>) -> Result<()> {
        match &mut self.session {
            Some(session) => session.link.interrupt = interrupt,
            None => {
                let (mut link, count) = greeting::connect(&self.config, &interrupt)?;
                let order = greeting::match_ports(&mut link, count, &self.config.ports)?;
                self.session = Some(Session { link, order, wait: Default::default() });
            }
        }
        Ok(())
    }

    fn take_in(&mut self, round: &Round<'_>) {
        for Update { op, item, payload, delta } in round.updates.iter().map(Update::decode) {
            let index = item as usize;
            match op {
                Update::SET => {
                    for slot in self.slots.iter_mut().filter(|slot| slot.source == index) {
                        // A start value is no change, and the board knows what it wrote itself.
                        let is_news = delta > 0 && slot.port.to_board;
                        slot.is_stale |= is_news;
                        slot.has_news |= is_news;
                        slot.value = payload;
                    }
                }
                Update::BIND => {
                    self.slots[index].source = payload as usize;
                    self.slots[index].value = self.slots[payload as usize].value;
                }
                Update::PUSH_BYTES => {
                    let packet = packed::span(payload, round.bytes).and_then(Packet::split);
                    self.slots[index].messages.push_back(packet.unwrap_or_default().1.into());
                }
                Update::ROOM => self.slots[index].room += payload,
                _ => {}
            }
        }
        for run in round.runs.iter().map(Run::decode).filter(|run| run.process > 0) {
            self.slots[self.interrupts[run.process as usize - 1]].has_news = true;
        }
    }

    fn run(&mut self, now: Nanos) -> Result<()> {
        if self.session.is_none() {
            self.open(Arc::default())?;
        }
        let Some(session) = &mut self.session else { return Ok(()) };
        let (slots, bytes) = (&mut self.slots, &mut self.bytes);
        let mut emit = |op, item: usize, payload| {
            self.effects.push(Effect { op, process: 0, operand: item as u32, payload }.encode());
        };
        // A board that has sent more than a FIFO can take stalls until there is room.
        if !pass_on(slots, bytes, &mut emit) {
            return Ok(());
        }
        let had_turn = session.is_due(slots, now);
        if had_turn {
            session.hand_over(slots, now)?;
            pass_on(slots, bytes, &mut emit);
            let alarm = slots.len();
            emit(Effect::CANCEL, alarm, 0);
            // Going on at once still takes a delta cycle, so the kernel's limit ends an endless loop.
            match session.wait.until {
                _ if session.is_due(slots, now) => emit(Effect::NOTIFY, alarm, 0),
                Nanos::MAX => {}
                until => emit(Effect::NOTIFY, alarm, until - now),
            }
        }
        Ok(())
    }
}

/// Turns what the board did into effects, and returns whether all of it has found room.
fn pass_on(
    slots: &mut [PortState],
    bytes: &mut Vec<u8>,
    emit: &mut impl FnMut(u8, usize, u64),
) -> bool {
    for (index, slot) in slots.iter_mut().enumerate() {
        (0..std::mem::take(&mut slot.taken)).for_each(|_| emit(Effect::TAKE, index, 0));
        if slot.port.to_board {
            continue;
        }
        match slot.port.carries {
            Carries::Register(_) if slot.has_news => emit(Effect::WRITE, index, slot.value),
            Carries::Interrupt if slot.has_news => emit(Effect::NOTIFY, index, 0),
            _ => {}
        }
        slot.has_news = false;
        while slot.room > 0
            && let Some(message) = slot.messages.pop_front()
        {
            let packet = Packet::new(message).encode();
            emit(Effect::WRITE, index, packed::store(ValueRef::Bytes(&packet), bytes));
            slot.room -= 1;
        }
    }
    slots.iter().all(|slot| slot.port.to_board || slot.messages.is_empty())
}

fn structure(ports: &[Port], interrupts: &[usize]) -> Structure {
    let mut items: Vec<Item> = ports.iter().map(Port::item).collect();
    items.push(Item {
        name: "link.alarm".into(),
        doc: String::new(),
        unit: String::new(),
        role: Role::Private,
        kind: ItemKind::Event,
        ty: Type::Bool,
        start: None,
    });
    let trigger = |index: usize, edge| Trigger { item: index as u32, edge };
    let wakes = items.iter().enumerate().filter_map(|(index, item)| match (item.role, item.kind) {
        (Role::Output, ItemKind::Fifo(_)) => Some(trigger(index, Edge::Taken)),
        (Role::Output, _) => None,
        _ => Some(trigger(index, Edge::Changed)),
    });
    let method = |name, initialize, sensitivity| Process {
        name,
        kind: ProcessKind::Method,
        initialize,
        sensitivity,
    };
    let mut processes = vec![method("firmware".into(), true, wakes.collect())];
    processes.extend(interrupts.iter().map(|&index| {
        method(format!("latch.{}", ports[index].name), false, vec![trigger(index, Edge::Changed)])
    }));
    Structure { items, processes }
}

impl Evaluator for Board {
    #[inline(never)]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.effects.clear();
        self.bytes.clear();
        self.take_in(round);
        self.run(round.time).map_err(|error| {
            error.fix().into_iter().fold(Failure::new(error.message()), Failure::help)
        })?;
        Ok(Reply { effects: &self.effects, bytes: &self.bytes })
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        if let Some(Session { link, .. }) = &mut self.session {
            link.timeout = link.timeout.min(Duration::from_millis(100));
            link.queue(END, &[], &[]);
            // A board that misses this learns of the end from the next run's greeting.
            _ = link.flush();
        }
    }
}
