//! Text that a user gave, with the place where they gave it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use tactus_abi::Problem;
use tactus_error::{Error, Place, Result};

/// A file that a description was read from.
#[derive(Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    pub text: String,
}

/// A name or a value from a file, a flag or a program. Errors about it point at its place.
#[derive(Clone, Debug, Default)]
pub struct SourcedText {
    /// The text itself.
    pub text: String,
    pub(crate) place: Option<(Arc<Source>, Range<usize>)>,
}

/// A name and its value.
pub type Setting = (SourcedText, SourcedText);

impl SourcedText {
    /// Text that comes from no file.
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), place: None }
    }

    /// Other text at the same place.
    pub fn with_text(&self, text: impl Into<String>) -> Self {
        Self { text: text.into(), place: self.place.clone() }
    }

    /// Where it stands, if it is in a file.
    pub fn place(&self) -> Option<Place> {
        let (source, span) = self.place.as_ref()?;
        Some(Place::new(&source.path, &source.text, span.clone()))
    }

    /// Points an error at this text, if it is in a file.
    pub fn locate(&self, error: impl Into<Error>) -> Error {
        match self.place() {
            Some(place) => error.into().at(place),
            None => error.into(),
        }
    }

    /// An error that points at this text.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }

    /// Reads it as the value of `key`.
    pub fn parse<T>(&self, key: &str, read: impl FnOnce(&str) -> Result<T, Problem>) -> Result<T> {
        read(&self.text).map_err(|problem| self.locate(problem.within(format_args!("`{key}`"))))
    }
}
