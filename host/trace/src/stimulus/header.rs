//! Finds a stimulus file's header, and matches its names and units to the inputs.

use super::Purpose;
use super::cells::{MAX_CELLS, Row};
use super::parse::is_spreadsheet_mark;
use crate::Column;
use crate::formula::unguard;
use std::collections::{HashMap, HashSet};
use std::path::Path;
use tactus_abi::{Type, Unit, plain_unit};
use tactus_error::{Error, Result, one_of, suggest};
use tactus_files::{Lines, is_binary, not_text};

/// How many lines of titles and comments may stand above the header.
const MAX_PREAMBLE: usize = 1_000;

/// A column with one of these names is ignored, unless an input has the name.
const REMARKS: [&str; 6] = ["comment", "comments", "note", "notes", "remark", "remarks"];

/// What a column of the file is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    /// An index into the inputs.
    Input(usize),
    /// The name starts with `#`, or is one of [`REMARKS`].
    Remark,
    Unnamed,
}

pub(super) struct Header {
    pub separator: char,
    pub line_end: &'static str,
    pub roles: Vec<Role>,
    /// For each column of times, the unit of a bare number; empty for seconds.
    pub time_units: Vec<&'static str>,
    /// The index of the time column.
    pub time: usize,
}

impl Header {
    /// Reads up to the header, and returns it with the row after it if that was read too.
    pub fn find(
        lines: &mut Lines,
        inputs: &[Column],
        purpose: Purpose<'_>,
    ) -> Result<(Self, Option<Row>)> {
        let path = lines.path().to_owned();
        let names = Names::new(inputs, purpose);
        let mut separators = vec![',', ';', '\t'];
        let (mut row, mut comment) = (Row::default(), None::<Row>);
        // The most header-like line so far, and what is wrong with it.
        let mut nearest: Option<(u8, Error)> = None;
        while lines.number() <= MAX_PREAMBLE && row.read(lines)? {
            let text = row.text.trim().trim_matches(['"', '\u{feff}']);
            if is_binary(text) {
                return Err(nearest
                    .filter(|near| near.0 > 0)
                    .map_or(not_text(&path), |near| near.1));
            }
            if text.is_empty() {
                continue;
            }
            if let Some(separator) = declared_separator(&row.text) {
                separators = vec![separator];
                continue;
            }
            let is_comment = text.starts_with('#');
            let is_data = text.starts_with(|c: char| c.is_ascii_digit());
            let (separator, has_time, known) = names.best_split(&mut row, &separators);
            if row.text.len() >= MAX_CELLS
                && separators.iter().any(|&it| row.text.matches(it).count() >= MAX_CELLS)
            {
                return Err(Error::input(format!("this row has more than {MAX_CELLS} cells"))
                    .at(row.place_of(&path, 0..1))
                    .help("check that this is the right file"));
            }
            // A first column called `#` numbers the rows; it does not start a comment.
            if has_time && known > 0 && (!is_comment || row.cell(0) == "#") {
                return Ok((Self::new(&row, separator, &names, &path)?, None));
            }
            if is_comment {
                comment = Some(row.clone());
                continue;
            }
            if let Some(header) = comment
                .take()
                .and_then(|above| Self::in_comment(above, is_data, &names, &separators, &path))
            {
                return Ok((header?, Some(row)));
            }
            let rank = if has_time && row.len() > 1 { 2 } else { u8::from(has_time || known > 0) };
            if nearest.as_ref().is_none_or(|near| rank > near.0) {
                let unknown = has_time.then(|| Self::new(&row, separator, &names, &path).err());
                let error =
                    unknown.flatten().unwrap_or_else(|| no_header(&row, has_time, &names, &path));
                nearest = Some((rank, error));
            }
        }
        if lines.number() > MAX_PREAMBLE && nearest.as_ref().is_none_or(|near| near.0 == 0) {
            let message =
                format!("`{}` has no header in its first {MAX_PREAMBLE} lines", path.display());
            return Err(Error::input(message)
                .help(format!("remove the lines above the header, or {}", names.example())));
        }
        Err(nearest.map(|near| near.1).unwrap_or_else(|| {
            Error::input(format!("`{}` has no header and no rows", path.display()))
                .help(names.example())
        }))
    }

    /// The header in a line that starts with `#`, if the line after it is none.
    ///
    /// NumPy writes its header as a comment, above a row that `is_data`. A user who wants the
    /// first column ignored starts its name with `#`.
    fn in_comment(
        mut row: Row,
        is_data: bool,
        names: &Names<'_>,
        separators: &[char],
        path: &Path,
    ) -> Option<Result<Self>> {
        let mut bare = row.clone();
        bare.text = bare.text.replacen('#', " ", 1);
        let (separator, true, 1..) = names.best_split(&mut bare, separators) else { return None };
        let numpy = Self::new(&bare, separator, names, path);
        let starts_a_name = !row.text.trim_start().starts_with("# ");
        if numpy.is_err()
            && starts_a_name
            && let (separator, true, 1..) = names.best_split(&mut row, separators)
        {
            return Some(Self::new(&row, separator, names, path));
        }
        is_data.then_some(numpy)
    }

    fn new(row: &Row, separator: char, names: &Names<'_>, path: &Path) -> Result<Self> {
        let mut header = Self {
            separator,
            line_end: row.line_end(),
            roles: Vec::new(),
            time_units: vec![""; row.len()],
            time: names.time_column(row).unwrap_or_default(),
        };
        let mut seen = HashSet::new();
        for index in 0..row.len() {
            let cell = row.cell(index);
            let name = unguard(cell.trim());
            let here = |error: Error| error.at(row.place(path, index));
            let (role, unit) = match name {
                _ if index == header.time => (Role::Time, time_name(name).unwrap_or_default()),
                "" => (Role::Unnamed, ""),
                _ if name == "#N/A"
                    || name.starts_with('#')
                        && name.ends_with(['!', '?'])
                        && is_spreadsheet_mark(name, false) =>
                {
                    return Err(here(Error::input(format!("this column's name, `{name}`, is a spreadsheet's mark for an error"))
.help("mend the cell in the spreadsheet; to have the column ignored, start its name with `# `")));
                }
                _ if name.starts_with('#') => (Role::Remark, ""),
                _ if REMARKS.contains(&&*loosen(name)) && names.matches(name).is_none() => {
                    (Role::Remark, "")
                }
                _ => {
                    let (input, unit) = names.resolve(name).map_err(here)?;
                    if !seen.insert(input) {
                        let name = &names.inputs[input].name;
                        let error = Error::input(format!("`{name}` has two columns"));
                        return Err(here(error.help("remove one of them")));
                    }
                    (Role::Input(input), unit)
                }
            };
            header.roles.push(role);
            header.set_unit(index, unit, names.inputs).map_err(here)?;
        }
        Ok(header)
    }

    /// Takes `row` as a row of units if it is one, as many loggers write below the names.
    pub fn take_units(&mut self, row: &Row, inputs: &[Column], path: &Path) -> Result<bool> {
        let unit = |index| row.cell(index).trim_matches(['[', ']', '(', ')', ' ']).to_owned();
        let has_number = || (0..row.len()).any(|index| unit(index).parse::<f64>().is_ok());
        let time = unit(self.time);
        if time_unit(&time).is_none() && (time != "-" || has_number()) {
            return Ok(false);
        }
        for index in 0..self.roles.len() {
            self.set_unit(index, &unit(index), inputs)
                .map_err(|error| error.at(row.place(path, index)))?;
        }
        Ok(true)
    }

    fn set_unit(&mut self, index: usize, unit: &str, inputs: &[Column]) -> Result<()> {
        if matches!(unit, "" | "-") {
            return Ok(());
        }
        match self.roles[index] {
            Role::Remark | Role::Unnamed => {}
            Role::Input(input) if !matches!(inputs[input].ty, Type::Duration | Type::Period) => {
                let Column { name, unit: wanted, .. } = &inputs[input];
                if !wanted.is_empty() && plain_unit(unit) != plain_unit(wanted) {
                    let message = format!("`{name}` takes {wanted}, but this column is in {unit}");
                    return Err(Error::input(message).help(format!(
                        "convert the values to {wanted}, and name the column `{name} [{wanted}]`"
                    )));
                }
            }
            Role::Time | Role::Input(_) => {
                let unit = time_unit(unit).ok_or_else(|| {
                    Error::input(format!("`{unit}` is not a unit of time"))
                        .help("use one of `s`, `ms`, `us`, `ns`, `min`, `h`")
                })?;
                self.time_units[index] = if unit == "s" { "" } else { unit };
            }
        }
        Ok(())
    }
}

fn no_header(row: &Row, has_time: bool, names: &Names<'_>, path: &Path) -> Error {
    let error = Error::input(match has_time {
        true => format!("the header names no {}", names.purpose.noun),
        false => "the file has no header with a `time` column".into(),
    });
    error.at(row.place_of(path, 0..row.text.len())).help(names.example())
}

/// The inputs, by their exact names and by their names as people retype them.
struct Names<'a> {
    inputs: &'a [Column],
    purpose: Purpose<'a>,
    exact: HashMap<&'a str, usize>,
    loose: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    fn new(inputs: &'a [Column], purpose: Purpose<'a>) -> Self {
        let mut names = Self { inputs, purpose, exact: HashMap::new(), loose: HashMap::new() };
        for (index, input) in inputs.iter().enumerate() {
            names.exact.insert(&input.name, index);
            names.loose.entry(loosen(&input.name)).or_default().push(index);
        }
        names
    }

    /// The inputs that a header cell may mean, and the unit in it.
    fn matches<'c>(&self, cell: &'c str) -> Option<(&[usize], &'c str)> {
        [(cell, ""), split_unit(cell)].into_iter().find_map(|(name, unit)| {
            let exact = self.exact.get(name).map(std::slice::from_ref);
            Some((exact.or_else(|| Some(self.loose.get(&loosen(name))?))?, unit))
        })
    }

    fn resolve<'c>(&self, cell: &'c str) -> Result<(usize, &'c str)> {
        match self.matches(cell) {
            Some((&[input], unit)) => Ok((input, unit)),
            Some((several, _)) => {
                let names = one_of(several.iter().map(|&input| &self.inputs[input].name));
                Err(Error::input(format!("`{cell}` could mean any of {names}"))
                    .help("spell the name exactly"))
            }
            None => {
                let name = split_unit(cell).0;
                if let Some(reason) = (self.purpose.why_not)(name) {
                    let message = format!("`{name}` takes no stimulus, because {reason}");
                    return Err(Error::input(message).help(
                        "a stimulus drives only inputs with no connection\n\
                         to have a column ignored, start its name with #",
                    ));
                }
                let names = self.inputs.iter().map(|input| &input.name);
                let noun = self.purpose.noun;
                let tail = format!(".{}", loosen(name));
                let help = match names.clone().find(|full| loosen(full).ends_with(&tail)) {
                    Some(full) => format!("did you mean `{full}`?"),
                    None => suggest(name, &format!("{noun}s"), names),
                };
                Err(Error::input(format!("there is no {noun} `{name}`"))
                    .help(format!("{help}\nto have a column ignored, start its name with #")))
            }
        }
    }

    /// An input may itself be called `time` or `t`, so a cell that names no input is preferred.
    fn time_column(&self, row: &Row) -> Option<usize> {
        let candidates =
            (0..row.len()).filter(|&index| time_name(row.cell(index).trim()).is_some());
        candidates.min_by_key(|&index| {
            let cell = row.cell(index);
            (self.matches(cell.trim()).is_some(), loosen(split_unit(cell.trim()).0) != "time")
        })
    }

    /// Splits `row` in the way that gives most names. Returns the separator, whether there is a
    /// time column, and how many inputs are named.
    fn best_split(&self, row: &mut Row, separators: &[char]) -> (char, bool, usize) {
        let mut score = |separator| {
            if !row.split_alone(separator) {
                return (false, 0, 0);
            }
            let time = self.time_column(row);
            let is_known = |&index: &usize| {
                Some(index) != time && self.matches(unguard(row.cell(index).trim())).is_some()
            };
            (time.is_some(), (0..row.len()).filter(is_known).count(), row.len())
        };
        let scores = separators.iter().rev().map(|&separator| (separator, score(separator)));
        let (separator, (has_time, known, _)) =
            scores.max_by_key(|(_, score)| *score).unwrap_or_default();
        row.split_alone(separator);
        (separator, has_time, known)
    }

    fn example(&self) -> String {
        let names: Vec<&str> = self.inputs.iter().take(3).map(|input| &*input.name).collect();
        match names.is_empty() {
            true => "there are no inputs to drive; leave the stimulus out".to_owned(),
            false => format!(
                "start with a line like `time,{}`, separated by commas, semicolons or tabs",
                names.join(",")
            ),
        }
    }
}

/// Excel's `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    let (key, value) = line.trim_start().trim_start_matches('"').split_at_checked(4)?;
    let separator = value.chars().next().filter(|c| ",;\t|".contains(*c));
    separator.filter(|_| key.eq_ignore_ascii_case("sep="))
}

fn loosen(name: &str) -> String {
    name.to_lowercase().replace(|c: char| c.is_whitespace() || c == '_' || c == '-', "")
}

/// `speed [m/s]` or `speed (m/s)` as a name and a unit.
fn split_unit(cell: &str) -> (&str, &str) {
    let split = |(open, close)| {
        let inner: &str = cell.strip_suffix(close)?;
        // A name may end in an index, and a unit may hold round brackets.
        if open == '[' { inner.rsplit_once(open) } else { inner.split_once(open) }
    };
    let found = [('[', ']'), ('(', ')'), ('（', '）')].into_iter().find_map(split);
    found.map_or((cell, ""), |(name, unit)| (name.trim(), unit.trim()))
}

/// The unit of a cell that names the time column: `time`, `Time [ms]`, `t_us`, `time/s`.
fn time_name(cell: &str) -> Option<&str> {
    let suffixed = cell.rsplit_once(['_', '/', ' ']).filter(|(_, unit)| time_unit(unit).is_some());
    let (name, unit) = suffixed.unwrap_or_else(|| split_unit(cell));
    matches!(&*loosen(name), "time" | "t" | "timestamp").then_some(unit)
}

/// Days and picoseconds are left out, so that a port named `t_d` or `t_ps` is not taken for the time.
fn time_unit(text: &str) -> Option<&'static str> {
    let unit = Unit::of_time(text).filter(|unit| !unit.is_rate())?;
    (!matches!(unit.symbol, "d" | "ps")).then_some(unit.symbol)
}
