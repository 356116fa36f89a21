//! What is wrong with a value or a declaration, and how to put it right.

use std::fmt;

/// A cause and its fix, which stay apart until they are printed.
///
/// This is the core of the host's `Error`, which adds a place and a kind. It lives here because
/// models parse values too. `Display` gives `cause; fix`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// What is wrong. It starts in lower case and has no full stop.
    pub cause: String,
    /// What to do about it, if that is known.
    pub fix: Option<String>,
}

/// Makes a [`Problem`] from two format strings: the cause and the fix.
#[macro_export]
macro_rules! problem {
    ($cause:literal, $fix:literal $(,)?) => {
        $crate::Problem::new(format!($cause), format!($fix))
    };
}

impl Problem {
    /// A problem whose fix is known. `From` makes one of a cause alone.
    pub fn new(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { cause: cause.into(), fix: Some(fix.into()) }
    }

    /// Puts "`context`: " before the cause.
    pub fn within(self, context: impl fmt::Display) -> Self {
        Self { cause: format!("{context}: {}", self.cause), ..self }
    }

    /// Adds words to the end of the fix, such as another choice or a unit.
    pub fn extend_fix(mut self, words: &str) -> Self {
        self.fix.as_mut().unwrap_or(&mut self.cause).push_str(words);
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.fix {
            Some(fix) => write!(f, "{}; {fix}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

impl std::error::Error for Problem {}

impl From<String> for Problem {
    fn from(cause: String) -> Self {
        Self { cause, fix: None }
    }
}

impl From<&str> for Problem {
    fn from(cause: &str) -> Self {
        cause.to_owned().into()
    }
}

impl From<Problem> for String {
    fn from(problem: Problem) -> Self {
        problem.to_string()
    }
}

/// A setting that people write as text. Unlike `FromStr`, it keeps the cause and the fix apart.
pub trait FromText: Sized {
    /// Reads the setting.
    fn from_text(text: &str) -> Result<Self, Problem>;
}

/// Implements `FromStr` for types that have [`FromText`], with the problem printed as its error.
#[macro_export]
macro_rules! from_str_by_text {
    ($($ty:ty),*) => {$(
        impl ::std::str::FromStr for $ty {
            type Err = String;

            fn from_str(text: &str) -> ::std::result::Result<Self, String> {
                Ok(<Self as $crate::FromText>::from_text(text)?)
            }
        }
    )*};
}
