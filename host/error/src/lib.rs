//! Errors that name the cause, the place and the fix.

#![forbid(unsafe_code)]

mod exhausted;
mod finding;
mod render;
mod suggest;

pub use exhausted::exhausted;
pub use finding::{Finding, Verdict};
pub use suggest::{closest, find_name, one_of, suggest};

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use tactus_abi::Problem;

/// The result of anything that can go wrong in Tactus.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, where, and what to do about it.
///
/// `Display` gives the whole report as the command line prints it, with control characters escaped.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    problem: Problem,
    place: Option<Place>,
    notes: Vec<String>,
}

/// Whose fault an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model failed.
    Model,
    /// Bad usage, a bad file, or a machine that lacks something.
    Input,
    /// A real-time constraint aborted the run.
    RealTime,
    /// A run did not meet an expectation.
    Expectation,
}

impl ErrorKind {
    /// The exit code of `host`: 1 to 4.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Model => 1,
            Self::Input => 2,
            Self::RealTime => 3,
            Self::Expectation => 4,
        }
    }
}

/// A stretch of one line of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file.
    pub path: PathBuf,
    /// The line's number, from 1.
    pub line: usize,
    /// The line's text.
    pub text: String,
    /// The bytes of `text` to underline.
    pub span: Range<usize>,
}

impl Place {
    /// The place of the bytes `span` in `contents`, cut to the line where they start.
    pub fn new(path: &Path, contents: &str, span: Range<usize>) -> Self {
        let start = contents.floor_char_boundary(span.start);
        let first = contents[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let text = contents[first..].lines().next().unwrap_or_default();
        Self {
            path: path.into(),
            line: contents[..first].matches('\n').count() + 1,
            text: text.into(),
            span: start - first..span.end.max(start) - first,
        }
    }
}

impl Error {
    /// An error of this kind. The message starts in lower case and has no full stop.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let problem = Problem::from(message.into());
        Self(Box::new(Details { kind, problem, place: None, notes: Vec::new() }))
    }

    /// An error of kind [`ErrorKind::Input`].
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An error of kind [`ErrorKind::Model`].
    pub fn model(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Model, message)
    }

    /// "cannot `verb` `path`", with the operating system's reason and the usual fix for it.
    pub fn file(verb: &str, path: &Path, cause: &io::Error) -> Self {
        let error = Self::input(format!("cannot {verb} `{}`: {}", path.display(), reason(cause)));
        match cause.kind() {
            io::ErrorKind::NotFound => error.help(suggest::missing_file(path)),
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                error.help("check the permissions of the file and its folder, or use another path")
            }
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => {
                error.help("free some space, or write to another disk")
            }
            io::ErrorKind::IsADirectory => error.help("give the path of a file"),
            io::ErrorKind::NotADirectory => {
                error.help("the path has a file where a folder should be; check it")
            }
            _ => match exhausted(cause) {
                Some(fix) => error.help(fix),
                None => error,
            },
        }
    }

    /// Points at a place in a file, unless the error already has a place.
    pub fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// Adds a fact, on a line of its own.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Gives the fix. It may have several lines.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.problem.fix = Some(help.into());
        self
    }

    /// Puts "`context`: " before the message.
    pub fn within(mut self, context: impl std::fmt::Display) -> Self {
        self.0.problem = self.0.problem.within(context);
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone. It may hold a model's or a user's text, unescaped.
    pub fn message(&self) -> &str {
        &self.0.problem.cause
    }

    /// The fix alone, unescaped.
    pub fn fix(&self) -> Option<&str> {
        self.0.problem.fix.as_deref()
    }

    /// The message and its fix in one sentence, for a warning or an answer that has no room for more.
    #[doc(hidden)]
    pub fn sentence(&self) -> String {
        match self.fix() {
            Some(fix) => format!("{}; {fix}", self.message()),
            None => self.message().into(),
        }
    }

    /// The facts that go with the cause, unescaped.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// Where it is, if it is in a text file.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }
}

impl std::error::Error for Error {}

/// A problem with a value or a declaration is an error of kind [`ErrorKind::Input`].
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self(Box::new(Details { kind: ErrorKind::Input, problem, place: None, notes: Vec::new() }))
    }
}

/// The operating system's words for an error, in lower case and without its number.
pub fn reason(cause: &io::Error) -> String {
    let text = cause.to_string();
    let mut text = text.split(" (os error").next().unwrap_or_default().to_owned();
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    text
}
