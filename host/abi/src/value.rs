//! Value types, and values as they are stored: a word or bytes.

use crate::{Data, Logic, Packet, Period};
use std::cmp::Ordering;
use std::fmt;

/// The type of a port, signal or parameter. `wit/sim.wit` gives each one's storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// False or true.
    Bool,
    /// 0, 1, Z or X.
    Logic,
    /// An unsigned integer of 1 to 64 bits.
    Unsigned(u32),
    /// A signed integer of 1 to 64 bits.
    Signed(u32),
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// Whole nanoseconds.
    Duration,
    /// A vector of that many bits.
    Bits(u32),
    /// A vector of that many four-state wires.
    Logics(u32),
    /// UTF-8 text.
    Text,
    /// Bytes and a peer.
    Packet,
    /// An exact [`Period`].
    Period,
}

/// A value whose [`Type`] is known from its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// A value of a type for which [`Type::is_word`] holds.
    Word(u64),
    /// A value of any other type.
    Bytes(Vec<u8>),
}

/// A borrowed [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueRef<'a> {
    /// A value of a type for which [`Type::is_word`] holds.
    Word(u64),
    /// A value of any other type.
    Bytes(&'a [u8]),
}

impl Type {
    /// The widest vector.
    pub const MAX_WIDTH: u32 = 65_536;

    /// The type that `Display` writes as `name`, such as `u8` or `logic[4]`, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        use Type::*;
        let name = name.trim().to_lowercase();
        let vector = |prefix: &str| name.strip_prefix(prefix)?.strip_suffix(']')?.parse().ok();
        let integer = |prefix: char| name.strip_prefix(prefix)?.parse().ok();
        let mut plain = [Bool, Logic, F32, F64, Duration, Text, Packet, Period].into_iter();
        (plain.find(|ty| ty.to_string() == name))
            .or_else(|| integer('u').map(Unsigned).or(integer('i').map(Signed)))
            .or_else(|| vector("bits[").map(Bits).or(vector("logic[").map(Logics)))
            .filter(|ty| ty.is_valid())
    }

    /// Whether values are stored in a word rather than in bytes.
    #[inline]
    pub const fn is_word(self) -> bool {
        !matches!(self, Self::Bits(_) | Self::Logics(_) | Self::Text | Self::Packet | Self::Period)
    }

    /// Whether the width, if there is one, is within its limits.
    pub fn is_valid(self) -> bool {
        match self {
            Self::Unsigned(width) | Self::Signed(width) => (1..=64).contains(&width),
            Self::Bits(width) | Self::Logics(width) => (1..=Self::MAX_WIDTH).contains(&width),
            _ => true,
        }
    }

    /// The largest word that is a value of this type.
    pub const fn mask(self) -> u64 {
        match self {
            Self::Bool => 1,
            Self::Logic => 3,
            Self::F32 => u32::MAX as u64,
            Self::Unsigned(width @ 1..64) | Self::Signed(width @ 1..64) => (1 << width) - 1,
            _ => u64::MAX,
        }
    }

    /// Whether `value` is a value of this type.
    pub fn holds(self, value: ValueRef<'_>) -> bool {
        let bytes = match value {
            ValueRef::Word(word) => return self.is_word() && word <= self.mask(),
            ValueRef::Bytes(bytes) => bytes,
        };
        match self {
            Self::Bits(width) => {
                let spare = width.wrapping_neg() % 8;
                bytes.len() == width.div_ceil(8) as usize
                    && bytes.last().is_some_and(|last| last.leading_zeros() >= spare)
            }
            Self::Logics(width) => {
                bytes.len() == width as usize && bytes.iter().all(|&code| code <= 3)
            }
            Self::Text => str::from_utf8(bytes).is_ok(),
            Self::Packet => Packet::split(bytes).is_some(),
            Self::Period => crate::data::decode_period(bytes).is_some(),
            _ => false,
        }
    }

    /// The start value of a signal that declares none: zero or empty, or X for logic.
    pub fn initial(self) -> Value {
        match self {
            Self::Logic | Self::Logics(_) => self.filled(Logic::X),
            Self::Bits(width) => Value::Bytes(vec![0; width.div_ceil(8) as usize]),
            Self::Text | Self::Packet => Value::Bytes(Vec::new()),
            Self::Period => Period::SHORTEST.to_value(),
            _ => Value::Word(0),
        }
    }

    /// The value of a logic or logic vector type with every wire in `state`.
    pub fn filled(self, state: Logic) -> Value {
        match self {
            Self::Logics(width) => Value::Bytes(vec![state as u8; width as usize]),
            _ => Value::Word(state as u64),
        }
    }

    /// Orders two values of a numeric or time type. Other types, and NaN, have no order.
    pub fn compare(self, a: ValueRef<'_>, b: ValueRef<'_>) -> Option<Ordering> {
        match self {
            Self::Unsigned(_) | Self::Duration => Some(a.word().cmp(&b.word())),
            Self::Signed(width) => Some(a.signed(width).cmp(&b.signed(width))),
            Self::F32 => f32::from_value(a).partial_cmp(&f32::from_value(b)),
            Self::F64 => f64::from_value(a).partial_cmp(&f64::from_value(b)),
            Self::Period => Some(Period::from_value(a).cmp(&Period::from_value(b))),
            _ => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Logic => f.write_str("logic"),
            Self::Unsigned(width) => write!(f, "u{width}"),
            Self::Signed(width) => write!(f, "i{width}"),
            Self::F32 => f.write_str("f32"),
            Self::F64 => f.write_str("f64"),
            Self::Duration => f.write_str("duration"),
            Self::Bits(width) => write!(f, "bits[{width}]"),
            Self::Logics(width) => write!(f, "logic[{width}]"),
            Self::Text => f.write_str("string"),
            Self::Packet => f.write_str("packet"),
            Self::Period => f.write_str("period"),
        }
    }
}

impl Value {
    /// Borrows the value.
    #[inline]
    pub fn as_ref(&self) -> ValueRef<'_> {
        match self {
            Self::Word(word) => ValueRef::Word(*word),
            Self::Bytes(bytes) => ValueRef::Bytes(bytes),
        }
    }

    /// Takes on `value`, in the memory that it already has.
    #[inline]
    pub fn assign(&mut self, value: ValueRef<'_>) {
        match (&mut *self, value) {
            (Self::Bytes(old), ValueRef::Bytes(new)) => new.clone_into(old),
            _ => *self = value.to_value(),
        }
    }
}

impl<'a> ValueRef<'a> {
    /// Copies the value.
    #[inline]
    pub fn to_value(self) -> Value {
        match self {
            Self::Word(word) => Value::Word(word),
            Self::Bytes(bytes) => Value::Bytes(bytes.to_vec()),
        }
    }

    /// The word, or 0 for bytes.
    #[inline]
    pub fn word(self) -> u64 {
        match self {
            Self::Word(word) => word,
            Self::Bytes(_) => 0,
        }
    }

    /// The word as a signed integer of `width` bits.
    #[inline]
    pub fn signed(self, width: u32) -> i64 {
        let spare = 64 - width.clamp(1, 64);
        (self.word() << spare) as i64 >> spare
    }

    /// The bytes, or none for a word.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Self::Word(_) => &[],
            Self::Bytes(bytes) => bytes,
        }
    }
}
