//! What the instructions of RV32I mean.

pub const LOAD: u32 = 0x03;
pub const STORE: u32 = 0x23;
pub const SYSTEM: u32 = 0x73;
const FENCE: u32 = 0x0f;
const IMMEDIATE: u32 = 0x13;
const AUIPC: u32 = 0x17;
const REGISTER: u32 = 0x33;
const LUI: u32 = 0x37;
const BRANCH: u32 = 0x63;
const JALR: u32 = 0x67;
const JAL: u32 = 0x6f;

#[derive(Clone, Copy)]
pub struct Instruction(pub u32);

impl Instruction {
    fn bits(self, lowest: u32, count: u32) -> u32 {
        self.0 >> lowest & ((1 << count) - 1)
    }

    pub fn opcode(self) -> u32 {
        self.bits(0, 7)
    }

    fn function(self) -> u32 {
        self.bits(12, 3)
    }

    /// The registers that it reads. Register 0 stands in where it reads fewer than two.
    pub fn sources(self) -> [usize; 2] {
        let [first, second] = [15, 20].map(|lowest| self.bits(lowest, 5) as usize);
        match self.opcode() {
            REGISTER | BRANCH | STORE => [first, second],
            IMMEDIATE | LOAD | JALR => [first, 0],
            _ => [0, 0],
        }
    }

    pub fn destination(self) -> Option<usize> {
        let writes = !matches!(self.opcode(), BRANCH | STORE | FENCE | SYSTEM);
        Some(self.bits(7, 5) as usize).filter(|&register| writes && register != 0)
    }

    fn immediate(self) -> u32 {
        let sign = (self.0 as i32 >> 31) as u32;
        match self.opcode() {
            LUI | AUIPC => self.0 & !0xfff,
            STORE => sign << 11 | self.bits(25, 6) << 5 | self.bits(7, 5),
            BRANCH => {
                sign << 12 | self.bits(7, 1) << 11 | self.bits(25, 6) << 5 | self.bits(8, 4) << 1
            }
            JAL => {
                sign << 20
                    | self.bits(12, 8) << 12
                    | self.bits(20, 1) << 11
                    | self.bits(21, 10) << 1
            }
            _ => sign << 11 | self.bits(20, 11),
        }
    }

    /// Its result, or the address that it loads or stores, unless it is illegal.
    pub fn compute(self, pc: u32, first: u32, second: u32) -> Option<u32> {
        match (self.opcode(), self.function()) {
            (REGISTER, _) => self.operate(first, second, self.bits(25, 7)),
            (IMMEDIATE, 1 | 5) => self.operate(first, self.immediate(), self.bits(25, 7)),
            (IMMEDIATE, _) => self.operate(first, self.immediate(), 0),
            (LOAD, 0..=2 | 4 | 5) | (STORE, 0..=2) | (LUI, _) => {
                Some(first.wrapping_add(self.immediate()))
            }
            (AUIPC, _) => Some(pc.wrapping_add(self.immediate())),
            (JAL, _) | (JALR, 0) => Some(pc.wrapping_add(4)),
            (BRANCH, 0 | 1 | 4..) | (FENCE, 0) => Some(0),
            _ => matches!(self.0, 0x0000_0073 | 0x0010_0073).then_some(0),
        }
    }

    fn operate(self, a: u32, b: u32, variant: u32) -> Option<u32> {
        Some(match (self.function(), variant) {
            (0, 0) => a.wrapping_add(b),
            (0, 0x20) => a.wrapping_sub(b),
            (1, 0) => a.wrapping_shl(b),
            (2, 0) => u32::from((a as i32) < b as i32),
            (3, 0) => u32::from(a < b),
            (4, 0) => a ^ b,
            (5, 0) => a.wrapping_shr(b),
            (5, 0x20) => (a as i32).wrapping_shr(b) as u32,
            (6, 0) => a | b,
            (7, 0) => a & b,
            _ => return None,
        })
    }

    /// Where it jumps to, if it does.
    pub fn target(self, pc: u32, first: u32, second: u32) -> Option<u32> {
        let holds = match self.function() >> 1 {
            0 => first == second,
            2 => (first as i32) < second as i32,
            _ => first < second,
        };
        match self.opcode() {
            BRANCH if holds == (self.function() & 1 == 1) => None,
            BRANCH | JAL => Some(pc.wrapping_add(self.immediate())),
            JALR => Some(first.wrapping_add(self.immediate()) & !1),
            _ => None,
        }
    }

    /// How many bytes a load or store moves.
    pub fn size(self) -> usize {
        1 << (self.function() & 3)
    }

    /// Widens what a load has read.
    pub fn extend(self, word: u32) -> u32 {
        let spare = 32 - 8 * self.size() as u32;
        match self.function() & 4 {
            0 => ((word << spare) as i32 >> spare) as u32,
            _ => word << spare >> spare,
        }
    }
}
