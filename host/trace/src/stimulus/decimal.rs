//! Tells decimal commas from decimal points, and refuses a file in which they could group thousands.

use std::borrow::Cow;
use tactus_error::{Error, Place, Result};

/// The decimal mark of one file, as its numbers show it.
pub(super) struct DecimalMark {
    separator: char,
    /// The first number that had a mark: the mark, the number and its place.
    first: Option<(char, String, Place)>,
    /// Some number had the mark where it cannot group thousands.
    certain: bool,
}

impl DecimalMark {
    pub fn new(separator: char) -> Self {
        Self { separator, first: None, certain: false }
    }

    /// `number` with a decimal point and a plain minus sign.
    pub fn normalise<'a>(
        &mut self,
        number: &'a str,
        place: impl FnOnce() -> Place,
    ) -> Result<Cow<'a, str>> {
        let plain: Cow<'a, str> = match number.is_ascii() {
            true => number.into(),
            false => number.replace('\u{2212}', "-").into(),
        };
        let Some((whole, fraction)) = plain.split_once(['.', ',']) else { return Ok(plain) };
        let mark = char::from(plain.as_bytes()[whole.len()]);
        let whole = whole.trim_start_matches(['-', '+']);
        if !whole.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(plain);
        }
        if fraction.contains(['.', ',']) {
            return Err(Error::input(format!("`{number}` has more than one point or comma"))
                .at(place())
                .help("write numbers without separators between thousands, like 1234.5"));
        }
        let digits = fraction.bytes().take_while(u8::is_ascii_digit).count();
        self.certain |= digits != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        match &self.first {
            None => self.first = Some((mark, number.into(), place())),
            Some((other, example, at)) if *other != mark => {
                return Err(Error::input("the file has both points and commas in its numbers")
                    .at(place())
                    .note(format!("line {} has `{example}`", at.line))
                    .help("use one decimal mark throughout, and no separators between thousands"));
            }
            Some(_) => {}
        }
        Ok(if mark == ',' { plain.replace(',', ".").into() } else { plain })
    }

    /// Fails if the file is over and its marks could all have grouped thousands.
    pub fn finish(self) -> Result<()> {
        // Semicolons separate cells where the comma is the decimal mark.
        let usual = if self.separator == ';' { ',' } else { '.' };
        match self.first {
            Some((mark, number, place)) if mark != usual && !self.certain => {
                let (whole, fraction) =
                    (number.replace(mark, ""), number.replace(mark, &usual.to_string()));
                Err(Error::input(format!("`{number}` could be a fraction or mean {whole}"))
                    .at(place)
                    .help(format!("write {fraction} or {whole}, and the other numbers alike")))
            }
            _ => Ok(()),
        }
    }
}
