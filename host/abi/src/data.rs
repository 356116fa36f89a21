//! The Rust types that ports, signals and parameters can carry.

use crate::{Bits, Int, Logic, Logics, Packet, Period, Type, UInt, Value, ValueRef, nanos};
use std::time::Duration;

/// A Rust type that maps to one of the simulator's value types.
///
/// Implement it to send an enum or a newtype through a port.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the type of a port, signal or parameter",
    note = "use bool, a sized integer, f32, f64, String, Duration, Period, Logic, UInt<N>, Int<N>, Bits<N>, Logics<N> or Packet, or implement `Data`"
)]
pub trait Data: Sized + 'static {
    /// The simulator's type.
    const TYPE: Type;

    /// The stored form.
    fn to_value(&self) -> Value;

    /// Reads a value for which `Self::TYPE.holds` is true.
    fn from_value(value: ValueRef<'_>) -> Self;
}

macro_rules! word_data {
    ($([$($generics:tt)*] $rust:ty: $type:expr, |$this:ident| $encode:expr, |$word:ident| $decode:expr;)*) => {$(
        impl<$($generics)*> Data for $rust {
            const TYPE: Type = $type;

            #[inline]
            fn to_value(&self) -> Value {
                let $this = *self;
                Value::Word($encode)
            }

            #[inline]
            fn from_value(value: ValueRef<'_>) -> Self {
                let $word = value.word();
                $decode
            }
        }
    )*};
}

word_data! {
    [] bool: Type::Bool, |v| v.into(), |w| w != 0;
    [] Logic: Type::Logic, |v| v as u64, |w| Logic::from_code(w as u8);
    [] u8: Type::Unsigned(8), |v| v.into(), |w| w as u8;
    [] u16: Type::Unsigned(16), |v| v.into(), |w| w as u16;
    [] u32: Type::Unsigned(32), |v| v.into(), |w| w as u32;
    [] u64: Type::Unsigned(64), |v| v, |w| w;
    [] i8: Type::Signed(8), |v| (v as u8).into(), |w| w as i8;
    [] i16: Type::Signed(16), |v| (v as u16).into(), |w| w as i16;
    [] i32: Type::Signed(32), |v| (v as u32).into(), |w| w as i32;
    [] i64: Type::Signed(64), |v| v as u64, |w| w as i64;
    [] f32: Type::F32, |v| v.to_bits().into(), |w| f32::from_bits(w as u32);
    [] f64: Type::F64, |v| v.to_bits(), |w| f64::from_bits(w);
    [] Duration: Type::Duration, |v| nanos(v), |w| Duration::from_nanos(w);
    [const N: u32] UInt<N>: Type::Unsigned(N), |v| v.get(), |w| UInt::new(w);
    [const N: u32] Int<N>: Type::Signed(N), |v| v.get() as u64 & Self::TYPE.mask(), |w| Int::new(w as i64);
}

impl<const N: usize> Data for Bits<N> {
    const TYPE: Type = Type::Bits(N as u32);

    fn to_value(&self) -> Value {
        Value::Bytes(self.as_bytes().to_vec())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        Self::from_bytes(value.bytes())
    }
}

impl<const N: usize> Data for Logics<N> {
    const TYPE: Type = Type::Logics(N as u32);

    fn to_value(&self) -> Value {
        Value::Bytes(self.0.iter().map(|&wire| wire as u8).collect())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        let wire =
            |index| value.bytes().get(index).map_or(Logic::X, |&code| Logic::from_code(code));
        Self(std::array::from_fn(wire))
    }
}

impl Data for String {
    const TYPE: Type = Type::Text;

    fn to_value(&self) -> Value {
        Value::Bytes(self.as_bytes().to_vec())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        Self::from_utf8_lossy(value.bytes()).into_owned()
    }
}

impl Data for Packet {
    const TYPE: Type = Type::Packet;

    fn to_value(&self) -> Value {
        Value::Bytes(self.encode())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        Self::decode(value.bytes()).unwrap_or_default()
    }
}

impl Data for Period {
    const TYPE: Type = Type::Period;

    fn to_value(&self) -> Value {
        let (numerator, denominator) = self.ratio();
        Value::Bytes([numerator.to_le_bytes(), denominator.to_le_bytes()].concat())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        decode_period(value.bytes()).unwrap_or(Self::SHORTEST)
    }
}

pub(crate) fn decode_period(bytes: &[u8]) -> Option<Period> {
    match bytes.as_chunks() {
        (&[numerator, denominator], []) => {
            Period::new(u64::from_le_bytes(numerator), u64::from_le_bytes(denominator))
        }
        _ => None,
    }
}
