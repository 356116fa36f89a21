//! Where a port's bits lie in a register file.

use crate::keys::Shorthand;
use serde::Deserialize;
use tactus_abi::Type;
use tactus_error::{Error, Result};

/// The largest register file.
const MAX_SIZE: u64 = 1 << 30;

/// An entry of `inputs` or `outputs`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    offset: u64,
    #[serde(rename = "type")]
    ty: Option<FieldType>,
    bit: Option<u8>,
    width: Option<u32>,
    #[serde(default)]
    pub unit: String,
}

impl Shorthand for Keys {
    const KEY: &str = "offset";
    const EXPECTED: &str = "an offset in bytes, or a table like { offset = 0x10, bit = 3 }";
}

/// A type, and how many bits it takes.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
struct FieldType(Type, u32);

impl TryFrom<String> for FieldType {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match Type::from_name(&text) {
            Some(Type::Bool) => Ok(Self(Type::Bool, 1)),
            Some(ty @ (Type::Unsigned(bits) | Type::Signed(bits))) => Ok(Self(ty, bits)),
            Some(Type::F32) => Ok(Self(Type::F32, 32)),
            Some(Type::F64) => Ok(Self(Type::F64, 64)),
            _ => Err(format!("`{text}` is not one of bool, u1 to u64, i1 to i64, f32 and f64")),
        }
    }
}

/// What one load or store covers. The offset is a multiple of the size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Register {
    pub offset: usize,
    /// 1, 2, 4 or 8.
    pub bytes: usize,
}

impl Register {
    pub fn end(self) -> usize {
        self.offset + self.bytes
    }

    /// All of its bits.
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - 8 * self.bytes)
    }
}

/// Some bits of a register.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub register: Register,
    pub ty: Type,
    pub shift: u32,
    /// Its bits, in their place.
    pub mask: u64,
}

impl Keys {
    pub fn field(&self) -> Result<Field> {
        let usual = match self.bit {
            Some(_) => FieldType(Type::Bool, 1),
            None => {
                let bits = self.width.unwrap_or(32);
                FieldType(Type::Unsigned(bits), bits)
            }
        };
        let FieldType(ty, bits) = self.ty.unwrap_or(usual);
        let shift = self.bit.map_or(0, u32::from);
        let width = self.width.unwrap_or(match (self.bit, bits) {
            (None, 8 | 16) => bits,
            _ if shift + bits.min(64) > 32 => 64,
            _ => 32,
        });
        let (offset, bytes) = (self.offset, width / 8);
        let (fault, fix) = if ![8, 16, 32, 64].contains(&width) {
            (format!("a register cannot be {width} bits wide"), "give 8, 16, 32 or 64".into())
        } else if shift + bits > width {
            let fault = format!("a {ty} at bit {shift} does not fit a register of {width} bits");
            (fault, "check `type`, `bit` and `width`".into())
        } else if offset >= MAX_SIZE {
            (format!("the offset {offset:#x} is past 1 GiB"), "count from the map's start".into())
        } else if offset % u64::from(bytes) != 0 {
            let fault = format!("a register of {width} bits cannot be at the offset {offset:#x}");
            (fault, format!("give a multiple of {bytes}, or a smaller `width`"))
        } else {
            let register = Register { offset: offset as usize, bytes: bytes as usize };
            return Ok(Field { register, ty, shift, mask: ty.mask() << shift });
        };
        Err(Error::input(fault).help(fix))
    }
}
