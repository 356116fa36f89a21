//! Text that a user gave, with the place where they gave it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use tactus_abi::Problem;
use tactus_error::{Error, Place, Result};

/// A system file.
#[derive(Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    pub text: String,
}

/// A name or a value from a file, a flag or a program.
#[derive(Clone, Debug)]
pub(crate) struct Given {
    pub text: String,
    pub place: Option<(Arc<Source>, Range<usize>)>,
}

impl Given {
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), place: None }
    }

    /// Points an error at this text, if it is in a file.
    pub fn blame(&self, error: Error) -> Error {
        match &self.place {
            Some((source, span)) => error.at(Place::new(&source.path, &source.text, span.clone())),
            None => error,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::input(message))
    }

    /// Reads the value of `key`.
    pub fn parse<T>(&self, key: &str, read: impl FnOnce(&str) -> Result<T, Problem>) -> Result<T> {
        read(&self.text)
            .map_err(|problem| self.blame(Error::from(problem).within(format!("`{key}`"))))
    }
}
