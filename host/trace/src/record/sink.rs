//! A buffered trace file that always ends on a whole row.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use tactus_error::{Error, Result};
use tactus_files::{Cancel, OutputFile};

/// The buffer is written once it is this long.
const BLOCK: usize = 128 << 10;

pub(super) struct Sink {
    path: PathBuf,
    file: File,
    is_regular: bool,
    pub buffer: Vec<u8>,
    /// Where in the buffer rows end.
    row_ends: Vec<usize>,
    /// How much of the file is final.
    offset: u64,
    /// How long the file is, with any preview.
    length: u64,
    in_preview: bool,
    pub error: Option<Error>,
    pub cancel: Cancel,
    /// The run was interrupted, and the rest of the rows could not be written in time.
    pub is_cut: bool,
}

impl Sink {
    pub fn new(output: &OutputFile) -> Result<Self> {
        Ok(Self {
            path: output.path().into(),
            file: output.begin()?,
            is_regular: output.is_regular(),
            buffer: Vec::new(),
            row_ends: Vec::new(),
            offset: 0,
            length: 0,
            in_preview: false,
            error: None,
            cancel: output.cancel().clone(),
            is_cut: false,
        })
    }

    /// Whether more rows are wanted.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.error.is_none() && !self.is_cut
    }

    /// The path, if the file lacks its last rows.
    pub fn path_if_cut(&self) -> Option<PathBuf> {
        self.is_cut.then(|| self.path.clone())
    }

    /// Ends a line at which the file may be cut off.
    #[inline]
    pub fn end_row(&mut self) {
        self.buffer.push(b'\n');
        self.row_ends.push(self.buffer.len());
        if self.buffer.len() >= BLOCK && !self.in_preview {
            self.write(self.buffer.len());
        }
    }

    /// Writes the buffer, and after it the rows that `preview` adds, which the next write replaces.
    ///
    /// The latest instant may yet be settled again, but `tail -f` should not have to wait for the
    /// one after it. A pipe cannot take anything back, so it gets no preview.
    pub fn flush(&mut self, preview: impl FnOnce(&mut Self)) {
        let kept = self.buffer.len();
        if self.is_regular && !self.is_cut {
            self.in_preview = true;
            preview(self);
            self.in_preview = false;
        }
        self.write(kept);
    }

    /// Writes the buffer, of which the first `kept` bytes are final.
    fn write(&mut self, kept: usize) {
        if self.error.is_none() && (self.is_regular || !self.is_cut) {
            let written = if self.is_regular {
                self.overwrite()
            } else {
                self.cancel.write_all(&self.file, &self.buffer)
            };
            let is_late = written.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::TimedOut);
            self.is_cut |= is_late;
            self.error = written.err().filter(|_| !is_late).map(|cause| {
                let error = Error::file("write", &self.path, &cause);
                if self.is_regular {
                    error.note("the file ends at the last whole row")
                } else {
                    error
                }
            });
        }
        self.offset += kept as u64;
        self.buffer.clear();
        self.row_ends.clear();
    }

    fn overwrite(&mut self) -> io::Result<()> {
        let mut done = 0;
        while done < self.buffer.len() {
            let cause = match self.file.write_at(&self.buffer[done..], self.offset + done as u64) {
                Ok(0) => io::ErrorKind::WriteZero.into(),
                Ok(count) => {
                    done += count;
                    continue;
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => cause,
            };
            let whole = self.row_ends.iter().rfind(|&&end| end <= done).map_or(0, |&end| end);
            // The write's error is the one to report, even if this fails too.
            let _ = self.file.set_len(self.offset + whole as u64);
            return Err(cause);
        }
        let before = std::mem::replace(&mut self.length, self.offset + done as u64);
        if self.length < before { self.file.set_len(self.length) } else { Ok(()) }
    }
}
