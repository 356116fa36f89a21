//! Errors.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use tactus::{Error, ErrorKind};
use tactus_error::Place;

implements!(Error: Clone, PartialEq, Eq, std::error::Error, Display, Debug, Send, Sync);
methods!(Error {
    fn new(kind: ErrorKind, message: impl Into<String>) -> Self;
    fn input(message: impl Into<String>) -> Self;
    fn model(message: impl Into<String>) -> Self;
    fn file(verb: &str, path: &Path, cause: &std::io::Error) -> Self;
    fn at(self, place: Place) -> Self;
    fn note(self, note: impl Into<String>) -> Self;
    fn help(self, help: impl Into<String>) -> Self;
    fn within(self, context: impl Display) -> Self;
    fn kind(&self) -> ErrorKind;
    fn message(&self) -> &str;
    fn fix(&self) -> Option<&str>;
    fn place(&self) -> Option<&Place>;
});

implements!(ErrorKind: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
variants!(ErrorKind { Model, Input, RealTime, Expectation });
methods!(ErrorKind { fn exit_code(self) -> u8; });

implements!(Place: Clone, Debug, PartialEq, Eq, Send, Sync);
literal!(Place { path: PathBuf, line: usize, text: String, span: std::ops::Range<usize> });
methods!(Place { fn new(path: &Path, contents: &str, span: std::ops::Range<usize>) -> Self; });

const _: tactus::Result<()> = Ok::<(), Error>(());
const _: tactus::Result<(), u8> = Ok::<(), u8>(());
