//! The table of units, and numbers that are written with their unit.

use std::f64::consts::PI;

/// What people and word processors put between a number and its unit.
const SPACES: [char; 4] = [' ', '\u{a0}', '\u{2009}', '\u{202f}'];

/// The SI units in which every other unit is expressed.
pub const BASE_UNITS: [&str; 6] = ["kg", "m", "s", "A", "K", "rad"];

/// A unit that Tactus knows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// Its usual spelling.
    pub symbol: &'static str,
    /// Other spellings of a unit of time.
    words: &'static [&'static str],
    /// Its exponent of each of the [`BASE_UNITS`].
    pub exponents: [i32; 6],
    /// Its size in those units.
    pub factor: f64,
}

const TIME: [i32; 6] = [0, 0, 1, 0, 0, 0];
const RATE: [i32; 6] = [0, 0, -1, 0, 0, 0];

const fn unit(symbol: &'static str, exponents: [i32; 6], factor: f64) -> Unit {
    Unit { symbol, words: &[], exponents, factor }
}

const fn time(symbol: &'static str, words: &'static [&'static str], factor: f64) -> Unit {
    Unit { symbol, words, exponents: TIME, factor }
}

/// Of two symbols that differ only in letter case, the first is meant where the case fits neither.
const UNITS: &[Unit] = &[
    time("s", &["sec", "secs", "seconds"], 1.0),
    time("ms", &["msec", "milliseconds"], 1e-3),
    time("us", &["µs", "μs", "usec", "microseconds"], 1e-6),
    time("ns", &["nsec", "nanoseconds"], 1e-9),
    time("ps", &[], 1e-12),
    time("min", &["minutes"], 60.0),
    time("h", &["hours"], 3_600.0),
    time("d", &[], 86_400.0),
    unit("Hz", RATE, 1.0),
    unit("kHz", RATE, 1e3),
    unit("MHz", RATE, 1e6),
    unit("GHz", RATE, 1e9),
    unit("mHz", RATE, 1e-3),
    unit("1", [0; 6], 1.0),
    unit("%", [0; 6], 0.01),
    unit("g", [1, 0, 0, 0, 0, 0], 1e-3),
    unit("m", [0, 1, 0, 0, 0, 0], 1.0),
    unit("l", [0, 3, 0, 0, 0, 0], 1e-3),
    unit("A", [0, 0, 0, 1, 0, 0], 1.0),
    unit("K", [0, 0, 0, 0, 1, 0], 1.0),
    unit("degC", [0, 0, 0, 0, 1, 0], 1.0),
    unit("rad", [0, 0, 0, 0, 0, 1], 1.0),
    unit("deg", [0, 0, 0, 0, 0, 1], PI / 180.0),
    unit("rpm", [0, 0, -1, 0, 0, 1], PI / 30.0),
    unit("mph", [0, 1, -1, 0, 0, 0], 0.44704),
    unit("N", [1, 1, -2, 0, 0, 0], 1.0),
    unit("Nm", [1, 2, -2, 0, 0, 0], 1.0),
    unit("J", [1, 2, -2, 0, 0, 0], 1.0),
    unit("W", [1, 2, -3, 0, 0, 0], 1.0),
    unit("Pa", [1, -1, -2, 0, 0, 0], 1.0),
    unit("bar", [1, -1, -2, 0, 0, 0], 1e5),
    unit("V", [1, 2, -3, -1, 0, 0], 1.0),
    unit("Ohm", [1, 2, -3, -2, 0, 0], 1.0),
];

const PREFIXES: [(char, f64); 6] =
    [('n', 1e-9), ('u', 1e-6), ('m', 1e-3), ('c', 1e-2), ('k', 1e3), ('M', 1e6)];

impl Unit {
    /// The unit with exactly this symbol, or with an SI prefix before its symbol.
    pub fn find(symbol: &str) -> Option<Self> {
        let exact = |symbol: &str| UNITS.iter().find(|unit| unit.symbol == symbol).copied();
        exact(symbol).or_else(|| {
            PREFIXES.iter().find_map(|&(prefix, scale)| {
                // The day takes no prefix, since `cd` is the candela.
                let unit = exact(symbol.strip_prefix(prefix)?).filter(|unit| unit.symbol != "d")?;
                Some(Self { factor: unit.factor * scale, ..unit })
            })
        })
    }

    /// The unit of time or of frequency with this spelling, in any letter case.
    pub fn of_time(text: &str) -> Option<Self> {
        let mut units = UNITS.iter().filter(|unit| unit.is_rate() || unit.exponents == TIME);
        let lower = text.to_lowercase();
        let is_alike = |unit: &&Self| {
            unit.symbol.eq_ignore_ascii_case(text) || unit.words.contains(&lower.as_str())
        };
        units.clone().find(|unit| unit.symbol == text).or_else(|| units.find(is_alike)).copied()
    }

    /// Whether it is a frequency.
    pub fn is_rate(self) -> bool {
        self.exponents == RATE
    }

    /// The exact length of a unit of time, or of the period of a frequency, in picoseconds.
    pub fn picoseconds(self) -> u64 {
        (if self.is_rate() { 1e12 / self.factor } else { 1e12 * self.factor }).round() as u64
    }
}

/// `5 V` as `5`, if `unit` is V.
pub fn without_unit<'t>(text: &'t str, unit: &str) -> &'t str {
    if unit.is_empty() || text.ends_with(|c: char| c.is_ascii_digit()) && !text.contains(SPACES) {
        return text;
    }
    let start = text.find(|c: char| !c.is_ascii_digit() && !"+-.,\u{2212}".contains(c));
    let (number, suffix) = text.split_at(text.find(SPACES).or(start).unwrap_or_default());
    let is_hex = text.starts_with("0x");
    if !number.is_empty() && !is_hex && plain_unit(suffix) == plain_unit(unit) {
        number
    } else {
        text
    }
}

/// One spelling for each unit. Letter case is kept, because mV is not MV.
pub fn plain_unit(unit: &str) -> String {
    let unit = unit.replace(['°', 'º'], "deg").replace(['µ', 'μ'], "u");
    unit.replace('²', "2").replace('³', "3").replace(SPACES, "").replace('^', "")
}
