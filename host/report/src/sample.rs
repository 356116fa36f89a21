//! One value at one time, and its form in a page.

use serde::ser::{Serialize, SerializeMap, Serializer};
use std::fmt::Write;
use tactus_abi::{Logic, Nanos, Packet, Printable, Type, ValueRef};

/// How many bytes of a string, a packet or a vector are kept.
const MAX_BYTES: usize = 128;

/// JavaScript holds every whole number up to this one.
const MAX_EXACT: u64 = 1 << 53;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub time: Nanos,
    /// Its height in a plot. Z is infinity and X is NaN, so that thinning keeps both.
    pub level: f64,
    /// The value, or the whole length of one that is bytes.
    pub word: u64,
    pub bytes: Option<Box<[u8]>>,
    /// Its place among all the samples that its track was given.
    pub serial: u64,
    /// It is in one stretch with the sample before it, and that stretch has lost samples.
    pub is_merged: bool,
    /// The signal came to it along a curve, and not in a step.
    pub is_gradual: bool,
}

impl Sample {
    #[inline]
    pub fn new(time: Nanos, ty: Type, value: ValueRef<'_>) -> Self {
        let word = match value {
            ValueRef::Word(word) => word,
            ValueRef::Bytes(bytes) => return Self::of_bytes(time, ty, bytes),
        };
        let level = match ty {
            Type::F64 => f64::from_bits(word),
            Type::F32 => f32::from_bits(word as u32).into(),
            Type::Signed(width) => value.signed(width) as f64,
            Type::Duration => word as f64 / 1e9,
            Type::Logic => [0.0, 1.0, f64::INFINITY, f64::NAN][word as usize & 3],
            _ => word as f64,
        };
        Self { time, level, word, ..Self::default() }
    }

    fn of_bytes(time: Nanos, ty: Type, mut bytes: &[u8]) -> Self {
        if ty == Type::Packet {
            bytes = Packet::split(bytes).unwrap_or_default().1;
        }
        let has = |state: Logic| matches!(ty, Type::Logics(_)) && bytes.contains(&(state as u8));
        let level = match (has(Logic::X), has(Logic::Z)) {
            (true, _) => f64::NAN,
            (_, true) => f64::INFINITY,
            _ => bytes.len() as f64,
        };
        let kept = bytes[..bytes.len().min(MAX_BYTES)].into();
        Self { time, level, word: bytes.len() as u64, bytes: Some(kept), ..Self::default() }
    }

    /// Its share of a budget, in which a number counts as 1.
    #[inline]
    pub fn cost(&self) -> usize {
        1 + self.bytes.as_ref().map_or(0, |bytes| bytes.len().div_ceil(8))
    }

    /// The value in words, for a type that is bytes.
    fn label(&self, ty: Type) -> String {
        let bytes = self.bytes.as_deref().unwrap_or_default();
        let more = if self.word > bytes.len() as u64 { "…" } else { "" };
        let hex = |mut text: String, byte: &u8| {
            let _ = write!(text, "{byte:02x}");
            text
        };
        match ty {
            Type::Packet => {
                let data = bytes.iter().fold(String::new(), hex);
                format!("{} B: {data}{more}", self.word)
            }
            Type::Bits(9..) => format!("0x{more}{}", bytes.iter().rev().fold(String::new(), hex)),
            Type::Logics(_) => format!("{more}{}", ty.show(ValueRef::Bytes(bytes))),
            _ => format!("{}{more}", Printable(&ty.show(ValueRef::Bytes(bytes)).to_string())),
        }
    }
}

/// Samples in rising time, as a page gets them.
pub(crate) struct Series {
    pub ty: Type,
    /// How many samples the run has made.
    pub count: u64,
    /// The length of the stretches in which the kept samples were merged, or 0.
    pub resolution: Nanos,
    pub samples: Vec<Sample>,
}

impl Serialize for Series {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (samples, ty) = (self.samples.iter(), self.ty);
        let step =
            |before: &mut Nanos, it: &Sample| Some(it.time - std::mem::replace(before, it.time));
        let joins = samples.clone().map(|it| match (it.is_merged, it.is_gradual) {
            (true, _) => '~',
            (_, true) => '/',
            _ => '_',
        });
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("count", &self.count)?;
        map.serialize_entry("resolution", &self.resolution)?;
        map.serialize_entry("steps", &Vec::from_iter(samples.clone().scan(0, step)))?;
        map.serialize_entry("joins", &String::from_iter(joins))?;
        map.serialize_entry("values", &Vec::from_iter(samples.clone().map(|it| Level(it, ty))))?;
        if self.samples.first().is_some_and(|first| first.bytes.is_some()) {
            map.serialize_entry("labels", &Vec::from_iter(samples.map(|it| it.label(ty))))?;
        }
        map.end()
    }
}

/// A number, or a string for JavaScript's `Number` where JSON would not keep it.
struct Level<'a>(&'a Sample, Type);

impl Serialize for Level<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(&Sample { level, word, .. }, ty) = *self;
        let is_large = level.abs() >= MAX_EXACT as f64;
        match ty {
            _ if level.is_nan() => serializer.serialize_str("NaN"),
            _ if level == f64::INFINITY => serializer.serialize_str("Infinity"),
            _ if level == f64::NEG_INFINITY => serializer.serialize_str("-Infinity"),
            Type::Signed(_) | Type::Unsigned(_) if is_large => {
                serializer.collect_str(&ty.show(ValueRef::Word(word)))
            }
            _ if level.fract() == 0.0 && !is_large => serializer.serialize_i64(level as i64),
            Type::F32 => serializer.serialize_f32(level as f32),
            _ => serializer.serialize_f64(level),
        }
    }
}
