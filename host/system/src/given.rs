//! Text that a user gave, with the place where they gave it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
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
    pub fn parse<T>(&self, key: &str, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        read(&self.text).map_err(|problem| self.blame(split(&problem).within(format!("`{key}`"))))
    }
}

/// An error from a "cause; fix" text.
pub(crate) fn split(problem: &str) -> Error {
    match problem.rsplit_once("; ") {
        Some((cause, fix)) => Error::input(cause).help(fix),
        None => Error::input(problem),
    }
}

/// The place of `name` in `names`. Letter case counts only where it tells two names apart.
pub(crate) fn position<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    names.clone().position(|known| known == name).or_else(|| {
        let name = name.trim().to_lowercase();
        let mut alike = names.enumerate().filter(|(_, known)| known.to_lowercase() == name);
        alike.next().filter(|_| alike.next().is_none()).map(|(index, _)| index)
    })
}
