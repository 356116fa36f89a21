//! The registers between two stages.

use crate::instruction::Instruction;
use tactus_sdk::prelude::*;

/// The fields of a [`Slot`]. The lowest bit of the first, which no address uses, says that it is full.
pub type Latch = [Signal<u32>; 4];

/// An instruction on its way through the pipeline.
#[derive(Clone, Copy)]
pub struct Slot {
    pub pc: u32,
    pub instruction: Instruction,
    /// Its first source, then its result or address.
    pub first: u32,
    pub second: u32,
}

/// `None` is a bubble.
pub fn read(latch: &Latch) -> Option<Slot> {
    let [pc, word, first, second] = latch.map(|signal| signal.read());
    (pc & 1 == 1).then(|| Slot { pc: pc - 1, instruction: Instruction(word), first, second })
}

pub fn write(latch: &Latch, slot: Option<Slot>) {
    let fields = |slot: Slot| [slot.pc | 1, slot.instruction.0, slot.first, slot.second];
    latch.iter().zip(slot.map_or([0; 4], fields)).for_each(|(signal, field)| signal.write(field));
}

/// The value that the instruction in a latch is about to give a register.
pub fn forward(latch: &Latch, register: usize) -> Option<u32> {
    read(latch)
        .filter(|slot| slot.instruction.destination() == Some(register))
        .map(|slot| slot.first)
}
