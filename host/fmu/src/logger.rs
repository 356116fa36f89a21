//! The importer's log, which is the only place where this library says anything.

use std::cell::Cell;
use std::ffi::{CStr, CString};
use tactus_error::{Error, Result};

/// The status of a call, with the numbers that both versions of FMI give it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum Status {
    Ok,
    Warning,
    Discard,
    Error,
}

const EVENTS: &CStr = c"logEvents";
const ERRORS: &CStr = c"logStatusError";

/// Takes a status, a category and a message.
type Sink = Box<dyn Fn(Status, &CStr, &CStr)>;

pub struct Logger {
    sink: Sink,
    /// Whether the models' own lines are wanted. The reason for a status always is.
    is_on: Cell<bool>,
}

impl Logger {
    pub fn new(is_on: bool, sink: impl Fn(Status, &CStr, &CStr) + 'static) -> Self {
        Self { sink: Box::new(sink), is_on: Cell::new(is_on) }
    }

    pub fn is_on(&self) -> bool {
        self.is_on.get()
    }

    /// No categories means all.
    pub fn switch(&self, is_on: bool, categories: &[&CStr]) -> Result<()> {
        if let Some(unknown) = categories.iter().find(|name| ![EVENTS, ERRORS].contains(name)) {
            let unknown = unknown.to_string_lossy();
            return Err(Error::input(format!("there is no log category `{unknown}`"))
                .help("give `logEvents` or `logStatusError`"));
        }
        if categories.is_empty() || categories.contains(&EVENTS) {
            self.is_on.set(is_on);
        }
        Ok(())
    }

    /// `text` is fit for a terminal already, and so has no NUL.
    pub fn say(&self, status: Status, text: &str) {
        let category = if status == Status::Error { ERRORS } else { EVENTS };
        (self.sink)(status, category, &CString::new(text).unwrap_or_default());
    }

    #[cold]
    pub fn error(&self, function: &str, error: Error) -> Status {
        self.say(Status::Error, &one_line(&error.within(function)));
        Status::Error
    }
}

/// The cause, the notes and the help of a report, without its excerpt of a file.
fn one_line(error: &Error) -> String {
    let report = error.to_string();
    let (facts, help) = report.split_once("\nhelp: ").unwrap_or((&report, ""));
    let facts =
        facts.lines().filter_map(|it| it.strip_prefix("error: ").or(it.strip_prefix("note: ")));
    let mut parts: Vec<_> = facts.map(String::from).collect();
    if !help.is_empty() {
        parts.push(format!("help: {}", help.lines().map(str::trim).collect::<Vec<_>>().join(" ")));
    }
    parts.join("; ")
}
