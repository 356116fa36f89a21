//! A board's ports, as its system file declares them.

use std::fmt;
use tactus_abi::{FromText, Item, ItemKind, Problem, Role, Type, Value, problem};

/// A set of ports is one 64-bit word.
pub const MAX_PORTS: usize = 64;

/// One port of a board.
#[derive(Clone, Debug)]
pub struct Port {
    /// Its name, in the system and in the firmware.
    pub name: String,
    /// Whether the simulation drives it. Otherwise the board does.
    pub to_board: bool,
    /// What passes through it.
    pub carries: Carries,
    /// A register's unit, or empty.
    pub unit: String,
    /// A register's value until it is first written.
    pub start: Option<Value>,
}

/// What passes through a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carries {
    /// A shared register, which is a signal of this type in the simulation.
    Register(Type),
    /// Messages, which are a FIFO of packets there.
    Data,
    /// An event.
    Interrupt,
}

impl Port {
    pub(crate) fn item(&self) -> Item {
        let (kind, ty) = match self.carries {
            Carries::Register(ty) => (ItemKind::Signal, ty),
            Carries::Data => (ItemKind::Fifo(0), Type::Packet),
            Carries::Interrupt => (ItemKind::Event, Type::Bool),
        };
        let role = if self.to_board { Role::Input } else { Role::Output };
        let (name, unit, start) = (self.name.clone(), self.unit.clone(), self.start.clone());
        Item { name, doc: String::new(), unit, role, kind, ty, start }
    }
}

impl FromText for Carries {
    fn from_text(text: &str) -> Result<Self, Problem> {
        use Type::*;
        match (&*text.trim().to_lowercase(), Type::from_name(text)) {
            ("data", _) => Ok(Self::Data),
            ("interrupt", _) => Ok(Self::Interrupt),
            (_, Some(ty @ (Bool | F32 | F64 | Duration | Unsigned(_) | Signed(_)))) => {
                Ok(Self::Register(ty))
            }
            _ => Err(problem!(
                "`{text}` is not a type of a board's port",
                "give data, interrupt, bool, f32, f64, duration, or an integer type like u32 or i16"
            )),
        }
    }
}

impl fmt::Display for Carries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Register(ty) => ty.fmt(f),
            Self::Data => f.write_str("data"),
            Self::Interrupt => f.write_str("interrupt"),
        }
    }
}

/// A stored word as the board sees it: a signed one is extended to 64 bits.
pub(crate) fn widen(ty: Type, word: u64) -> u64 {
    match ty {
        Type::Signed(width) => (((word << (64 - width)) as i64) >> (64 - width)) as u64,
        _ => word,
    }
}

/// The stored form of a board's word, if that is a value of the type.
pub(crate) fn narrow(ty: Type, word: u64) -> Option<u64> {
    Some(word & ty.mask()).filter(|&stored| widen(ty, stored) == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_fits_only_within_its_type() {
        for (ty, word, stored) in [
            (Type::Signed(8), -128, Some(0x80)),
            (Type::Signed(8), -129, None),
            (Type::Signed(8), 128, None),
            (Type::Signed(64), -1, Some(u64::MAX)),
            (Type::Unsigned(8), 255, Some(255)),
            (Type::Unsigned(8), -1, None),
            (Type::Bool, 2, None),
        ] {
            assert_eq!(narrow(ty, word as i64 as u64), stored, "{word} as {ty}");
        }
    }
}
