//! The result of one run: a line of the results, and its checked form for pipes and the journal.

use crate::grid::Grid;
use std::borrow::Cow;
use std::collections::HashMap;
use tactus_abi::Printable;
use tactus_error::{Error, ErrorKind};
use tactus_expect::Outcome;
use tactus_runner::Summary;

/// The columns between the parameters and the signals.
const FIXED: [&str; 6] =
    ["seed", "status", "error", "expectations_failed", "expectations_skipped", "deadline_misses"];
const MEASURES: [&str; 4] = ["last", "min", "max", "mean"];

/// An error's text is cut after this many bytes.
const MAX_ERROR: usize = 2_000;

/// How a run ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Ok,
    Incomplete,
    Unmet,
    Failed,
}

impl Status {
    const ALL: [Self; 4] = [Self::Ok, Self::Incomplete, Self::Unmet, Self::Failed];

    fn word(self) -> &'static str {
        ["ok", "incomplete", "unmet", "failed"][self as usize]
    }

    /// What such runs did, and the kind of error that this is.
    pub fn verdict(self) -> (&'static str, ErrorKind) {
        match self {
            Self::Ok | Self::Unmet => ("did not meet an expectation", ErrorKind::Expectation),
            Self::Incomplete => ("are incomplete", ErrorKind::Expectation),
            Self::Failed => ("failed", ErrorKind::Model),
        }
    }
}

/// How many runs have ended in each way.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally([usize; 4]);

impl Tally {
    pub fn add(&mut self, status: Status) {
        self.0[status as usize] += 1;
    }

    pub fn of(self, status: Status) -> usize {
        self.0[status as usize]
    }

    pub fn done(self) -> usize {
        self.0.iter().sum()
    }

    /// Like ", 2 unmet, 1 failed".
    pub fn troubles(self) -> String {
        let seen = Status::ALL[1..].iter().filter(|&&status| self.of(status) > 0);
        seen.map(|&status| format!(", {} {}", self.of(status), status.word())).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Row {
    pub run: usize,
    pub status: Status,
    /// One line, without its end.
    pub csv: String,
}

/// Makes the lines of a sweep's results.
pub(crate) struct Table<'a> {
    pub grid: &'a Grid,
    pub signals: &'a [String],
}

impl Table<'_> {
    pub fn header(&self) -> String {
        let parameters = self.grid.axes.iter().map(|axis| match &*axis.name {
            name if name == "run" || FIXED.contains(&name) => format!("param.{name}"),
            name => name.into(),
        });
        let measures =
            self.signals.iter().flat_map(|name| MEASURES.map(|it| format!("{name}.{it}")));
        let names = ["run".into()].into_iter().chain(parameters).chain(FIXED.map(String::from));
        Vec::from_iter(names.chain(measures).map(|name| cell(&name))).join(",")
    }

    /// The row of a run that came to its end. `error` says what went wrong on the way.
    pub fn finished(&self, run: usize, summary: &Summary, error: &str) -> Row {
        let checked = &summary.checked;
        let status = match summary.conclusion.outcome {
            Outcome::Passed => Status::Ok,
            Outcome::Incomplete => Status::Incomplete,
            _ => Status::Unmet,
        };
        let mut row = self.begin(run, status, error);
        let [failed, skipped] = [Some(false), None]
            .map(|passed| checked.verdicts.iter().filter(|it| it.passed == passed).count());
        row.csv += &format!(",{failed},{skipped},{}", summary.schedule.misses());
        let measured: HashMap<_, _> = checked.signals.iter().map(|it| (&it.name, it)).collect();
        for name in self.signals {
            row.csv += &measured.get(name).map_or(Cow::from(",,,,"), |it| {
                let [min, max, mean] = [it.min, it.max, it.mean].map(number);
                format!(",{},{min},{max},{mean}", it.last).into()
            });
        }
        row
    }

    /// The row of a run that did not, which has no figures.
    pub fn failed(&self, run: usize, error: &str) -> Row {
        let mut row = self.begin(run, Status::Failed, error);
        row.csv += &",".repeat(3 + MEASURES.len() * self.signals.len());
        row
    }

    fn begin(&self, run: usize, status: Status, error: &str) -> Row {
        let (values, seed) = self.grid.point(run);
        let values = String::from_iter(values.iter().map(|(_, value)| cell(value) + ","));
        let error = cell(&error[..error.floor_char_boundary(MAX_ERROR)]);
        Row { run, status, csv: format!("{run},{values}{seed},{},{error}", status.word()) }
    }
}

impl Row {
    /// A line of a checksum, the status and the CSV.
    pub fn encode(&self) -> String {
        let body = format!("{} {}", self.status.word(), self.csv);
        format!("{:08x} {body}\n", crc32fast::hash(body.as_bytes()))
    }

    /// The row in a line, if that is whole.
    pub fn decode(line: &[u8]) -> Option<Self> {
        let (sum, body) = str::from_utf8(line).ok()?.strip_suffix('\n')?.split_once(' ')?;
        if u32::from_str_radix(sum, 16) != Ok(crc32fast::hash(body.as_bytes())) {
            return None;
        }
        let (word, csv) = body.split_once(' ')?;
        let status = Status::ALL.into_iter().find(|status| status.word() == word)?;
        Some(Self { run: csv.split_once(',')?.0.parse().ok()?, status, csv: csv.into() })
    }

    /// The text in its `error` column.
    pub fn error(&self, parameters: usize) -> String {
        self.cell(parameters + 3)
    }

    /// How many expectations the run skipped.
    pub fn skipped(&self, parameters: usize) -> usize {
        self.cell(parameters + 5).parse().unwrap_or(0)
    }

    fn cell(&self, column: usize) -> String {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).from_reader(self.csv.as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        record.get(column).unwrap_or_default().into()
    }
}

/// The line by which a worker says that the sweep cannot go on.
pub(crate) fn encode_error(error: &Error) -> String {
    format!("error {}\n", serde_json::json!([error.message(), error.fix()]))
}

/// The row in a worker's line, or else the error that ends the sweep.
pub(crate) fn decode_reply(line: &[u8]) -> Result<Row, Error> {
    Row::decode(line).ok_or_else(|| {
        let error = line.strip_prefix(b"error ").and_then(|it| serde_json::from_slice(it).ok());
        let (message, fix): (String, Option<String>) = error.unwrap_or_else(|| {
            ("a worker's reply is damaged".into(), Some("run the same command to go on".into()))
        });
        fix.into_iter().fold(Error::input(message), Error::help)
    })
}

/// Text as a cell: on one line, and never a formula.
fn cell(text: &str) -> String {
    let mut cell = Printable(text).to_string();
    if tactus_trace::needs_guard(&cell) && !cell.parse().is_ok_and(f64::is_finite) {
        cell.insert(0, '\'');
    }
    if cell.contains([',', '"', ';']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// The shortest text that reads back exactly.
fn number(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).into()
}
