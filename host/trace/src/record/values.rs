//! Formats times and values into a buffer, faster than `Display` does.

use std::io::Write;
use tactus_abi::{Nanos, Packet, Type, ValueRef};

pub(super) fn integer(out: &mut Vec<u8>, number: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// The same text as [`tactus_abi::Seconds`].
pub(super) fn seconds(out: &mut Vec<u8>, time: Nanos) {
    const SECOND: Nanos = 1_000_000_000;
    integer(out, time / SECOND);
    if !time.is_multiple_of(SECOND) {
        // The leading 1 keeps the fraction's zeros, and then makes way for the point.
        let point = out.len();
        integer(out, (SECOND + time % SECOND) as u32);
        out[point] = b'.';
        while out.pop_if(|digit| *digit == b'0').is_some() {}
    }
}

/// A value in a form that [`Type::parse`] reads back exactly. Text is not escaped.
pub(super) fn value(out: &mut Vec<u8>, ty: Type, value: ValueRef<'_>) {
    let mut floats = ryu::Buffer::new();
    match ty {
        Type::Bool | Type::Unsigned(_) => integer(out, value.word()),
        Type::Signed(width) => integer(out, value.signed(width)),
        Type::F32 => out.extend(floats.format(f32::from_bits(value.word() as u32)).as_bytes()),
        Type::F64 => out.extend(floats.format(f64::from_bits(value.word())).as_bytes()),
        Type::Duration => seconds(out, value.word()),
        Type::Packet => {
            let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
            let (_, data) = Packet::split(value.bytes()).unwrap_or_default();
            out.extend(data.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
        }
        _ => display(out, ty.show(value)),
    }
}

pub(super) fn display(out: &mut Vec<u8>, shown: impl std::fmt::Display) {
    // Writing to a `Vec` cannot fail.
    let _ = write!(out, "{shown}");
}
