//! Four-state logic, with the truth tables of IEEE 1666.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The state of one wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Logic {
    /// Driven low.
    Zero = 0,
    /// Driven high.
    One = 1,
    /// Not driven.
    Z = 2,
    /// Unknown, or driven both ways.
    #[default]
    X = 3,
}

impl Logic {
    /// The state with this code in the packed encoding. Only the low two bits count.
    #[inline]
    pub fn from_code(code: u8) -> Self {
        [Self::Zero, Self::One, Self::Z, Self::X][usize::from(code & 3)]
    }

    /// The state written as `0`, `1`, `Z` or `X`, in either case.
    pub fn from_char(letter: char) -> Option<Self> {
        "01ZX".find(letter.to_ascii_uppercase()).map(|code| Self::from_code(code as u8))
    }

    /// What a wire shows when both drive it.
    pub fn resolve(self, other: Self) -> Self {
        match (self, other) {
            (Self::Z, driven) | (driven, Self::Z) => driven,
            (a, b) if a == b => a,
            _ => Self::X,
        }
    }

    /// `None` for Z and X.
    pub fn to_bool(self) -> Option<bool> {
        match self {
            Self::Zero => Some(false),
            Self::One => Some(true),
            Self::Z | Self::X => None,
        }
    }
}

impl From<bool> for Logic {
    fn from(high: bool) -> Self {
        if high { Self::One } else { Self::Zero }
    }
}

impl Not for Logic {
    type Output = Self;

    fn not(self) -> Self {
        self ^ Self::One
    }
}

impl BitAnd for Logic {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        match (self, other) {
            (Self::Zero, _) | (_, Self::Zero) => Self::Zero,
            (Self::One, Self::One) => Self::One,
            _ => Self::X,
        }
    }
}

impl BitOr for Logic {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl BitXor for Logic {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        match (self.to_bool(), other.to_bool()) {
            (Some(a), Some(b)) => (a != b).into(),
            _ => Self::X,
        }
    }
}

impl fmt::Display for Logic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["0", "1", "Z", "X"][*self as usize])
    }
}
