//! FMI's types, and how values pass between them and a model's own.

use crate::{Fmi, FmiType};
use std::borrow::Cow;
use tactus_abi::{Data, Logic, Nanos, Packet, Period, Problem, Type, Value, ValueRef};

/// A value on FMI's side.
#[derive(Clone, Debug, PartialEq)]
pub enum Scalar<'a> {
    /// Of either width.
    Float(f64),
    /// An integer, or 0 or 1 for a Boolean.
    Integer(i128),
    /// A string's UTF-8, or a binary.
    Bytes(Cow<'a, [u8]>),
}

/// The narrowest type that holds every value of `ty`, or the closest to that.
pub fn fmi_type(ty: Type, fmi: Fmi) -> FmiType {
    use FmiType::*;
    let fitting = |all: [FmiType; 4], width: u32| all[(width.max(8) - 1).ilog2() as usize - 2];
    match (ty, fmi) {
        (Type::Bool | Type::Logic, _) => Boolean,
        (Type::F64 | Type::Duration | Type::Period, _) => Float64,
        (Type::Text, _) => String,
        (Type::Unsigned(..=31) | Type::Signed(..=32), Fmi::V2) => Int32,
        (Type::Unsigned(_) | Type::Signed(_) | Type::F32, Fmi::V2) => Float64,
        (Type::Bits(_) | Type::Logics(_) | Type::Packet, Fmi::V2) => String,
        (Type::Unsigned(width), _) => fitting([UInt8, UInt16, UInt32, UInt64], width),
        (Type::Signed(width), _) => fitting([Int8, Int16, Int32, Int64], width),
        (Type::F32, _) => Float32,
        (Type::Bits(_) | Type::Logics(_) | Type::Packet, _) => Binary,
    }
}

/// A model's value of type `ty`, as the type `outer` has it.
#[inline]
pub fn export(outer: FmiType, ty: Type, value: ValueRef<'_>) -> Scalar<'_> {
    let whole = match ty {
        Type::Bool | Type::Unsigned(_) => i128::from(value.word()),
        Type::Signed(width) => value.signed(width).into(),
        Type::Logic if outer == FmiType::Boolean => (value.word() == 1).into(),
        Type::Logic => value.word().into(),
        Type::F32 => return Scalar::Float(f32::from_value(value).into()),
        Type::F64 => return Scalar::Float(f64::from_value(value)),
        Type::Duration => return Scalar::Float(seconds(value.word())),
        Type::Period => return Scalar::Float(period_seconds(Period::from_value(value))),
        _ => return Scalar::Bytes(export_bytes(outer, ty, value)),
    };
    if outer == FmiType::Float64 { Scalar::Float(whole as f64) } else { Scalar::Integer(whole) }
}

fn export_bytes(outer: FmiType, ty: Type, value: ValueRef<'_>) -> Cow<'_, [u8]> {
    match ty {
        Type::Text => value.bytes().into(),
        _ if outer == FmiType::String => ty.show(value).to_string().into_bytes().into(),
        Type::Packet => Packet::split(value.bytes()).unwrap_or_default().1.into(),
        _ => value.bytes().into(),
    }
}

/// The value of type `ty` that an importer means.
#[inline]
pub fn import(outer: FmiType, ty: Type, scalar: Scalar<'_>) -> Result<Value, Problem> {
    match (ty, scalar) {
        (Type::F64, Scalar::Float(x)) => Ok(x.to_value()),
        (Type::F32, Scalar::Float(x)) if (x as f32).is_finite() == x.is_finite() => {
            Ok((x as f32).to_value())
        }
        (Type::Duration, Scalar::Float(x)) if (0.0..1.8e10).contains(&x) => {
            Ok(Value::Word((x * 1e9).round() as Nanos))
        }
        (Type::Period, Scalar::Float(x)) if (1e-9..1.8e10).contains(&x) => {
            Ok(simplest_period(x).to_value())
        }
        (Type::Unsigned(_) | Type::Signed(_), Scalar::Float(x)) if x.fract() == 0.0 => {
            integer(ty, x as i128)
        }
        (_, Scalar::Float(x)) => Err(refusal(format!("{x:?} is no {ty}"), ty)),
        (_, Scalar::Integer(whole)) => integer(ty, whole),
        (_, Scalar::Bytes(bytes)) => import_bytes(outer, ty, &bytes),
    }
}

fn import_bytes(outer: FmiType, ty: Type, bytes: &[u8]) -> Result<Value, Problem> {
    match ty {
        _ if outer == FmiType::String => {
            let text = str::from_utf8(bytes);
            ty.read(
                text.map_err(|_| Problem::new("it is not UTF-8", "encode the text as UTF-8"))?,
                "",
            )
        }
        Type::Packet => Ok(Packet::new(bytes).to_value()),
        _ if ty.holds(ValueRef::Bytes(bytes)) => Ok(Value::Bytes(bytes.into())),
        _ => Err(refusal(format!("these {} bytes are no {ty}", bytes.len()), ty)),
    }
}

/// The least and the greatest value of a type that is a whole number.
pub fn bounds(ty: Type) -> (i128, i128) {
    let least = if let Type::Signed(width) = ty { -(1 << (width - 1)) } else { 0 };
    (least, least + i128::from(ty.mask()))
}

#[inline]
fn integer(ty: Type, whole: i128) -> Result<Value, Problem> {
    let (least, most) = bounds(ty);
    if (least..=most).contains(&whole) {
        return Ok(Value::Word(whole as u64 & ty.mask()));
    }
    Err(refusal(format!("{whole} is out of range for {ty}"), ty))
}

#[cold]
fn refusal(cause: String, ty: Type) -> Problem {
    Problem::new(cause, format!("give {}", wanted(ty)))
}

fn wanted(ty: Type) -> String {
    let (z, x, (least, most)) = (Logic::Z as u8, Logic::X as u8, bounds(ty));
    match ty {
        Type::F32 => "a smaller number".into(),
        Type::Duration => "seconds, from 0 to 1.8e10".into(),
        Type::Period => "seconds, from 1e-9 to 1.8e10".into(),
        Type::Logic => format!("0, 1, {z} for Z or {x} for X"),
        Type::Logics(width) => format!("{width} bytes, each 0, 1, {z} for Z or {x} for X"),
        Type::Bits(width) => format!("{} bytes, with 0 in the spare bits", width.div_ceil(8)),
        _ => format!("a whole number from {least} to {most}"),
    }
}

/// Nanoseconds in seconds.
#[inline]
pub fn seconds(time: Nanos) -> f64 {
    time as f64 / 1e9
}

/// A period in seconds. It takes one division, so that 1/60 s is the double that an importer gets from `1.0 / 60.0`.
pub fn period_seconds(period: Period) -> f64 {
    let (numerator, denominator) = period.ratio();
    numerator as f64 / (denominator as f64 * 1e9)
}

/// The first convergent that is `seconds` to within rounding, which makes `1.0 / 60.0` exact.
fn simplest_period(seconds: f64) -> Period {
    let nanos = seconds * 1e9;
    let (mut rest, mut ratio, mut before) = (nanos, (1.0, 0.0), (0.0, 1.0));
    let mut best = Period::SHORTEST;
    while rest.is_finite() {
        let whole = rest.floor();
        (ratio, before) = ((whole * ratio.0 + before.0, whole * ratio.1 + before.1), ratio);
        if ratio.0 > 1.8e19 {
            break;
        }
        best = Period::new(ratio.0 as u64, ratio.1 as u64).unwrap_or(best);
        if (ratio.0 / ratio.1 - nanos).abs() <= 2.0 * f64::EPSILON * nanos {
            break;
        }
        rest = 1.0 / (rest - whole);
    }
    best
}
