//! Printing that survives a closed pipe or a full disk.

use crate::name::in_hints;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use tactus::{Error, Result};

/// Writes a result to standard output. A reader that has seen enough is no error.
pub fn print(text: impl Display) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match writeln!(stdout, "{}", text.to_string().trim_matches('\n')).and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::file("write", Path::new("standard output"), &cause))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error, with the program's own name in hints. If that fails, there is nowhere
/// left to say so.
pub fn remark(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", in_hints(&text.to_string()));
}
