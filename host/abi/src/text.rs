//! Values as people write and read them, in flags, system files and CSV.

use crate::{
    Data, FromText, Logic, Packet, Period, Problem, Readable, Type, Value, ValueRef, parse_time,
    problem, without_unit,
};
use std::fmt::{self, Write};

impl Type {
    /// Parses a value. The error says what is wrong and what would be right.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        self.parse_in(text, "")
    }

    /// Parses a value of a port or parameter. A number may be followed by that `unit`.
    pub fn parse_in(self, text: &str, unit: &str) -> Result<Value, String> {
        Ok(self.read(text, unit)?)
    }

    /// As [`parse_in`](Self::parse_in), with the cause and the fix of an error kept apart.
    pub fn read(self, text: &str, unit: &str) -> Result<Value, Problem> {
        let is_number = matches!(self, Self::Unsigned(_) | Self::Signed(_) | Self::F32 | Self::F64);
        if !is_number || unit.is_empty() {
            return self.read_bare(text);
        }
        self.read_bare(without_unit(text.trim(), unit))
            .map_err(|problem| problem.extend_fix(&format!(", in {unit}")))
    }

    fn read_bare(self, text: &str) -> Result<Value, Problem> {
        let trimmed = text.trim();
        let expected = |what: &str| problem!("`{trimmed}` is not a {self} value", "give {what}");
        match self {
            Self::Bool => match trimmed.to_ascii_lowercase().as_str() {
                "0" | "false" => Ok(false.to_value()),
                "1" | "true" => Ok(true.to_value()),
                number => match parse_integer(number) {
                    Some(bit @ (0 | 1)) => Ok((bit == 1).to_value()),
                    _ => Err(expected("0, 1, false or true")),
                },
            },
            Self::Logic => match parse_wires(trimmed).as_deref() {
                Some([wire]) => Ok(wire.to_value()),
                _ => Err(expected("0, 1, Z or X")),
            },
            Self::Unsigned(width) | Self::Signed(width) => {
                let least =
                    if matches!(self, Self::Signed(_)) { -(1i128 << (width - 1)) } else { 0 };
                let most = least + i128::from(self.mask());
                let range = || format!("a whole number from {least} to {most}");
                match parse_integer(trimmed) {
                    Some(n) if (least..=most).contains(&n) => {
                        Ok(Value::Word(n as u64 & self.mask()))
                    }
                    Some(_) => {
                        let range = range();
                        Err(problem!("{trimmed} is out of range for {self}", "give {range}"))
                    }
                    None => Err(expected(&range())),
                }
            }
            Self::F32 | Self::F64 => {
                let malformed = |_| match trimmed.replacen(',', ".", 1).parse::<f64>() {
                    Ok(_) => expected("a number with a decimal point in place of the comma"),
                    Err(_) => expected("a number, like 1.5 or 2e-3"),
                };
                // FMI 2 has wide integers as floats, and the same stimulus must serve for both.
                let is_based = matches!(trimmed.get(..2), Some("0x" | "0X" | "0b" | "0B"));
                let whole =
                    is_based.then(|| parse_integer(trimmed)).flatten().filter(|it| *it <= 1 << 53);
                let whole = whole.map(|whole| whole.to_string());
                let decimal = whole.as_deref().unwrap_or(trimmed);
                let (value, infinite) = if self == Self::F32 {
                    decimal
                        .parse()
                        .map(|x: f32| (x.to_value(), x.is_infinite()))
                        .map_err(malformed)?
                } else {
                    decimal
                        .parse()
                        .map(|x: f64| (x.to_value(), x.is_infinite()))
                        .map_err(malformed)?
                };
                if infinite && trimmed.contains(|c: char| c.is_ascii_digit()) {
                    return Err(problem!(
                        "{trimmed} is out of range for {self}",
                        "give a smaller number"
                    ));
                }
                Ok(value)
            }
            Self::Duration => parse_time(trimmed).map(Value::Word),
            Self::Period => Period::from_text(trimmed).map(|period| period.to_value()),
            Self::Bits(width) => parse_bits(trimmed, width as usize)
                .map(Value::Bytes)
                .ok_or_else(|| expected(&format!("up to {width} binary digits, or hex after 0x"))),
            Self::Logics(width) => parse_vector(trimmed, width as usize)
                .map(|wires| Value::Bytes(wires.iter().map(|&wire| wire as u8).collect()))
                .ok_or_else(|| {
                    expected(&format!("up to {width} of 0, 1, Z and X, or hex after 0x"))
                }),
            Self::Text => Ok(Value::Bytes(text.into())),
            Self::Packet => {
                parse_packet(trimmed).map(|packet| packet.to_value()).ok_or_else(|| {
                    expected("pairs of hex digits, like c0ffee or c0ffee@127.0.0.1:9000")
                })
            }
        }
    }

    /// Shows a value of this type in a form that [`Type::parse`] reads. A packet shows its data alone.
    pub fn show(self, value: ValueRef<'_>) -> Shown<'_> {
        Shown(self, value)
    }
}

/// The result of [`Type::show`].
#[derive(Clone, Copy, Debug)]
pub struct Shown<'a>(Type, ValueRef<'a>);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(ty, value) = *self;
        let bytes = value.bytes();
        match ty {
            Type::Bool | Type::Unsigned(_) => write!(f, "{}", value.word()),
            Type::Logic => Logic::from_value(value).fmt(f),
            Type::Signed(width) => write!(f, "{}", value.signed(width)),
            Type::F32 => write!(f, "{:?}", f32::from_value(value)),
            Type::F64 => write!(f, "{:?}", f64::from_value(value)),
            Type::Duration => Readable(value.word()).fmt(f),
            Type::Period => Period::from_value(value).fmt(f),
            Type::Bits(width) => (0..width as usize).rev().try_for_each(|index| {
                let high = bytes.get(index / 8).is_some_and(|byte| byte >> (index % 8) & 1 == 1);
                f.write_char(if high { '1' } else { '0' })
            }),
            Type::Logics(_) => {
                bytes.iter().rev().try_for_each(|&code| Logic::from_code(code).fmt(f))
            }
            Type::Text => f.write_str(&String::from_utf8_lossy(bytes)),
            Type::Packet => {
                let (_, data) = Packet::split(bytes).unwrap_or_default();
                data.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
        }
    }
}

/// Shows untrusted text on one line of a terminal: control and direction characters are escaped.
#[derive(Clone, Copy, Debug)]
pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}') {
                write!(f, "{}", c.escape_default())
            } else {
                f.write_char(c)
            }
        })
    }
}

/// Decimal, `0x` or `0b`. Spreadsheets and data frames write 3 as `3.0` and 1000 as `1E+03`.
fn parse_integer(text: &str) -> Option<i128> {
    if let Ok(plain) = text.parse::<u64>() {
        return Some(plain.into());
    }
    let text = text.replace('_', "").to_ascii_lowercase();
    let (sign, digits) = text.strip_prefix('-').map_or((1, &*text), |digits| (-1, digits));
    // The parsers below would each take a sign of their own.
    if ["-+", "0x+", "0b+"].iter().any(|signs| text.contains(signs)) {
        return None;
    }
    let magnitude = if let Some(hex) = digits.strip_prefix("0x") {
        u128::from_str_radix(hex, 16).ok()?
    } else if let Some(binary) = digits.strip_prefix("0b") {
        u128::from_str_radix(binary, 2).ok()?
    } else {
        let (digits, exponent) = crate::time::parse_decimal(digits)?;
        let power = 10u128.saturating_pow(exponent.unsigned_abs());
        match exponent {
            0.. => digits.saturating_mul(power),
            _ => digits.is_multiple_of(power).then_some(digits / power)?,
        }
    };
    Some(sign * i128::try_from(magnitude).unwrap_or(i128::MAX))
}

/// The least significant wire comes first in the result.
fn parse_wires(text: &str) -> Option<Vec<Logic>> {
    text.chars().rev().filter(|&c| c != '_').map(Logic::from_char).collect()
}

/// Text that could be either wires or hex, such as `0X10` for four wires, is wires if it fills the width.
fn parse_vector(text: &str, width: usize) -> Option<Vec<Logic>> {
    let plain = parse_wires(text.strip_prefix("0b").unwrap_or(text));
    let mut wires = match text.strip_prefix("0x") {
        Some(hex) if plain.as_ref().is_none_or(|wires| wires.len() != width) => {
            let digits = hex.chars().rev().filter(|&c| c != '_').map(|c| c.to_digit(16));
            let digits = digits.collect::<Option<Vec<u32>>>()?;
            digits
                .iter()
                .flat_map(|digit| (0..4).map(move |bit| (digit >> bit & 1 == 1).into()))
                .collect()
        }
        _ => plain?,
    };
    // As in Verilog, a leading Z or X fills the wires above it.
    let top = *wires.last()?;
    let fits = wires.iter().skip(width).all(|&wire| wire == Logic::Zero);
    wires.resize(width, if top == Logic::One { Logic::Zero } else { top });
    fits.then_some(wires)
}

fn parse_bits(text: &str, width: usize) -> Option<Vec<u8>> {
    // The padding keeps hex from being taken for wires with an X among them.
    let text = match text.split_at_checked(2) {
        Some(("0x" | "0X", hex)) if hex.contains(|c| c != '_') => {
            format!("0x{}{hex}", "0".repeat(width))
        }
        _ => text.to_owned(),
    };
    let mut bytes = vec![0; width.div_ceil(8)];
    for (index, wire) in parse_vector(&text, width)?.iter().enumerate() {
        bytes[index / 8] |= u8::from(wire.to_bool()?) << (index % 8);
    }
    Some(bytes)
}

fn parse_packet(text: &str) -> Option<Packet> {
    let (hex, peer) = text.split_once('@').map_or((text, None), |(hex, peer)| (hex, Some(peer)));
    let hex = hex.strip_prefix("0x").unwrap_or(hex);
    let digits = hex.chars().map(|c| c.to_digit(16)).collect::<Option<Vec<u32>>>()?;
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    let packet =
        Packet::new(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect::<Vec<u8>>());
    match peer {
        Some(peer) => Some(packet.with_peer(peer.parse().ok()?)),
        None => Some(packet),
    }
}
