//! A processor for the RISC-V base instruction set, with the classic five stages.
//!
//! Every stage acts on the rising edge, and reads what the stages held before it. Results are
//! forwarded, the use of a value that is still being loaded stalls for a cycle, and a taken branch
//! or jump drops the two instructions behind it.

mod instruction;
mod latch;

use instruction::{Instruction, LOAD, STORE, SYSTEM};
use latch::{Latch, Slot};
use tactus_sdk::prelude::*;

/// The memory's size. The two ports lie just above it.
const MEMORY: u32 = 0x1_0000;
const ARGUMENT: u32 = MEMORY;
const RESULT: u32 = MEMORY + 4;

/// Runs an RV32I program from address 0 of a 64 KiB memory, until it reaches `ecall` or `ebreak`.
#[derive(Model)]
struct Risc {
    /// The memory's first words, in hex with spaces between. The default finds one prime after another.
    #[param(default = include_str!("../primes.hex").trim().replace('\n', " "))]
    program: String,
    /// The clock's period.
    #[param(default = "1ms")]
    period: Period,
    /// What a load from 0x10000 gives.
    #[input]
    argument: In<u32>,
    /// What was last stored to 0x10004.
    #[output]
    result: Out<u32>,
    /// The program has ended.
    #[output]
    halted: Out<bool>,
    /// How many instructions are complete.
    #[output]
    retired: Out<u64>,
    #[clock(period = self.period)]
    clock: Clock,
    #[signal]
    pc: Signal<u32>,
    #[signal]
    fetched: Latch,
    #[signal]
    decoded: Latch,
    #[signal]
    executed: Latch,
    #[signal]
    accessed: Latch,
    registers: Var<[u32; 32]>,
    #[var(start = image(&self.program))]
    memory: Var<Vec<u8>>,
}

fn image(program: &str) -> Vec<u8> {
    let word = |text| {
        let word = u32::from_str_radix(text, 16);
        word.unwrap_or_else(|_| fail!("`program` has `{text}`; give 32-bit words in hex"))
    };
    let mut memory: Vec<u8> =
        program.split_whitespace().map(word).flat_map(u32::to_le_bytes).collect();
    if memory.len() > MEMORY as usize {
        fail!("`program` has {} bytes; the memory holds {MEMORY}", memory.len());
    }
    memory.resize(MEMORY as usize, 0);
    memory
}

#[processes]
impl Risc {
    #[method(on = clock.rising(), initialize = false)]
    fn fetch(&self) {
        let pc = self.pc.read();
        if let Some(target) = self.target() {
            self.pc.write(target);
            latch::write(&self.fetched, None);
        } else if self.is_ending() {
            latch::write(&self.fetched, None);
        } else if !self.must_stall() {
            // A bad address gives an illegal instruction, which fails only if it is not dropped.
            let instruction = Instruction(self.load(pc, 4).unwrap_or(0));
            latch::write(&self.fetched, Some(Slot { pc, instruction, first: 0, second: 0 }));
            self.pc.write(pc.wrapping_add(4));
        }
    }

    #[method(on = clock.rising(), initialize = false)]
    fn decode(&self) {
        let goes_on = self.target().is_none() && !self.must_stall();
        let slot = latch::read(&self.fetched).filter(|_| goes_on).map(|slot| {
            let [first, second] = slot.instruction.sources().map(|source| {
                let stored = self.registers.with(|registers| registers[source]);
                latch::forward(&self.accessed, source).unwrap_or(stored)
            });
            Slot { first, second, ..slot }
        });
        latch::write(&self.decoded, slot);
    }

    #[method(on = clock.rising(), initialize = false)]
    fn execute(&self) {
        let slot = self.operands().map(|slot| {
            let Slot { pc, instruction, first, second } = slot;
            let Some(first) = instruction.compute(pc, first, second) else {
                fail!("the word {:08x} at {pc:#x} is no RV32I instruction", instruction.0)
            };
            Slot { first, ..slot }
        });
        latch::write(&self.executed, slot);
    }

    #[method(on = clock.rising(), initialize = false)]
    fn access(&self) {
        let slot = latch::read(&self.executed).map(|slot| {
            let (address, size) = (slot.first, slot.instruction.size());
            let first = match slot.instruction.opcode() {
                LOAD => self.load(address, size).map(|word| slot.instruction.extend(word)),
                STORE => self.store(address, size, slot.second).map(|()| 0),
                _ => Some(slot.first),
            };
            let bad =
                || fail!("the instruction at {:#x} uses the bad address {address:#x}", slot.pc);
            Slot { first: first.unwrap_or_else(bad), ..slot }
        });
        latch::write(&self.accessed, slot);
    }

    #[method(on = clock.rising(), initialize = false)]
    fn write_back(&self) {
        let Some(Slot { instruction, first, .. }) = latch::read(&self.accessed) else { return };
        if let Some(register) = instruction.destination() {
            self.registers.with(|registers| registers[register] = first);
        }
        self.halted.write(instruction.opcode() == SYSTEM);
        self.retired.write(self.retired.read() + 1);
    }

    /// The instruction that is being executed, with the newest values of its sources.
    fn operands(&self) -> Option<Slot> {
        let slot = latch::read(&self.decoded)?;
        let newest = |source, old| {
            let forwarded = latch::forward(&self.executed, source);
            forwarded.or_else(|| latch::forward(&self.accessed, source)).unwrap_or(old)
        };
        let [first, second] = slot.instruction.sources();
        Some(Slot { first: newest(first, slot.first), second: newest(second, slot.second), ..slot })
    }

    fn target(&self) -> Option<u32> {
        let Slot { pc, instruction, first, second } = self.operands()?;
        instruction.target(pc, first, second)
    }

    fn must_stall(&self) -> bool {
        let load = latch::read(&self.decoded).filter(|slot| slot.instruction.opcode() == LOAD);
        let (loaded, user) =
            (load.and_then(|slot| slot.instruction.destination()), latch::read(&self.fetched));
        loaded
            .zip(user)
            .is_some_and(|(register, user)| user.instruction.sources().contains(&register))
    }

    fn is_ending(&self) -> bool {
        let latches = [&self.fetched, &self.decoded, &self.executed, &self.accessed];
        let mut slots = latches.into_iter().filter_map(latch::read);
        self.halted.read() || slots.any(|slot| slot.instruction.opcode() == SYSTEM)
    }

    fn load(&self, address: u32, size: usize) -> Option<u32> {
        if address == ARGUMENT {
            return Some(self.argument.read());
        }
        let mut word = [0; 4];
        self.bytes(address, size, |bytes| word[..size].copy_from_slice(bytes))?;
        Some(u32::from_le_bytes(word))
    }

    fn store(&self, address: u32, size: usize, word: u32) -> Option<()> {
        if address == RESULT {
            self.result.write(word);
            return Some(());
        }
        self.bytes(address, size, |bytes| bytes.copy_from_slice(&word.to_le_bytes()[..size]))
    }

    /// Uses bytes of the memory, if they are aligned and within it.
    fn bytes(&self, address: u32, size: usize, action: impl FnOnce(&mut [u8])) -> Option<()> {
        (address < MEMORY && (address as usize).is_multiple_of(size))
            .then(|| self.memory.with(|memory| action(&mut memory[address as usize..][..size])))
    }
}

export!(Risc);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    const EBREAK: &str = "00100073";

    /// How many cycles a program takes beyond one for each instruction and four to fill the pipeline.
    fn lost_cycles(words: &str) -> (u64, u32) {
        let mut bench = Bench::<Risc>::with_params(&[("program", &format!("{words} {EBREAK}"))]);
        let mut cycles = 1;
        while !bench.read(|cpu| &cpu.halted) {
            bench.run_for(1.millis());
            cycles += 1;
            assert!(cycles < 20);
        }
        (cycles - 4 - bench.read(|cpu| &cpu.retired), bench.inspect(|cpu| cpu.registers.get()[1]))
    }

    #[test]
    fn only_a_load_and_a_taken_branch_cost_cycles() {
        let (add_one, load, skip, skip_never) = ("00108093", "00002083", "00000463", "00001463");
        assert_eq!(lost_cycles(&[add_one; 4].join(" ")), (0, 4));
        assert_eq!(lost_cycles(&[load, add_one].join(" ")), (1, 0x2084));
        assert_eq!(lost_cycles(&[skip, "ffffffff", add_one].join(" ")), (2, 1));
        assert_eq!(lost_cycles(&[skip, EBREAK, add_one].join(" ")), (2, 1));
        assert_eq!(lost_cycles(&[skip_never, add_one].join(" ")), (0, 1));
    }

    #[test]
    fn a_bad_instruction_or_address_is_named() {
        for (program, reason) in
            [("00108093", "00000000 at 0x4"), ("00102083 00100073", "bad address 0x1")]
        {
            let error = Bench::<Risc>::with_params(&[("program", program)]).try_run_for(1.secs());
            assert!(error.unwrap_err().contains(reason), "{reason}");
        }
    }
}
