//! Compares values, and remembers the first and the worst that were wrong.

use std::fmt::Write;
use tactus_abi::{
    Data, Nanos, Packet, Problem, Readable, Type, Value, ValueRef, parse_time, problem,
};
use tactus_error::Result;
use tactus_spec::Expectation;

/// A value in a message is cut after this many bytes.
const MAX_SHOWN: usize = 200;

/// Whether values of this type have a distance.
pub(crate) fn is_number(ty: Type) -> bool {
    matches!(ty, Type::Unsigned(_) | Type::Signed(_) | Type::F32 | Type::F64 | Type::Duration)
}

/// A number or a boolean as a float. A duration is in seconds.
#[inline]
pub(crate) fn float(ty: Type, value: ValueRef<'_>) -> f64 {
    match ty {
        Type::F64 => f64::from_value(value),
        Type::F32 => f32::from_value(value).into(),
        Type::Signed(width) => value.signed(width) as f64,
        Type::Duration => value.word() as f64 / 1e9,
        _ => value.word() as f64,
    }
}

/// How far apart two values of a whole type are, exactly.
fn steps(ty: Type, a: ValueRef<'_>, b: ValueRef<'_>) -> u64 {
    match ty {
        Type::Signed(width) => a.signed(width).abs_diff(b.signed(width)),
        _ => a.word().abs_diff(b.word()),
    }
}

/// How far apart two values are. Those that differ and have no distance are infinitely far apart.
#[inline]
pub(crate) fn distance(ty: Type, a: ValueRef<'_>, b: ValueRef<'_>) -> f64 {
    let apart = |is_same| if is_same { 0.0 } else { f64::INFINITY };
    match ty {
        Type::F32 | Type::F64 => {
            let (a, b) = (float(ty, a), float(ty, b));
            let gap = (a - b).abs();
            if gap.is_nan() { apart(a == b || a.is_nan() && b.is_nan()) } else { gap }
        }
        Type::Unsigned(_) | Type::Signed(_) => steps(ty, a, b) as f64,
        Type::Duration => steps(ty, a, b) as f64 / 1e9,
        // A trace has a packet's data without its peer.
        Type::Packet => {
            let [a, b] = [a, b].map(|it| Packet::split(it.bytes()).unwrap_or_default().1);
            apart(a == b)
        }
        _ => apart(a == b),
    }
}

/// How far a number may be from the one that is wanted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tolerance {
    absolute: f64,
    relative: f64,
}

impl Tolerance {
    /// Reads `tolerance` and `relative_tolerance`, for signals of these types.
    pub fn read(expectation: &Expectation, types: &[Type]) -> Result<Self> {
        let read = |key, may_be_time: bool| {
            let amount = expectation.parse(key, |text| {
                if !types.iter().copied().any(is_number) {
                    return Err(Problem::new(
                        "only numbers have a tolerance",
                        "leave the line out",
                    ));
                }
                let time = || parse_time(text).ok().filter(|_| may_be_time);
                let number = text.trim().parse().ok().or_else(|| Some(time()? as f64 / 1e9));
                number.filter(|number| (0.0..f64::INFINITY).contains(number)).ok_or_else(|| {
                    problem!("`{text}` is not a tolerance", "give a number of 0 or more, like 0.01")
                })
            });
            amount.map(Option::unwrap_or_default)
        };
        let is_time = types.iter().all(|&ty| ty == Type::Duration || !is_number(ty));
        let absolute = read("tolerance", is_time)?;
        Ok(Self { absolute, relative: read("relative_tolerance", false)? })
    }

    fn around(&self, ty: Type, wanted: ValueRef<'_>) -> f64 {
        let wanted = float(ty, wanted).abs();
        match is_number(ty) && wanted.is_finite() {
            true => (self.absolute + self.relative * wanted).min(f64::MAX),
            false => 0.0,
        }
    }

    #[inline]
    pub fn accepts(&self, ty: Type, found: ValueRef<'_>, wanted: ValueRef<'_>) -> bool {
        let allowed = self.around(ty, wanted);
        match ty {
            Type::Unsigned(_) | Type::Signed(_) => steps(ty, found, wanted) <= allowed as u64,
            _ => distance(ty, found, wanted) <= allowed,
        }
    }

    /// `21.0 +/- 0.5`.
    pub fn show(&self, ty: Type, wanted: ValueRef<'_>) -> String {
        match self.around(ty, wanted) {
            0.0 => show(ty, wanted),
            allowed => format!("{} +/- {}", show(ty, wanted), amount(ty, allowed)),
        }
    }
}

pub(crate) fn show(ty: Type, value: ValueRef<'_>) -> String {
    let mut text = ty.show(value).to_string();
    if text.len() > MAX_SHOWN {
        text.truncate(text.floor_char_boundary(MAX_SHOWN));
        text += "...";
    }
    // `Debug` shows what makes like-looking strings differ, such as a combining accent.
    if matches!(ty, Type::Text | Type::Packet) { format!("{text:?}") } else { text }
}

/// A distance, to 6 digits.
pub(crate) fn amount(ty: Type, distance: f64) -> String {
    let rounded: f64 = format!("{distance:.5e}").parse().unwrap_or(distance);
    let text = format!("{rounded:?}");
    format!("{}{}", text.trim_end_matches(".0"), if ty == Type::Duration { " s" } else { "" })
}

/// A wrong value, or a FIFO's item or an event that is missing or one too many.
pub(crate) struct Miss {
    pub time: Nanos,
    pub found: Option<Value>,
    pub wanted: Option<Value>,
}

/// The earliest miss of one item, and the number that was furthest off.
#[derive(Default)]
pub(crate) struct Misses {
    pub first: Option<Miss>,
    /// The distance, the time and the value.
    worst: Option<(f64, Nanos, u64)>,
}

impl Misses {
    pub fn add(
        &mut self,
        ty: Type,
        time: Nanos,
        found: Option<ValueRef<'_>>,
        wanted: Option<ValueRef<'_>>,
    ) {
        if self.first.as_ref().is_none_or(|first| time < first.time) {
            let [found, wanted] = [found, wanted].map(|value| value.map(ValueRef::to_value));
            self.first = Some(Miss { time, found, wanted });
        }
        if let Some((found, wanted)) = found.zip(wanted).filter(|_| is_number(ty)) {
            let distance = distance(ty, found, wanted);
            if self.worst.is_none_or(|(worst, ..)| distance > worst) {
                self.worst = Some((distance, time, found.word()));
            }
        }
    }

    /// The words on the worst value, to follow those on the first.
    pub fn worst(&self, ty: Type) -> String {
        let Some((distance, time, word)) = self.worst else { return String::new() };
        let found = show(ty, ValueRef::Word(word));
        let mut text = format!("; the worst is {found} at {}", Readable(time));
        if distance.is_finite() {
            let _ = write!(text, ", off by {}", amount(ty, distance));
        }
        text
    }
}
