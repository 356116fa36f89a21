//! A variable of an FMU, and how its name and values look in Tactus.

use tactus_abi::{Nanos, Packet, Period, Value};
pub(crate) use tactus_fmi::FmiType;

/// The size of an array in one direction.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Dimension {
    Fixed(u64),
    /// The value of the variable with this reference.
    Variable(u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// As [`plain_name`] gives it, and unlike any other.
    pub name: String,
    pub doc: String,
    pub unit: String,
    pub reference: u32,
    pub kind: FmiType,
    pub causality: String,
    pub is_continuous: bool,
    /// Its start value may be set before initialisation.
    pub is_settable: bool,
    pub dimensions: Vec<Dimension>,
    /// None, one for all elements, or one for each.
    pub start: Vec<Value>,
    pub min: Option<Value>,
    pub max: Option<Value>,
    /// It has a value only while one of these clocks ticks.
    pub clocks: Vec<u32>,
    /// The period and the first tick of an input clock that the importer must drive.
    pub ticks: Option<(Period, Nanos)>,
}

impl Variable {
    pub fn start_of(&self, element: usize) -> Option<&Value> {
        self.start.get(element).or(self.start.last())
    }
}

/// A name that a port may have: `der(x)` is `der_x`, and `a[1,2]` is `a[1][2]`.
pub(crate) fn plain_name(name: &str) -> String {
    let mut plain = String::new();
    let mut is_index = false;
    for c in name.trim().chars() {
        let starts_part = plain.is_empty() || plain.ends_with('.');
        is_index = c == '[' || is_index && c != ']';
        match c {
            ')' | '\'' => {}
            ' ' if is_index => {}
            ',' if is_index && !starts_part => plain += "][",
            '.' | '[' | ']' if !starts_part => plain.push(c),
            _ => plain.push(if c.is_alphanumeric() { c } else { '_' }),
        }
    }
    // The rest of a name's 256 bytes is for indices.
    plain.truncate(plain.floor_char_boundary(200));
    if plain.is_empty() || plain.ends_with('.') {
        plain.push('_');
    }
    plain
}

/// The period that a number of seconds stands for: 0.016666666666666666 is 1/60 s.
pub(crate) fn period(seconds: f64) -> Option<Period> {
    let (nanos, rate) = (seconds * 1e9, seconds.recip());
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-9 * number;
    match !is_whole(nanos) && is_whole(rate) {
        true => Period::new(1_000_000_000, rate.round() as u64),
        false => Period::new(nanos.round() as u64, 1),
    }
}

/// The bytes of a `Binary` value, which is a packet with no peer.
pub(crate) fn binary(value: &Value) -> &[u8] {
    Packet::split(value.as_ref().bytes()).unwrap_or_default().1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_becomes_one_that_the_kernel_takes() {
        assert_eq!(plain_name("der(body.x[1, 2])"), "der_body.x[1][2]");
        let alphabet = ['a', '.', '[', ']', ',', ' ', '(', ')', '\'', 'é', '-', '\n'];
        for number in 0..alphabet.len().pow(4) {
            let letter = |place| alphabet[number / alphabet.len().pow(place) % alphabet.len()];
            let name: String = (0..4).map(letter).collect();
            assert_eq!(tactus_kernel::check_name(&plain_name(&name)), Ok(()), "{name:?}");
        }
    }

    #[test]
    fn a_rounded_step_becomes_the_exact_one() {
        assert_eq!(period(0.016666666666666666), Period::new(1_000_000_000, 60));
        assert_eq!(period(0.003), Period::new(3_000_000, 1));
        assert_eq!([0.0, -1.0, f64::NAN].map(period), [None; 3]);
    }
}
