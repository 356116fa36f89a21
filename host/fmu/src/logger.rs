//! The importer's log, which is the only place where this library says anything.

use std::cell::Cell;
use std::ffi::{CStr, CString};
use tactus_abi::Printable;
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

/// A model's text in an error is cut after this many bytes.
const MAX_LINE: usize = 8_000;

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

/// The cause, the notes and the fix of an error, without its excerpt of a file.
fn one_line(error: &Error) -> String {
    let facts = [error.message()].into_iter().chain(error.notes().iter().map(String::as_str));
    let mut parts: Vec<_> = facts.map(String::from).collect();
    if let Some(fix) = error.fix() {
        parts.push(format!("help: {}", Vec::from_iter(fix.lines().map(str::trim)).join(" ")));
    }
    let line = parts.join("; ");
    Printable(&line[..line.floor_char_boundary(MAX_LINE)]).to_string()
}
