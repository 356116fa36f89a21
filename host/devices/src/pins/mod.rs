//! Devices with digital pins, and how ports map onto them.

pub(crate) mod gpio;
pub(crate) mod parallel;

use crate::signals::Reported;
use crate::{Direction, Output, Port, Sink};
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use std::fmt;
use tactus_abi::Type;
use tactus_error::{Error, Result};

/// The most pins in one channel: as many as one GPIO request holds.
const MAX_PINS: usize = 64;

/// The pins of one port: one for a boolean, or a list for a number, its lowest bit first.
#[derive(Debug)]
struct Pins {
    numbers: Vec<u32>,
    listed: bool,
}

impl Pins {
    fn port(&self, name: &str, direction: Direction) -> Port {
        let ty = if self.listed { Type::Unsigned(self.numbers.len() as u32) } else { Type::Bool };
        Port::signal(name, direction, ty)
    }
}

impl<'de> Deserialize<'de> for Pins {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PinsVisitor)
    }
}

struct PinsVisitor;

impl<'de> Visitor<'de> for PinsVisitor {
    type Value = Pins;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a number, or a list of 1 to {MAX_PINS} numbers")
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Pins, E> {
        let invalid = |_| E::invalid_value(de::Unexpected::Signed(number), &self);
        Ok(Pins { numbers: vec![number.try_into().map_err(invalid)?], listed: false })
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Pins, E> {
        self.visit_i64(number.try_into().unwrap_or(i64::MAX))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Pins, A::Error> {
        let numbers = Vec::deserialize(de::value::SeqAccessDeserializer::new(list))?;
        if !(1..=MAX_PINS).contains(&numbers.len()) {
            return Err(de::Error::invalid_length(numbers.len(), &self));
        }
        Ok(Pins { numbers, listed: true })
    }
}

/// Refuses a pin, which the device calls a `noun`, that two ports claim.
fn check_distinct<'a>(noun: &str, ports: impl Iterator<Item = (&'a str, &'a Pins)>) -> Result<()> {
    let mut owners = std::collections::HashMap::new();
    for (name, pins) in ports {
        for pin in &pins.numbers {
            if let Some(first) = owners.insert(pin, name) {
                let message = format!("{noun} {pin} is used by `{first}` and again by `{name}`");
                return Err(Error::input(message).help(format!("give each {noun} once")));
            }
        }
    }
    if owners.len() > MAX_PINS {
        return Err(Error::input(format!("a channel holds {MAX_PINS} {noun}s at most"))
            .help("move some to a second channel"));
    }
    Ok(())
}

/// Where each port's bits sit in a word that holds the level of every pin.
struct Wiring {
    /// For each port, inputs first, the position of each of its bits.
    positions: Vec<Vec<u32>>,
    inputs: usize,
    reported: Reported,
}

impl Wiring {
    fn new(positions: Vec<Vec<u32>>, inputs: usize) -> Self {
        Self { positions, inputs, reported: Reported::new(inputs) }
    }

    fn input_mask(&self) -> u64 {
        self.positions[..self.inputs].iter().flatten().fold(0, |mask, at| mask | 1 << at)
    }

    /// Hands on each input whose pins have changed.
    fn report(&mut self, levels: u64, sink: &mut Sink<'_>) {
        for (port, positions) in self.positions[..self.inputs].iter().enumerate() {
            let word = positions.iter().rev().fold(0, |word, at| word << 1 | levels >> at & 1);
            self.reported.update(port, word, sink);
        }
    }

    /// The levels that `outputs` ask for, and the mask of the pins that they name.
    fn combine(&self, outputs: &[Output<'_>]) -> (u64, u64) {
        let (mut levels, mut mask) = (0, 0);
        for output in outputs.iter().filter(|output| output.port >= self.inputs) {
            for (bit, at) in self.positions.get(output.port).into_iter().flatten().enumerate() {
                levels = levels & !(1 << at) | (output.value.word() >> bit & 1) << at;
                mask |= 1 << at;
            }
        }
        (levels, mask)
    }
}
