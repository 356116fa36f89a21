//! A number of bytes, as people write and read it.

use std::fmt;
use tactus_abi::{FromText, Problem, from_str_by_text, problem};

/// A number of bytes, written like `512`, `64KiB` or `1.5 GB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

from_str_by_text!(Size);

impl FromText for Size {
    fn from_text(text: &str) -> Result<Self, Problem> {
        let text = text.trim();
        let number = text.trim_end_matches(char::is_alphabetic);
        let scale = match &*text[number.len()..].to_lowercase() {
            "" | "b" | "byte" | "bytes" => 1u32,
            "kb" => 1_000,
            "mb" => 1_000_000,
            "gb" => 1_000_000_000,
            "k" | "kib" => 1 << 10,
            "m" | "mib" => 1 << 20,
            "g" | "gib" => 1 << 30,
            _ => 0,
        };
        match number.trim().parse().map(|number: f64| number * f64::from(scale)) {
            Ok(bytes) if (1.0..1e18).contains(&bytes) => Ok(Self(bytes as u64)),
            _ => Err(problem!("`{text}` is not a size", "write it like 4096, 64KiB or 512MiB")),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
            .into_iter()
            .find(|(shift, _)| self.0 > 0 && self.0.trailing_zeros() >= *shift);
        let (shift, unit) = whole.unwrap_or((0, "bytes"));
        write!(f, "{} {unit}", self.0 >> shift)
    }
}
