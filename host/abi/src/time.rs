//! Simulated time: whole nanoseconds, exact periods, and their text forms.

use crate::{FromText, Problem, Unit, from_str_by_text, problem};
use std::cmp::Ordering;
use std::fmt;
use std::time::Duration;

/// A simulated instant or duration, in nanoseconds.
pub type Nanos = u64;

const SECOND: u128 = 1_000_000_000;

/// A `Duration` in nanoseconds. One of over 584 years becomes the end of time.
#[inline]
pub fn nanos(duration: Duration) -> Nanos {
    // In wasm, a saturating product is a call of the 128-bit multiplication.
    let fits = duration.as_secs() <= u64::MAX / SECOND as u64;
    let whole = if fits { duration.as_secs() * SECOND as u64 } else { u64::MAX };
    whole.saturating_add(duration.subsec_nanos().into())
}

/// Parses `2s`, `1.5ms`, `1e-3`, `1/60` or `50Hz` exactly, and rounds to the nearest nanosecond.
///
/// A bare number is seconds. A time that is above 0 but under 1 ns is refused.
pub fn parse_time(text: &str) -> Result<Nanos, Problem> {
    let (numerator, denominator) = parse_ratio(text)?;
    let rounded =
        numerator / denominator + u128::from(numerator % denominator >= denominator.div_ceil(2));
    u64::try_from(rounded).map_err(|_| too_long(text))
}

/// An exact period of at least 1 ns, such as 1/60 s, whose multiples never drift.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    numerator: u64,
    denominator: u64,
}

impl Period {
    /// One nanosecond.
    pub const SHORTEST: Self = Self { numerator: 1, denominator: 1 };

    /// `numerator / denominator` nanoseconds, unless that is under 1 ns.
    pub fn new(numerator: u64, denominator: u64) -> Option<Self> {
        (denominator > 0 && numerator >= denominator).then(|| {
            let common = gcd(numerator.into(), denominator.into()) as u64;
            Self { numerator: numerator / common, denominator: denominator / common }
        })
    }

    /// The period in nanoseconds, as a numerator and a denominator in lowest terms.
    pub fn ratio(self) -> (u64, u64) {
        (self.numerator, self.denominator)
    }

    /// `n` periods, rounded to the nearest nanosecond.
    pub fn times(self, n: u64) -> Nanos {
        if self.denominator == 1 {
            return self.numerator.saturating_mul(n);
        }
        let denominator = u128::from(self.denominator);
        let exact = u128::from(self.numerator) * u128::from(n) + denominator / 2;
        u64::try_from(exact / denominator).unwrap_or(Nanos::MAX)
    }

    /// The period in seconds.
    pub fn as_secs_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64 / 1e9
    }

    /// The instants `start`, `start` + 1 period, `start` + 2 periods, and so on.
    pub fn grid(self, start: Nanos) -> Grid {
        Grid {
            instant: start,
            whole: self.numerator / self.denominator,
            fraction: self.numerator % self.denominator,
            denominator: self.denominator,
            carried: self.denominator / 2,
        }
    }
}

impl Ord for Period {
    fn cmp(&self, other: &Self) -> Ordering {
        let cross = |a: &Self, b: &Self| u128::from(a.numerator) * u128::from(b.denominator);
        cross(self, other).cmp(&cross(other, self))
    }
}

impl PartialOrd for Period {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

from_str_by_text!(Period);

impl FromText for Period {
    /// Takes the forms of [`parse_time`], without rounding.
    fn from_text(text: &str) -> Result<Self, Problem> {
        let (numerator, denominator) = parse_ratio(text)?;
        match (u64::try_from(numerator), u64::try_from(denominator)) {
            (Ok(numerator), Ok(denominator)) => Self::new(numerator, denominator)
                .ok_or_else(|| Problem::new("a period cannot be 0", "give 1ns or more")),
            _ if numerator / denominator > u64::MAX.into() => Err(too_long(text)),
            _ => Err(too_precise(text)),
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.denominator == 1 {
            return Readable(self.numerator).fmt(f);
        }
        let (numerator, denominator) =
            (u128::from(self.numerator), u128::from(self.denominator) * SECOND);
        let common = gcd(numerator, denominator);
        write!(f, "{}/{}s", numerator / common, denominator / common)
    }
}

/// Steps through `start + period.times(n)` without dividing.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    instant: Nanos,
    whole: u64,
    fraction: u64,
    denominator: u64,
    carried: u64,
}

impl Grid {
    /// The current point. It is `Nanos::MAX` once the grid has run off the end of time.
    #[inline]
    pub fn instant(&self) -> Nanos {
        self.instant
    }

    /// Moves to the next point and returns it.
    #[inline]
    pub fn advance(&mut self) -> Nanos {
        let gap = self.denominator - self.fraction;
        let carry = self.carried >= gap;
        self.carried = if carry { self.carried - gap } else { self.carried + self.fraction };
        self.instant = self.instant.saturating_add(self.whole + u64::from(carry));
        self.instant
    }

    /// Moves to the first point at or after `time`, and returns how many steps that took.
    #[inline]
    pub fn advance_to(&mut self, time: Nanos) -> u64 {
        if self.instant >= time {
            return 0;
        }
        let [whole, fraction, denominator, carried, distance] =
            [self.whole, self.fraction, self.denominator, self.carried, time - self.instant]
                .map(u128::from);
        let step = whole * denominator + fraction;
        let steps = (distance * denominator - carried).div_ceil(step);
        let total = carried + steps * step;
        self.carried = (total % denominator) as u64;
        let instant = u128::from(self.instant) + total / denominator;
        self.instant = instant.try_into().unwrap_or(Nanos::MAX);
        steps as u64
    }
}

/// Shows a time in seconds with every digit and no unit: `0`, `0.1`, `2.000000001`.
#[derive(Clone, Copy, Debug)]
pub struct Seconds(pub Nanos);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_decimal(f, self.0, 9)
    }
}

/// Shows a time exactly, in the largest unit that it fills: `0s`, `1.5ms`, `20us`.
#[derive(Clone, Copy, Debug)]
pub struct Readable(pub Nanos);

impl fmt::Display for Readable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (places, unit) = match self.0 {
            1..1_000 => (0, "ns"),
            1_000..1_000_000 => (3, "us"),
            1_000_000..1_000_000_000 => (6, "ms"),
            _ => (9, "s"),
        };
        write_decimal(f, self.0, places)?;
        f.write_str(unit)
    }
}

fn write_decimal(f: &mut fmt::Formatter<'_>, value: u64, places: u32) -> fmt::Result {
    let scale = 10u64.pow(places);
    let (mut fraction, mut width) = (value % scale, places as usize);
    write!(f, "{}", value / scale)?;
    if fraction == 0 {
        return Ok(());
    }
    while fraction.is_multiple_of(10) {
        fraction /= 10;
        width -= 1;
    }
    write!(f, ".{fraction:0width$}")
}

/// Nanoseconds as a fraction in lowest terms, which is 0 or at least 1.
fn parse_ratio(text: &str) -> Result<(u128, u128), Problem> {
    let trimmed = text.trim();
    let number = trimmed.trim_end_matches(char::is_alphabetic);
    let unit = &trimmed[number.len()..];
    let malformed =
        || problem!("`{trimmed}` is not a time", "write it like 2s, 1.5ms, 10us, 1/60s or 50Hz");
    let unit = Unit::of_time(if unit.is_empty() { "s" } else { unit }).ok_or_else(malformed)?;
    let picoseconds = u128::from(unit.picoseconds());
    let common = gcd(picoseconds, 1_000);
    let scale = (picoseconds / common, 1_000 / common);
    if number.starts_with('-') {
        return Err(problem!("`{trimmed}` is negative", "a time is 0 or more"));
    }
    let (top, bottom) = number.split_once('/').unwrap_or((number, "1"));
    let mut top = parse_decimal(top).ok_or_else(malformed)?;
    let mut bottom = parse_decimal(bottom).ok_or_else(malformed)?;
    if unit.is_rate() {
        (top, bottom) = (bottom, top);
    }
    if bottom.0 == 0 {
        return Err(problem!("`{trimmed}` divides by zero", "give a finite time"));
    }
    if top.0 == 0 {
        return Ok((0, 1));
    }
    let exponent = top.1 - bottom.1;
    let too_short =
        || problem!("`{trimmed}` is under 1ns, the resolution of time", "give 1ns or more");
    let estimate =
        top.0 as f64 / bottom.0 as f64 * 10f64.powi(exponent) * scale.0 as f64 / scale.1 as f64;
    let power = 10u128.checked_pow(exponent.unsigned_abs());
    let exact = power
        .map(|power| if exponent < 0 { (1, power) } else { (power, 1) })
        .and_then(|power| multiply(power, scale))
        .and_then(|factor| multiply(multiply((top.0, 1), (1, bottom.0))?, factor));
    match exact {
        Some((numerator, denominator)) if numerator >= denominator => Ok((numerator, denominator)),
        Some(_) => Err(too_short()),
        None if estimate < 1.0 => Err(too_short()),
        None if estimate > u64::MAX as f64 => Err(too_long(text)),
        None => Err(too_precise(text)),
    }
}

/// `digits x 10^exponent`. Digits past the 30th, far below a nanosecond, are dropped.
pub(crate) fn parse_decimal(text: &str) -> Option<(u128, i32)> {
    let text = text.trim();
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, mut exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, i32::from(exponent.parse::<i16>().ok()?)),
        None => (text, 0),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    exponent -= i32::from(u16::try_from(fraction.len() - fraction.matches('_').count()).ok()?);
    let mut digits = None;
    for digit in whole.chars().chain(fraction.chars()).filter(|&c| c != '_') {
        let (so_far, digit) = (digits.unwrap_or(0u128), digit.to_digit(10)?);
        if so_far < 10u128.pow(29) {
            digits = Some(so_far * 10 + u128::from(digit));
        } else {
            exponent = exponent.saturating_add(1).min(i16::MAX.into());
        }
    }
    Some((digits?, exponent))
}

fn multiply(a: (u128, u128), b: (u128, u128)) -> Option<(u128, u128)> {
    let (first, second) = (gcd(a.0, b.1), gcd(b.0, a.1));
    Some(((a.0 / first).checked_mul(b.0 / second)?, (a.1 / second).checked_mul(b.1 / first)?))
}

fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

fn too_long(text: &str) -> Problem {
    let text = text.trim();
    problem!("`{text}` is past the end of time, 584 years", "give less")
}

fn too_precise(text: &str) -> Problem {
    let text = text.trim();
    problem!("`{text}` has too many digits to keep exactly", "write a fraction, like 1/60s")
}
