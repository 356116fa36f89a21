//! Checks every row of a stimulus or reference file, and turns its cells into values.

use super::cells::{MAX_ROW, Row};
use super::decimal::DecimalMark;
use super::doubts::Doubts;
use super::header::{Header, Role};
use crate::formula::unguard;
use crate::{Column, ColumnKind};
use std::borrow::Cow;
use std::path::Path;
use tactus_abi::{Nanos, Seconds, Type, Value, parse_time, without_unit};
use tactus_error::{Error, Result};
use tactus_files::Lines;

/// 31 years. A first row this late holds a Unix time stamp, and the run would wait for it.
const LATEST_START: Nanos = 1_000_000_000 * 1_000_000_000;

/// What is known about a file once it has been read.
pub(super) struct Facts {
    pub columns: Vec<usize>,
    pub end_time: Nanos,
    pub warnings: Vec<String>,
}

/// Gives `store` each row's time, and the input and value of each cell that has one.
pub(super) fn parse(
    path: &Path,
    inputs: &[Column],
    purpose: super::Purpose<'_>,
    mut store: impl FnMut(Nanos, &[(usize, Value)]) -> Result<()>,
) -> Result<Facts> {
    let mut lines = Lines::open(path, purpose.max_bytes, MAX_ROW)?;
    let (header, first) = Header::find(&mut lines, inputs, purpose)?;
    let width = header.roles.iter().rposition(|role| matches!(role, Role::Time | Role::Input(_)));
    let mut parser = Parser {
        path,
        inputs,
        mark: DecimalMark::new(header.separator),
        width: width.unwrap_or_default() + 1,
        header,
        time: None,
        cells: Vec::new(),
    };
    let mut doubts = Doubts::new(inputs, purpose.ranges);
    let (mut in_hand, mut row) = (first.is_some(), first.unwrap_or_default());
    while std::mem::take(&mut in_hand) || row.read(&mut lines)? {
        if parser.is_comment(&mut row) {
            continue;
        }
        row.split(parser.header.separator, &mut lines, parser.header.line_end)?;
        if row.is_blank()
            || parser.time.is_none() && parser.header.take_units(&row, inputs, path)?
        {
            continue;
        }
        let time = parser.row(&row)?;
        doubts.look_at(time, row.line(), &parser.cells);
        store(time, &parser.cells)?;
    }
    parser.mark.finish()?;
    let end_time = parser.time.ok_or_else(|| {
        Error::input(format!("`{}` has a header but no rows", path.display()))
            .help(format!("add a row for each time at which any {} changes", purpose.noun))
    })?;
    let input = |role: &Role| if let Role::Input(input) = role { Some(*input) } else { None };
    let columns = parser.header.roles.iter().filter_map(input).collect();
    Ok(Facts { columns, end_time, warnings: doubts.warnings(path) })
}

struct Parser<'a> {
    path: &'a Path,
    inputs: &'a [Column],
    header: Header,
    /// How many cells a row needs.
    width: usize,
    mark: DecimalMark,
    /// The time of the last row.
    time: Option<Nanos>,
    cells: Vec<(usize, Value)>,
}

impl Parser<'_> {
    /// A row whose first cell is a string, or the mark of a spreadsheet's error, is no comment.
    fn is_comment(&self, row: &mut Row) -> bool {
        let text = row.text.trim_start();
        if !text.starts_with('#') {
            return text.starts_with("```") && !text.contains(self.header.separator);
        }
        if !row.split_alone(self.header.separator) {
            return self.header.time == 0;
        }
        let has_values = (1..row.len()).any(|index| !row.cell(index).trim().is_empty());
        if is_spreadsheet_mark(&row.cell(0), has_values) {
            return false;
        }
        row.len() < self.width || self.header.time == 0
    }

    fn row(&mut self, row: &Row) -> Result<Nanos> {
        self.check_width(row)?;
        let time =
            self.time(row).map_err(|error| error.at(row.place(self.path, self.header.time)))?;
        self.time = Some(time);
        self.cells.clear();
        for index in 0..self.width {
            let Role::Input(input) = self.header.roles[index] else { continue };
            let value = self.value(row, index, &self.inputs[input]);
            if let Some(value) = value.map_err(|error| error.at(row.place(self.path, index)))? {
                self.cells.push((input, value));
            }
        }
        Ok(time)
    }

    fn check_width(&self, row: &Row) -> Result<()> {
        if row.len() < self.width {
            let message = format!("this row ends after {} of {} cells", row.len(), self.width);
            return Err(Error::input(message).at(row.place(self.path, row.len())).help(
                "separate cells as the header does, and keep the separators of empty cells",
            ));
        }
        let is_stray = |&index: &usize| {
            // pandas and R number the rows in a first column that has no name.
            self.header.roles.get(index).is_none_or(|role| *role == Role::Unnamed)
                && !row.cell(index).trim().is_empty()
                && (index > 0 || row.cell(0).parse::<u64>().is_err())
        };
        let Some(index) = (0..row.len()).find(is_stray) else { return Ok(()) };
        let help = if index >= self.width && self.header.separator == ',' {
            "write decimals with a point, and put text that has a comma in quotes"
        } else {
            "name the column in the header, or call it # to have it ignored"
        };
        Err(Error::input("this cell has no column name above it")
            .at(row.place(self.path, index))
            .help(help))
    }

    fn time(&mut self, row: &Row) -> Result<Nanos> {
        let cell = row.cell(self.header.time);
        if cell.trim().is_empty() {
            return Err(Error::input("this row has no time").help("give every row its time"));
        }
        if let Some(error) = foreign_time(cell.trim()) {
            return Err(error);
        }
        let text = self.number(row, self.header.time, cell.trim())?;
        let time = match plain_seconds(&text) {
            Some(time) => time,
            // A sum of floats leaves noise like 2.2e-16 where 0 is meant.
            None if text.parse().is_ok_and(|seconds: f64| seconds.abs() < 1e-12) => 0,
            None if self.time.is_none()
                && text.parse().is_ok_and(|it: f64| it.is_finite() && it >= 1e10) =>
            {
                return Err(Error::input(format!("the first time, {text}, looks like a date in milliseconds or less"))
        .help("time counts from the start of the run; subtract the first time from each, and name the unit, like `time [ms]`"));
            }
            None => parse_time(&text)?,
        };
        match self.time {
            Some(last) if time < last => {
                let (last, time) = (Seconds(last), Seconds(time));
                Err(Error::input(format!("time goes backwards, from {last} s to {time} s"))
                    .help("sort the rows by time"))
            }
            None if time >= LATEST_START => {
                Err(Error::input(format!("the first time, {} s, looks like a date", Seconds(time)))
                    .help(
                        "time counts from the start of the run; subtract the first time from each",
                    ))
            }
            _ => Ok(time),
        }
    }

    fn value(&mut self, row: &Row, index: usize, input: &Column) -> Result<Option<Value>> {
        let cell = row.cell(index);
        let is_event = input.kind == ColumnKind::Event;
        let ty = if is_event { Type::Bool } else { input.ty };
        let text = if ty == Type::Text { unguard(&cell) } else { cell.trim() };
        // `""` is an empty string or packet, unless the file quotes every cell.
        let is_empty_value = matches!(ty, Type::Text | Type::Packet)
            && row.is_quoted(index)
            && !row.is_quoted(self.header.time);
        if text.is_empty() && !is_empty_value {
            return Ok(None);
        }
        let text = match ty {
            Type::Text | Type::Packet | Type::Logic | Type::Bits(_) | Type::Logics(_) => {
                text.into()
            }
            Type::Duration | Type::Period => self.number(row, index, text)?,
            _ => self.number(row, index, without_unit(text, &input.unit))?,
        };
        match ty.read(&text, "") {
            Ok(Value::Word(0)) if is_event => Ok(None),
            Ok(value) => Ok(Some(value)),
            Err(_) if is_event => {
                Err(Error::input(format!("`{}` is an event, so it cannot be `{text}`", input.name))
                    .help("write 1 to notify it, and 0 or nothing otherwise"))
            }
            Err(problem) => Err(Error::from(problem).within(format_args!("`{}`", input.name))),
        }
    }

    /// A number with a decimal point, and with its column's unit of time if it has none itself.
    fn number<'t>(&mut self, row: &Row, index: usize, text: &'t str) -> Result<Cow<'t, str>> {
        let number = self.mark.normalise(text, || row.place(self.path, index))?;
        let unit = self.header.time_units[index];
        let is_bare = !unit.is_empty() && !number.ends_with(char::is_alphabetic);
        Ok(if is_bare { format!("{number}{unit}").into() } else { number })
    }
}

/// Whether a cell that starts with `#` is what a spreadsheet shows for an error or for a number
/// that does not fit, in any language: `#REF!`, `#N/A`, `#NV`, `#BEZUG!` or `####`.
///
/// A comment has a space or a lower-case letter, or is a row with `#` before its time. Marks that
/// could also be a comment's count only in a row that `has_values`.
pub(super) fn is_spreadsheet_mark(cell: &str, has_values: bool) -> bool {
    let word = cell.trim().trim_start_matches('#');
    let is_word =
        word.starts_with(|c: char| c.is_alphabetic() || "¡¿".contains(c)) && !word.contains(' ');
    let is_shouted = is_word && !word.contains(char::is_lowercase);
    is_shouted && (word.ends_with(['!', '?']) || word.contains('/'))
        || has_values && (word.is_empty() || is_shouted || is_word && word.ends_with(['!', '?']))
}

/// The error for a time in a form that other tools write, and that says nothing of when a run starts.
#[inline]
fn foreign_time(cell: &str) -> Option<Error> {
    let (cause, fix) = if cell.starts_with('#') || cell.starts_with("Err:") {
        (
            "a spreadsheet's mark for an error or for a column that is too narrow",
            "mend the cell in the spreadsheet; to make the line a comment, start it with `# `",
        )
    } else if cell.contains(':')
        || ['-', '/', '.']
            .iter()
            .any(|&mark| cell.split(mark).filter(|part| part.parse::<u16>().is_ok()).count() == 3)
    {
        (
            "a date or a time of day",
            "give the seconds from the start of the run, like 1.5; subtract the first time from each",
        )
    } else {
        return None;
    };
    Some(Error::input(format!("the time `{cell}` is {cause}")).help(fix))
}

/// The usual form of a time, which needs no fractions: up to 9 digits on each side of a point.
fn plain_seconds(text: &str) -> Option<Nanos> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if !(1..=9).contains(&whole.len()) || fraction.len() > 9 {
        return None;
    }
    let digits = whole.bytes().chain(fraction.bytes()).try_fold(0, |sum: u64, byte| {
        byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'))
    })?;
    Some(digits * 10u64.pow(9 - fraction.len() as u32))
}
