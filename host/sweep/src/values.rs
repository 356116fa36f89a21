//! Lists and ranges of values: `1,2,5`, `1..10`, `0.1..0.5:0.1`, `500us..2ms:500us`.

use crate::grid::{MAX_RUNS, too_many};
use tactus_abi::Unit;
use tactus_error::{Error, Result};

/// The values that a text stands for. A range holds its end, if a step lands on it.
pub(crate) fn expand(text: &str) -> Result<Vec<String>> {
    let (mut values, mut rest) = (Vec::new(), Some(text));
    while let Some(text) = rest.map(str::trim_start) {
        if let Some(inside) = text.strip_prefix('"') {
            let (value, after) = quoted(inside)?;
            values.push(value);
            rest = after;
            continue;
        }
        let (item, after) =
            text.split_once(',').map_or((text, None), |(it, rest)| (it, Some(rest)));
        let item = item.trim();
        let is_numeric =
            item.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
        match item.split_once("..") {
            _ if item.is_empty() => {
                return Err(Error::input("a value is missing")
                    .help("write a list like 1,2,5, and an empty text as \"\""));
            }
            Some((first, others)) if is_numeric => range(item, first, others, &mut values)?,
            _ => values.push(item.into()),
        }
        rest = after;
    }
    Ok(values)
}

/// Adds the form of a range to an error that quotes one of `values` that is like `1:5` or `1-5`.
pub(crate) fn hint<'a>(error: Error, values: impl IntoIterator<Item = &'a String>) -> Error {
    let is_range = |it: &[u8]| matches!(it, [b'0'..=b'9', b':' | b'-', b'0'..=b'9']);
    let mut ranges = values.into_iter().filter(|value| value.as_bytes().windows(3).any(is_range));
    match ranges.any(|value| error.message().contains(&format!("`{value}`"))) {
        true => error.note("a range is written like 1..5, or with a step like 0..1:0.25"),
        false => error,
    }
}

/// The text up to the closing quote, in which two quotes stand for one, and the items after it.
fn quoted(mut text: &str) -> Result<(String, Option<&str>)> {
    let malformed = || {
        Error::input("a quoted value does not end before the next")
            .help("write it like \"a,b\",\"c\", with two quotes for one inside it")
    };
    let mut value = String::new();
    loop {
        let (piece, after) = text.split_once('"').ok_or_else(malformed)?;
        value += piece;
        let Some(more) = after.strip_prefix('"') else {
            return match after.trim_start() {
                "" => Ok((value, None)),
                after => Ok((value, Some(after.strip_prefix(',').ok_or_else(malformed)?))),
            };
        };
        value.push('"');
        text = more;
    }
}

fn range(item: &str, first: &str, others: &str, values: &mut Vec<String>) -> Result<()> {
    let refuse =
        |cause: &str, fix: &str| Error::input(format!("the range `{item}` {cause}")).help(fix);
    let form = "write it as FIRST..LAST:STEP, like 1..10, 0.1..0.5:0.1 or 1ms..10ms:1ms";
    let others = others.strip_prefix('=').unwrap_or(others);
    let (last, step) = others.split_once(':').map_or((others, None), |(it, step)| (it, Some(step)));
    let read = |text| Number::parse(text).ok_or_else(|| refuse("is malformed", form));
    let mut numbers = [read(first)?, read(last)?, read(step.unwrap_or("1"))?];
    if step.is_none() && numbers.iter().any(|it| it.exponent < 0 || !it.unit.is_empty()) {
        return Err(refuse("needs a step", form));
    }
    let unit = share_unit(&mut numbers)
        .ok_or_else(|| refuse("mixes units", "give its two ends and its step the same unit"))?;

    // All three become whole multiples of one power of ten, so that no step rounds.
    let places = numbers.iter().map(|it| -it.exponent).fold(0, i32::max).unsigned_abs();
    let whole = |it: &Number<'_>| {
        let power = 10i128.checked_pow(places.saturating_add_signed(it.exponent));
        let whole = power.and_then(|power| it.digits.checked_mul(power));
        whole
            .filter(|it| it.unsigned_abs() < 10u128.pow(36) && places < 36)
            .ok_or_else(|| refuse("needs over 36 digits", "list its values"))
    };
    let (first, last, step) = (whole(&numbers[0])?, whole(&numbers[1])?, whole(&numbers[2])?);
    if step == 0 || step < 0 && last > first {
        return Err(refuse("never reaches its end", "give a step above 0"));
    }
    let step = if last < first { -step.abs() } else { step.abs() };
    let count = (last - first) / step + 1;
    if count + values.len() as i128 > MAX_RUNS as i128 {
        return Err(too_many(format!("the range `{item}` has {count} values")));
    }
    values.extend((0..count).map(|index| decimal(first + index * step, places) + unit));
    Ok(())
}

/// `digits` times ten to the power `exponent`.
struct Number<'a> {
    digits: i128,
    exponent: i32,
    unit: &'a str,
}

impl<'a> Number<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        let (unit, number) = (&text.trim()[number.len()..], number.trim_end().replace('_', ""));
        let (mantissa, power) = number.split_once(['e', 'E']).unwrap_or((&number, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        // A leading point would let `1...5` pass for a range from 1 to 0.5.
        if !whole.ends_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let exponent =
            i32::from(power.parse::<i16>().ok()?) - i32::try_from(fraction.len()).ok()?;
        Some(Self { digits: format!("{whole}{fraction}").parse().ok()?, exponent, unit })
    }
}

/// Puts the numbers into the unit of the last, which is the step. A bare 0 fits any unit.
fn share_unit<'a>(numbers: &mut [Number<'a>; 3]) -> Option<&'a str> {
    // Only the units of time that are powers of ten of each other can be mixed.
    let power = |unit: &str| {
        let unit = Unit::of_time(unit).filter(|unit| !unit.is_rate() && unit.factor <= 1.0)?;
        Some(unit.picoseconds().ilog10() as i32)
    };
    let unit = numbers[2].unit;
    for number in numbers.iter_mut().filter(|it| it.unit != unit && it.digits != 0) {
        number.exponent += power(number.unit)? - power(unit)?;
    }
    Some(unit)
}

fn decimal(value: i128, places: u32) -> String {
    let (sign, size, scale) = (if value < 0 { "-" } else { "" }, value.abs(), 10i128.pow(places));
    let text = format!("{sign}{}.{:02$}", size / scale, size % scale, places as usize);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::expand;

    #[test]
    fn lists_and_ranges_are_exact() {
        for (text, values) in [
            ("1, 2,5", "1|2|5"),
            ("8..11,0", "8|9|10|11|0"),
            ("1..=3", "1|2|3"),
            ("0.1..0.4:0.1", "0.1|0.2|0.3|0.4"),
            ("-1..1:0.75", "-1|-0.25|0.5"),
            ("3..1", "3|2|1"),
            ("100..0:-50", "100|50|0"),
            ("1e-3..2e-3:5e-4", "0.001|0.0015|0.002"),
            ("500us..1.5ms:0.5ms", "0.5ms|1ms|1.5ms"),
            ("0..1s:500ms", "0ms|500ms|1000ms"),
            ("50Hz..60Hz:10Hz", "50Hz|60Hz"),
            (
                "18446744073709551614..18446744073709551615",
                "18446744073709551614|18446744073709551615",
            ),
            (r#""a,b", "", "1..2","say ""x""",../up"#, r#"a,b||1..2|say "x"|../up"#),
        ] {
            assert_eq!(expand(text).unwrap().join("|"), values, "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (text, cause) in [
            ("", "missing"),
            ("1,,2", "missing"),
            ("1..", "malformed"),
            ("1...5", "malformed"),
            ("0..1.5", "needs a step"),
            ("1ms..5ms", "needs a step"),
            ("1..5ms:1ms", "mixes units"),
            ("1..5:0", "never reaches"),
            ("1..5:-1", "never reaches"),
            ("0..1e30", "limit"),
            ("0..1e300:1e299", "36 digits"),
            ("\"a", "quoted"),
            ("\"a\"b", "quoted"),
        ] {
            let error = expand(text).unwrap_err();
            assert!(error.message().contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn every_value_of_a_random_range_is_the_nearest_float() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..500 {
            let (first, step, steps) =
                (random.i64(-9_999..9_999), random.i64(1..999), random.i64(0..50));
            let text = |thousandths: i64| (thousandths as f64 / 1e3).to_string();
            let last = first + step * steps + random.i64(0..step);
            let values =
                expand(&format!("{}..{}:{}", text(first), text(last), text(step))).unwrap();
            assert_eq!(values, Vec::from_iter((0..=steps).map(|index| text(first + index * step))));
        }
    }

    #[test]
    fn no_text_panics() {
        let pieces = [
            "..",
            ".",
            ":",
            ",",
            "\"",
            "-",
            "0",
            "7",
            "e",
            "e-9",
            "99999999999999999999",
            "ms",
            "µs",
            " ",
        ];
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..20_000 {
            let text = String::from_iter(
                (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]),
            );
            assert!(
                expand(&text)
                    .map_or_else(|error| error.fix().is_some(), |values| !values.is_empty()),
                "{text}"
            );
        }
    }
}
