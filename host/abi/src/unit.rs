//! Numbers that are written with their unit.

use crate::{Type, Value};

/// What people and word processors put between a number and its unit.
const SPACES: [char; 4] = [' ', '\u{a0}', '\u{2009}', '\u{202f}'];

impl Type {
    /// Parses a value of a port or parameter. A number may be followed by that `unit`.
    pub fn parse_in(self, text: &str, unit: &str) -> Result<Value, String> {
        let is_number = matches!(self, Self::Unsigned(_) | Self::Signed(_) | Self::F32 | Self::F64);
        if !is_number || unit.is_empty() {
            return self.parse(text);
        }
        self.parse(without_unit(text.trim(), unit))
            .map_err(|problem| format!("{problem}, in {unit}"))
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
