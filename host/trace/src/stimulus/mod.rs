//! Plays a CSV file into a simulation's inputs.
//!
//! The file is parsed once, before the run, into entries that are kept in memory or, when they are
//! many, in a temporary file. So a pipe works, and a later change to the file cannot reach the run.

mod cells;
mod decimal;
mod doubts;
mod header;
mod parse;

use crate::Column;
use crate::entry::{self, Op, RingEntry};
use rtrb::{Consumer, Producer, RingBuffer};
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use tactus_abi::{Bounds, Nanos, Value, ValueRef};
use tactus_error::{Error, Result, reason};
use tempfile::SpooledTempFile;

/// How many entries are read ahead. A file with no more than this needs no thread and no disk.
const AHEAD: usize = 1 << 18;

type WhyNot<'a> = &'a dyn Fn(&str) -> Option<String>;

/// What a file is read for.
#[derive(Clone, Copy)]
struct Purpose<'a> {
    /// What errors call the thing that a column names.
    noun: &'static str,
    max_bytes: u64,
    ranges: &'a [Option<&'a Bounds>],
    why_not: WhyNot<'a>,
}

/// A checked stimulus file, read in order of time.
pub struct Stimulus {
    path: PathBuf,
    columns: Vec<usize>,
    end_time: Nanos,
    warnings: Vec<String>,
    ring: Consumer<RingEntry>,
    /// How many entries have yet to come out of the ring.
    left: u64,
    /// The time of the next row, once its first entry has been taken.
    next: Option<Nanos>,
    bytes: Vec<u8>,
    reader: Option<JoinHandle<io::Result<()>>>,
}

impl Stimulus {
    /// Reads and checks the whole file, which may be a pipe.
    ///
    /// A long file starts a thread, which inherits the caller's priority and processors.
    pub fn open(path: &Path, inputs: &[Column]) -> Result<Self> {
        Self::open_explaining(path, inputs, &[], &|_| None)
    }

    /// The same, where `why_not` says why a name that is not among `inputs` cannot be driven, if
    /// it names something else. A value outside its input's entry in `ranges` gets a warning.
    pub fn open_explaining(
        path: &Path,
        inputs: &[Column],
        ranges: &[Option<&Bounds>],
        why_not: WhyNot<'_>,
    ) -> Result<Self> {
        let failed = |cause| spool_error(path, &cause);
        let mut spool = BufWriter::new(SpooledTempFile::new(AHEAD * size_of::<RingEntry>()));
        let (mut count, mut longest, mut entries) = (0, 0, Vec::new());
        let purpose = Purpose { noun: "input", max_bytes: 16 << 30, ranges, why_not };
        let facts = parse::parse(path, inputs, purpose, |time, cells| {
            entries.clear();
            entries.extend((!cells.is_empty()).then(|| entry::pack(Op::Time, 0, time)));
            for (input, value) in cells {
                longest = longest.max(value.as_ref().bytes().len());
                entry::pack_value(*input, value.as_ref(), |entry| entries.push(entry));
            }
            count += entries.len() as u64;
            spool.write_all(entries.as_flattened()).map_err(failed)
        })?;
        let mut spool = spool.into_inner().map_err(|error| failed(error.into_error()))?;
        spool.rewind().map_err(failed)?;

        let (ring, consumer) = RingBuffer::new(count.min(AHEAD as u64) as usize);
        let mut feeder = Feeder { spool: BufReader::new(spool), left: count, ring };
        feeder.fill().map_err(failed)?;
        let builder = thread::Builder::new().name("stimulus".into());
        let reader = (feeder.left > 0).then(|| builder.spawn(move || feeder.run()));
        Ok(Self {
            path: path.into(),
            columns: facts.columns,
            end_time: facts.end_time,
            warnings: facts.warnings,
            ring: consumer,
            left: count,
            next: None,
            bytes: Vec::with_capacity(longest),
            reader: reader.transpose().map_err(|cause| crate::no_thread(&cause))?,
        })
    }

    /// Reads a file of the same form that holds expected values, and has at most `max_bytes`.
    ///
    /// `row` gets each row's time and the cells that have a value. Those, and the file's columns
    /// that this returns, are named by their indices in `signals`.
    pub fn read_reference(
        path: &Path,
        signals: &[Column],
        max_bytes: u64,
        row: impl FnMut(Nanos, &[(usize, Value)]) -> Result<()>,
    ) -> Result<Vec<usize>> {
        let purpose = Purpose { noun: "signal", max_bytes, ranges: &[], why_not: &|_| None };
        parse::parse(path, signals, purpose, row).map(|facts| facts.columns)
    }

    /// The inputs that the file drives, as indices into the list given to [`Stimulus::open`].
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// What is doubtful in the file, fit for a terminal.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The time of the last row.
    pub fn end_time(&self) -> Nanos {
        self.end_time
    }

    /// The time of the next row that has a value, or `None` after the last.
    #[inline]
    pub fn next_time(&mut self) -> Result<Option<Nanos>> {
        if self.next.is_none() && self.left > 0 {
            self.next = Some(entry::unpack(self.pop()?).2);
        }
        Ok(self.next)
    }

    /// Gives `apply` the input and value of each cell in the rows up to `now`, in the file's order.
    ///
    /// An event's value is `Word(1)`.
    pub fn take(&mut self, now: Nanos, mut apply: impl FnMut(usize, ValueRef<'_>)) -> Result<()> {
        while self.next_time()?.is_some_and(|time| time <= now) {
            self.next = None;
            while self.next.is_none() && self.left > 0 {
                match entry::unpack(self.pop()?) {
                    (Op::Word, input, word) => apply(input, ValueRef::Word(word)),
                    (Op::Bytes, input, length) => {
                        self.bytes.clear();
                        while self.bytes.len() < length as usize {
                            entry::unpack_bytes(&self.pop()?, length as usize, &mut self.bytes);
                        }
                        apply(input, ValueRef::Bytes(&self.bytes));
                    }
                    (_, _, time) => self.next = Some(time),
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn pop(&mut self) -> Result<RingEntry> {
        let entry = self.ring.pop().or_else(|_| self.wait())?;
        self.left -= 1;
        Ok(entry)
    }

    #[cold]
    fn wait(&mut self) -> Result<RingEntry> {
        while let Some(reader) = self.reader.as_ref().filter(|reader| !reader.is_finished()) {
            reader.thread().unpark();
            thread::sleep(Duration::from_micros(50));
            if let Ok(entry) = self.ring.pop() {
                return Ok(entry);
            }
        }
        let cause = self.reader.take().and_then(|reader| reader.join().ok()?.err());
        let cause = cause.unwrap_or_else(|| io::ErrorKind::UnexpectedEof.into());
        self.ring.pop().map_err(|_| spool_error(&self.path, &cause))
    }
}

impl std::fmt::Debug for Stimulus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stimulus").field("path", &self.path).finish_non_exhaustive()
    }
}

/// Moves entries from the spool into the ring.
struct Feeder {
    spool: BufReader<SpooledTempFile>,
    left: u64,
    ring: Producer<RingEntry>,
}

impl Feeder {
    fn run(mut self) -> io::Result<()> {
        while self.left > 0 && !self.ring.is_abandoned() {
            thread::park_timeout(Duration::from_millis(20));
            self.fill()?;
        }
        Ok(())
    }

    fn fill(&mut self) -> io::Result<()> {
        let mut block = [RingEntry::default(); 1024];
        loop {
            let count = self.left.min(self.ring.slots().min(block.len()) as u64) as usize;
            if count == 0 {
                return Ok(());
            }
            self.spool.read_exact(block[..count].as_flattened_mut())?;
            self.ring.push_entire_slice(&block[..count]).map_err(io::Error::other)?;
            self.left -= count as u64;
        }
    }
}

fn spool_error(path: &Path, cause: &io::Error) -> Error {
    let (path, folder) = (path.display(), std::env::temp_dir());
    let (folder, reason) = (folder.display(), reason(cause));
    Error::input(format!("cannot keep the rows of `{path}` in `{folder}`: {reason}"))
        .help("free some space there, or set TMPDIR to another folder")
}
