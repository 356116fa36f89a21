//! The nets that hold more than a word: signals of bytes, resolved lines, events and FIFOs.

use crate::agenda::Agenda;
use crate::link::Reader;
use crate::nets::Nets;
use crate::{Failure, NetId, Observer};
use std::collections::VecDeque;
use tactus_abi::packed::{self, Update};
use tactus_abi::{Edge, Logic, Value, ValueRef};

/// How many bytes may wait in FIFOs, in all for the update phase and for each evaluator.
pub(crate) const MAX_QUEUED_BYTES: usize = 256 << 20;

pub(crate) enum Body {
    Bytes { value: Vec<u8>, next: Vec<u8> },
    Line(Line),
    Event { timer: u32, delta_pending: bool },
    Fifo(Fifo),
}

/// As in IEEE 1666, each process that writes a line is a driver of its own.
pub(crate) struct Line {
    pub value: Value,
    /// What each wire shows while nothing drives it.
    pub pull: Value,
    pub drivers: Vec<(u32, Value)>,
}

/// The values that a reader can take are kept by its evaluator, and only counted here.
pub(crate) struct Fifo {
    pub capacity: u32,
    pub stored: u32,
    /// Taken in this delta cycle, and still counted in `stored`.
    pub taken: u32,
    /// Written in this delta cycle, or given from outside and waiting for room.
    pub incoming: VecDeque<Value>,
    /// Without one, the outside takes each value as it comes.
    pub reader: Option<Reader>,
    pub writer: Option<Reader>,
}

impl Body {
    pub fn value(&self) -> Option<ValueRef<'_>> {
        match self {
            Self::Bytes { value, .. } => Some(ValueRef::Bytes(value)),
            Self::Line(line) => Some(line.value.as_ref()),
            Self::Event { .. } | Self::Fifo(_) => None,
        }
    }
}

/// Combines two values of a logic type, wire by wire.
pub(crate) fn combine(into: &mut Value, other: &Value, rule: impl Fn(Logic, Logic) -> Logic) {
    let apply = |a: u8, b: u8| rule(Logic::from_code(a), Logic::from_code(b)) as u8;
    match into {
        Value::Word(wire) => *wire = apply(*wire as u8, other.as_ref().word() as u8).into(),
        Value::Bytes(wires) => {
            wires.iter_mut().zip(other.as_ref().bytes()).for_each(|(a, &b)| *a = apply(*a, b));
        }
    }
}

impl Line {
    pub fn drive(&mut self, driver: u32, value: ValueRef<'_>) {
        match self.drivers.binary_search_by_key(&driver, |(driver, _)| *driver) {
            Ok(place) => self.drivers[place].1.assign(value),
            Err(place) => self.drivers.insert(place, (driver, value.to_value())),
        }
    }

    /// Works out the value, and returns whether it has changed.
    fn resolve(&mut self) -> bool {
        let Some(((_, first), others)) = self.drivers.split_first() else { return false };
        let mut value = first.clone();
        others.iter().for_each(|(_, other)| combine(&mut value, other, Logic::resolve));
        combine(&mut value, &self.pull, |wire, pull| if wire == Logic::Z { pull } else { wire });
        std::mem::replace(&mut self.value, value) != self.value
    }
}

impl Fifo {
    pub fn room(&self) -> usize {
        ((self.capacity - self.stored) as usize).saturating_sub(self.incoming.len())
    }
}

pub(crate) fn too_many_bytes() -> Failure {
    Failure::new(format!("over {} MiB wait in FIFOs", MAX_QUEUED_BYTES >> 20))
        .help("give the FIFOs smaller capacities, or read them sooner")
}

impl Nets {
    /// Gives a net a value for the next update phase: a write, a drive, a push or a notification.
    pub fn put(&mut self, id: u32, writer: u32, value: ValueRef<'_>) {
        self.touch(id, writer);
        let net = &mut self.nets[id as usize];
        match self.bodies.get_mut(net.body as usize) {
            None => net.next = value.word(),
            Some(Body::Bytes { next, .. }) => value.bytes().clone_into(next),
            Some(Body::Line(line)) => line.drive(writer, value),
            Some(Body::Event { delta_pending, .. }) => *delta_pending = true,
            Some(Body::Fifo(fifo)) => {
                self.incoming_bytes += value.bytes().len();
                fifo.incoming.push_back(value.to_value());
            }
        }
    }

    pub fn body(&self, net: u32) -> Option<&Body> {
        self.bodies.get(self.nets[net as usize].body as usize)
    }

    pub fn body_mut(&mut self, net: u32) -> Option<&mut Body> {
        self.bodies.get_mut(self.nets[net as usize].body as usize)
    }

    /// Drops an event's pending notification.
    pub fn cancel(&mut self, id: u32, agenda: &mut Agenda) {
        if let Some(Body::Event { timer, delta_pending }) = self.body_mut(id) {
            *delta_pending = false;
            agenda.timers.cancel(*timer);
        }
    }

    /// An event happens, which overrides its pending notification.
    pub fn notify(&mut self, id: u32, agenda: &mut Agenda, observer: &mut impl Observer) {
        self.cancel(id, agenda);
        let net = &self.nets[id as usize];
        net.fire(Edge::Changed, agenda);
        if net.watched {
            observer.changed(NetId(id), ValueRef::Word(1));
        }
    }

    pub fn update_body(
        &mut self,
        id: u32,
        delta: u64,
        agenda: &mut Agenda,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let net = &mut self.nets[id as usize];
        match &mut self.bodies[net.body as usize] {
            Body::Bytes { value, next } if value != next => {
                value.clone_from(next);
                self.publish_bytes(id, delta, agenda, observer);
            }
            Body::Line(line) => match (line.resolve(), &line.value) {
                (false, _) => {}
                (true, Value::Word(wire)) => {
                    net.value = *wire;
                    self.publish_word(id, delta, agenda, observer);
                }
                (true, Value::Bytes(_)) => self.publish_bytes(id, delta, agenda, observer),
            },
            Body::Event { delta_pending: true, .. } => self.notify(id, agenda, observer),
            Body::Bytes { .. } | Body::Event { .. } => {}
            Body::Fifo(fifo) => {
                let mut freed = std::mem::take(&mut fifo.taken);
                fifo.stored -= freed;
                let room = (fifo.capacity - fifo.stored) as usize;
                let count = fifo.incoming.len().min(fifo.reader.map_or(usize::MAX, |_| room));
                for value in fifo.incoming.drain(..count) {
                    let value = value.as_ref();
                    self.incoming_bytes -= value.bytes().len();
                    if net.watched {
                        observer.changed(NetId(id), value);
                    }
                    let Some(Reader { link, item, .. }) = fifo.reader else {
                        freed += 1;
                        continue;
                    };
                    let link = &mut agenda.links[link as usize];
                    if link.bytes.len() > MAX_QUEUED_BYTES {
                        return Err(too_many_bytes());
                    }
                    let op = match value {
                        ValueRef::Word(_) => Update::PUSH,
                        ValueRef::Bytes(_) => Update::PUSH_BYTES,
                    };
                    let payload = packed::store(value, &mut link.bytes);
                    link.updates.push(Update { op, item, delta, payload }.encode());
                    fifo.stored += 1;
                }
                if count > 0 {
                    net.fire(Edge::Changed, agenda);
                }
                if freed > 0 {
                    if let Some(Reader { link, item, .. }) = fifo.writer {
                        let room = Update { op: Update::ROOM, item, delta, payload: freed.into() };
                        agenda.links[link as usize].updates.push(room.encode());
                    }
                    net.fire(Edge::Taken, agenda);
                }
            }
        }
        Ok(())
    }
}
