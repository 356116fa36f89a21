//! The versions of FMI, and the types of its variables.

use serde::{Deserialize, Serialize};
use std::str::FromStr;
use tactus_abi::Type;

/// A version of the FMI standard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fmi {
    /// FMI 2.0.
    #[serde(rename = "2.0")]
    V2,
    /// FMI 3.0.
    #[default]
    #[serde(rename = "3.0")]
    V3,
}

impl FromStr for Fmi {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim() {
            "2" | "2.0" => Ok(Self::V2),
            "3" | "3.0" => Ok(Self::V3),
            _ => Err(format!("`{text}` is not a version that can be exported; give 2 or 3")),
        }
    }
}

/// A type of the C interface. An enumeration is an integer there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are the standard's")]
pub enum FmiType {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    String,
    Binary,
    Clock,
}

impl FmiType {
    /// In the order of declaration: each with its name in FMI 2 and in FMI 3, and its type.
    pub const ALL: [(Self, &str, &str, Type); 14] = [
        (Self::Float32, "", "Float32", Type::F32),
        (Self::Float64, "Real", "Float64", Type::F64),
        (Self::Int8, "", "Int8", Type::Signed(8)),
        (Self::UInt8, "", "UInt8", Type::Unsigned(8)),
        (Self::Int16, "", "Int16", Type::Signed(16)),
        (Self::UInt16, "", "UInt16", Type::Unsigned(16)),
        (Self::Int32, "Integer", "Int32", Type::Signed(32)),
        (Self::UInt32, "", "UInt32", Type::Unsigned(32)),
        (Self::Int64, "", "Int64", Type::Signed(64)),
        (Self::UInt64, "", "UInt64", Type::Unsigned(64)),
        (Self::Boolean, "Boolean", "Boolean", Type::Bool),
        (Self::String, "String", "String", Type::Text),
        (Self::Binary, "", "Binary", Type::Packet),
        (Self::Clock, "", "Clock", Type::Bool),
    ];

    /// The type that an XML element of this name declares.
    pub fn of(element: &str, is_fmi3: bool) -> Option<Self> {
        if element == "Enumeration" {
            return Some(if is_fmi3 { Self::Int64 } else { Self::Int32 });
        }
        let mut all = Self::ALL.into_iter().filter(|_| !element.is_empty());
        all.find(|kind| element == if is_fmi3 { kind.2 } else { kind.1 }).map(|kind| kind.0)
    }

    /// The name of its XML element, and of the functions that get and set it.
    pub fn name(self, is_fmi3: bool) -> &'static str {
        let (_, in_fmi2, in_fmi3, _) = Self::ALL[self as usize];
        if is_fmi3 || in_fmi2.is_empty() { in_fmi3 } else { in_fmi2 }
    }

    /// The type that its values have in a simulation.
    pub fn ty(self) -> Type {
        Self::ALL[self as usize].3
    }

    /// The bytes of a number or a boolean in the C interface.
    pub fn width(self, is_fmi3: bool) -> usize {
        match self.ty() {
            Type::Signed(bits) | Type::Unsigned(bits) => bits as usize / 8,
            Type::Bool if is_fmi3 => 1,
            Type::Bool | Type::F32 => 4,
            _ => 8,
        }
    }
}
