//! Reads and writes the small files of one folder, as sysfs has them.

use crate::sys::open_error;
use cap_std::fs::{Dir, OpenOptions, OpenOptionsExt};
use std::fmt::Display;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use tactus_error::{Error, suggest};

/// The one folder that a channel can reach.
pub(super) struct Folder {
    pub dir: Dir,
    pub path: PathBuf,
}

impl Folder {
    /// Each access opens the file anew, so one that was removed or replaced is noticed.
    pub fn open(&self, file: &str, write: bool) -> io::Result<cap_std::fs::File> {
        let mut options = OpenOptions::new();
        self.dir.open_with(file, options.read(!write).write(write).custom_flags(libc::O_NONBLOCK))
    }

    pub fn text(&self, file: &str) -> io::Result<String> {
        let mut bytes = [0; 128];
        let length = self.open(file, false)?.read(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes[..length]);
        Ok(text.trim_matches(|c: char| c.is_whitespace() || "\0\u{feff}".contains(c)).into())
    }

    /// The number in a file. A plain file is empty for a moment while it is rewritten.
    pub fn read(&self, file: &str) -> io::Result<Option<f64>> {
        match &*self.text(file)? {
            "" => Ok(None),
            text => (text.parse().ok().filter(|raw: &f64| raw.is_finite()).map(Some))
                .ok_or_else(|| io::Error::other(format!("it holds `{text}`, not a number"))),
        }
    }

    pub fn write(&self, file: &str, raw: impl Display) -> io::Result<()> {
        let mut file = self.open(file, true)?;
        // In a plain file, spaces cover the old number until it is cut, so no reader sees a mix.
        let text = format!("{raw}\n");
        let old = file.metadata()?.len() as usize;
        let width = if old <= 32 { old } else { 0 };
        file.write_all(format!("{text:width$}").as_bytes())?;
        _ = file.set_len(text.len() as u64);
        Ok(())
    }

    pub fn error(&self, file: &str, cause: io::Error) -> Error {
        let entries = self.dir.entries().into_iter().flatten().flatten().take(10_000);
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        open_error(&self.path.join(file), cause, &suggest(file, "files", names))
    }
}
