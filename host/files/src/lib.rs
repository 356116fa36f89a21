//! Reads text files as people save them, and writes the files that users ask for.
//!
//! Every crate that reads a user's text or writes a user's file does so through this one, so that
//! all of them take the same encodings and guard earlier files in the same way.

#![forbid(unsafe_code)]

#[cfg(unix)]
mod cancel;
#[cfg(unix)]
mod output;
#[cfg(unix)]
mod replace;
mod size;
mod text;

#[cfg(unix)]
pub use cancel::Cancel;
#[cfg(unix)]
pub use output::{OutputFile, block_write_signals, same_file};
pub use size::Size;
pub use text::{Lines, decode, is_binary, not_text, read_text};
