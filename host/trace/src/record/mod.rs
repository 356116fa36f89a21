//! Records a run's outputs without slowing the thread that runs it.
//!
//! The [`Recorder`] only copies into a ring. One writer thread does all formatting and all I/O.

mod console;
mod csv;
mod schedule;
mod sink;
mod table;
mod tap;
mod values;
mod vcd;
mod writer;

pub use schedule::{ScheduleFiles, ScheduleRecorder};
pub use tap::{ScheduleTap, Tap};

use crate::Column;
use crate::entry::{self, Op, RingEntry};
use rtrb::{Producer, RingBuffer};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use tactus_abi::{Nanos, Period, Value, ValueRef};
use tactus_error::{Error, Result};
use tactus_files::{Cancel, OutputFile, same_file};
use writer::Writer;

/// How many entries the ring holds: 2 MiB.
const CAPACITY: usize = 1 << 17;

/// How a run is recorded.
#[derive(Clone, Copy, Debug, Default)]
pub struct TraceOptions {
    /// Puts CSV rows on this grid, in place of a row per instant with a change.
    pub interval: Option<Period>,
    /// Shows changes on standard output.
    pub console: bool,
    /// Standard output is a terminal, so changes that come too fast to read are left out.
    pub console_is_terminal: bool,
}

/// Trace files that are known to be writable. Dropping this leaves everything as it was.
#[derive(Debug)]
pub struct Outputs {
    files: Vec<(Format, OutputFile)>,
    cancel: Cancel,
}

#[derive(Clone, Copy, Debug)]
enum Format {
    Csv,
    Vcd,
}

impl Outputs {
    /// Checks that each path ends in `.csv` or `.vcd`, is given once and can be written.
    pub fn prepare(paths: &[PathBuf]) -> Result<Self> {
        let reserve = |(index, path): (usize, &PathBuf)| {
            let format = format_of(path)?;
            let is_same = |other: &&PathBuf| *other == path || same_file(other, path);
            if let Some(other) = paths[..index].iter().find(is_same) {
                let (other, path) = (other.display(), path.display());
                return Err(Error::input(format!("`{other}` and `{path}` are the same file"))
                    .help("give each output file once"));
            }
            Ok((format, OutputFile::reserve(path)?))
        };
        let files = paths.iter().enumerate().map(reserve).collect::<Result<_>>()?;
        Ok(Self { files, cancel: Cancel::default() })
    }

    /// Lets `cancel` end what could take without limit: a wait for a reader, or the rows of a grid.
    pub fn with_cancel(self, cancel: &Cancel) -> Self {
        let files = self.files.into_iter().map(|(format, file)| (format, file.with_cancel(cancel)));
        Self { files: files.collect(), cancel: cancel.clone() }
    }

    /// Empties the files and starts the writer. Each column comes with its start value.
    ///
    /// The writer's thread inherits the caller's priority and processors, so call this first and
    /// raise them after.
    pub fn start(self, columns: Vec<(Column, Value)>, options: TraceOptions) -> Result<Recorder> {
        self.start_with(columns, options, None)
    }

    /// As [`start`](Self::start), with a tap that sees the changes and the log too. It
    /// comes with the number of the last columns that are for it alone.
    pub fn start_with(
        mut self,
        columns: Vec<(Column, Value)>,
        options: TraceOptions,
        tap: Option<(Box<dyn Tap>, usize)>,
    ) -> Result<Recorder> {
        // A pipe can still fail for want of a reader, and must do so before any file is emptied.
        self.files.sort_by_key(|(_, file)| file.is_regular());
        let wanted = options.console || !self.files.is_empty() || tap.is_some();
        let on_grid = self.files.iter().any(|(format, _)| matches!(format, Format::Csv));
        let status = Arc::new(Status::default());
        let writer = Writer::new(self.files, columns, options, tap, status.clone(), self.cancel)?;

        let (mut ring, mut consumer) =
            RingBuffer::new(if wanted { CAPACITY } else { CAPACITY / 8 });
        // Touching the ring's memory now keeps page faults out of the run.
        if let Ok(chunk) = ring.write_chunk(ring.slots()) {
            chunk.commit_all();
        }
        if let Ok(chunk) = consumer.read_chunk(consumer.slots()) {
            chunk.commit_all();
        }
        let thread =
            thread::Builder::new().name("trace".into()).spawn(move || writer.run(consumer));
        Ok(Recorder {
            ring,
            wanted,
            changed: wanted,
            due: Nanos::MAX,
            step: options.interval.filter(|_| on_grid).map_or(Nanos::MAX, |step| step.times(1)),
            time: 0,
            stalls: 0,
            status,
            writer: Some(thread.map_err(|cause| crate::no_thread(&cause))?),
        })
    }
}

fn format_of(path: &Path) -> Result<Format> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("csv") => Ok(Format::Csv),
        Some("vcd") => Ok(Format::Vcd),
        _ => Err(Error::input(format!("cannot tell the format of `{}`", path.display()))
            .help("end the name in .csv for a table, or in .vcd for a waveform")),
    }
}

/// What the writer tells the recorder.
#[derive(Debug, Default)]
struct Status {
    failed: AtomicBool,
    console_closed: AtomicBool,
}

/// Takes a run's changes. No call allocates or makes a system call while the writer keeps up.
///
/// Dropping it ends the traces at the last settled time, but loses any error.
#[derive(Debug)]
pub struct Recorder {
    ring: Producer<RingEntry>,
    /// There is a file, a console or a tap to show values.
    wanted: bool,
    changed: bool,
    /// From this time on the writer has a grid row to write, even if nothing changes.
    due: Nanos,
    step: Nanos,
    time: Nanos,
    stalls: u64,
    status: Arc<Status>,
    writer: Option<JoinHandle<Result<Vec<PathBuf>>>>,
}

impl Recorder {
    /// A recorder with no writer, for a run that has no trace, log or progress to show.
    pub fn idle() -> Self {
        let (ring, status) = (RingBuffer::new(1).0, Arc::default());
        let (due, step) = (Nanos::MAX, Nanos::MAX);
        Self {
            ring,
            wanted: false,
            changed: false,
            due,
            step,
            time: 0,
            stalls: 0,
            status,
            writer: None,
        }
    }

    /// A signal has a new value, a FIFO was given one, or an event was notified.
    #[inline]
    pub fn change(&mut self, column: usize, value: ValueRef<'_>) {
        if self.wanted {
            self.changed = true;
            entry::pack_value(column, value, |entry| self.push(entry));
        }
    }

    /// A column's next change is one that it made gradually, since the last instant. Only a tap
    /// is told.
    pub fn curve(&mut self, column: usize) {
        self.push(entry::pack(Op::Curve, column, self.time));
    }

    /// The changes since the last call happened at `time`, which may be the same time again.
    #[inline]
    pub fn settle(&mut self, time: Nanos) {
        self.time = time;
        if self.changed || time >= self.due {
            self.changed = false;
            self.due = time.saturating_add(self.step);
            self.push(entry::pack(Op::Time, 0, time));
        }
    }

    /// Writes a line to standard error, with its control characters escaped.
    pub fn message(&mut self, text: String) {
        entry::pack_bytes(Op::Message, 0, text.as_bytes(), |entry| self.push(entry));
    }

    /// Replaces the status line on standard error, which must be a terminal.
    pub fn progress(&mut self, text: String) {
        entry::pack_bytes(Op::Progress, 0, text.as_bytes(), |entry| self.push(entry));
    }

    /// Whether a write has failed. [`Recorder::finish`] gives the error.
    #[inline]
    pub fn failed(&self) -> bool {
        self.status.failed.load(Ordering::Relaxed)
    }

    /// Whether the reader of standard output has gone away. That is not a failure.
    #[inline]
    pub fn console_closed(&self) -> bool {
        self.status.console_closed.load(Ordering::Relaxed)
    }

    /// How often a call had to wait for the writer.
    pub fn stalls(&self) -> u64 {
        self.stalls
    }

    /// Completes the traces up to `end`. Changes that were not settled count as made at `end`.
    ///
    /// It returns the files that an interrupt has left without their last rows.
    pub fn finish(mut self, end: Nanos) -> Result<Vec<PathBuf>> {
        self.close(end)
    }

    fn close(&mut self, end: Nanos) -> Result<Vec<PathBuf>> {
        self.push(entry::pack(Op::End, 0, end));
        let Some(writer) = self.writer.take() else { return Ok(Vec::new()) };
        writer.thread().unpark();
        writer.join().unwrap_or_else(|_| {
            Err(Error::input("the trace writer crashed").help("this is a bug in Tactus; report it"))
        })
    }

    #[inline]
    fn push(&mut self, entry: RingEntry) {
        if self.ring.push(entry).is_err() {
            self.stall(entry);
        }
    }

    #[cold]
    fn stall(&mut self, entry: RingEntry) {
        self.stalls += 1;
        while let Some(writer) = self.writer.as_ref().filter(|writer| !writer.is_finished()) {
            writer.thread().unpark();
            // Sleeping, unlike yielding, lets the writer run when this thread has real-time priority.
            thread::sleep(Duration::from_micros(50));
            if self.ring.push(entry).is_ok() {
                return;
            }
        }
        self.status.failed.store(true, Ordering::Relaxed);
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if self.writer.is_some() {
            let _ = self.close(self.time);
        }
    }
}
