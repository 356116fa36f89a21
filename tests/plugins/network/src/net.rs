//! Every kind of net behind one set of operations.

use tactus_sdk::Trigger;
use tactus_sdk::prelude::*;

/// The two ends of a net.
#[derive(Clone, Copy)]
pub enum Net {
    Word(In<u32>, Out<u32>),
    Bit(In<bool>, Out<bool>),
    Text(In<String>, Out<String>),
    Clock(In<bool>),
    Line(Line<Logic>),
    Bus(Line<Logics<4>>),
    Event(InEvent, Event),
    Fifo(InFifo<u32>, OutFifo<u32>),
}

pub fn triggers(numbers: &[u32], nets: &[Net]) -> Vec<Trigger> {
    numbers.chunks(2).map(|pair| nets[pair[0] as usize].trigger(pair[1])).collect()
}

/// Mostly Z, so that a line with several drivers is not always X.
fn wire(value: u32) -> Logic {
    Logic::from_code([0, 1, 0, 1, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2][value as usize % 16])
}

impl Net {
    pub fn word(signal: Signal<u32>) -> Self {
        Self::Word(signal.input(), signal.output())
    }

    pub fn bit(signal: Signal<bool>) -> Self {
        Self::Bit(signal.input(), signal.output())
    }

    pub fn text(signal: Signal<String>) -> Self {
        Self::Text(signal.input(), signal.output())
    }

    pub fn event(event: Event) -> Self {
        Self::Event(event.input(), event)
    }

    pub fn fifo(fifo: Fifo<u32>) -> Self {
        Self::Fifo(fifo.input(), fifo.output())
    }

    pub fn has_value(self) -> bool {
        !matches!(self, Self::Event(..) | Self::Fifo(..))
    }

    pub fn trigger(self, edge: u32) -> Trigger {
        match (self, edge) {
            (Self::Bit(bit, _) | Self::Clock(bit), 1) => bit.rising(),
            (Self::Bit(bit, _) | Self::Clock(bit), 2) => bit.falling(),
            (Self::Bit(bit, _) | Self::Clock(bit), _) => bit.changed(),
            (Self::Line(line), 1) => line.rising(),
            (Self::Line(line), 2) => line.falling(),
            (Self::Line(line), _) => line.changed(),
            (Self::Word(word, _), _) => word.changed(),
            (Self::Text(text, _), _) => text.changed(),
            (Self::Bus(bus), _) => bus.changed(),
            (Self::Event(event, _), _) => event.notified(),
            (Self::Fifo(_, fifo), 3) => fifo.taken(),
            (Self::Fifo(fifo, _), _) => fifo.received(),
        }
    }

    /// Whether the edge came just before this delta cycle.
    pub fn has_had(self, edge: u32) -> bool {
        match (self, edge) {
            (Self::Bit(bit, _) | Self::Clock(bit), 1) => bit.has_risen(),
            (Self::Bit(bit, _) | Self::Clock(bit), 2) => bit.has_fallen(),
            (Self::Bit(bit, _) | Self::Clock(bit), _) => bit.has_changed(),
            (Self::Line(line), 1) => line.has_risen(),
            (Self::Line(line), 2) => line.has_fallen(),
            (Self::Line(line), _) => line.has_changed(),
            (Self::Word(word, _), _) => word.has_changed(),
            (Self::Text(text, _), _) => text.has_changed(),
            (Self::Bus(bus), _) => bus.has_changed(),
            _ => fail!("this net has no value"),
        }
    }

    pub fn read(self) -> u32 {
        match self {
            Self::Word(word, _) => word.read(),
            Self::Bit(bit, _) | Self::Clock(bit) => bit.read().into(),
            Self::Text(text, _) => text.read().len() as u32,
            Self::Line(line) => line.read() as u32,
            Self::Bus(bus) => bus.read().0.iter().fold(0, |sum, &wire| sum * 4 + wire as u32),
            _ => fail!("this net has no value"),
        }
    }

    pub fn write(self, value: u32) {
        match self {
            Self::Word(_, word) => word.write(value),
            Self::Bit(_, bit) => bit.write(value % 2 == 1),
            Self::Text(_, text) => text.write("x".repeat(value as usize % 4)),
            Self::Line(line) => line.drive(wire(value)),
            Self::Bus(bus) => bus.drive(Logics([0, 4, 8, 12].map(|shift| wire(value >> shift)))),
            _ => fail!("this net cannot be written"),
        }
    }
}
