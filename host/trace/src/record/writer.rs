//! The thread that empties the ring into the trace files and the console.

use super::console::{Console, Listing};
use super::csv::Csv;
use super::sink::Sink;
use super::table::{Changes, Table};
use super::tap::{Settled, Tap};
use super::vcd::Vcd;
use super::{Format, Status, TraceOptions};
use crate::Column;
use crate::entry::{self, Op, RingEntry};
use rtrb::Consumer;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Value, ValueRef};
use tactus_error::{Error, Result};
use tactus_files::{Cancel, OutputFile};

/// The writer is not woken for a change, so it looks at the ring at least this often.
const LONGEST_NAP: Duration = Duration::from_millis(20);
const SHORTEST_NAP: Duration = Duration::from_micros(500);

/// How long text waits in a buffer, beyond a nap.
const FLUSH_AFTER: Duration = Duration::from_millis(15);

/// How many entries are taken out of the ring at once.
const BATCH: usize = 4096;

/// A file format.
pub(super) trait Layout: Send {
    /// Writes the instant at `time` as it stands, though it may yet change.
    fn preview(&self, table: &Table, time: Nanos, sink: &mut Sink);

    /// Writes the instant at `time` for good. Nothing changes before `next`, and without a `next`
    /// the run is over.
    fn close(&mut self, table: &mut Table, time: Nanos, next: Option<Nanos>, sink: &mut Sink);
}

struct TraceFile {
    layout: Box<dyn Layout>,
    table: Table,
    sink: Sink,
}

pub(super) struct Writer {
    files: Vec<TraceFile>,
    listing: Option<Listing>,
    console: Console,
    settled: Option<Settled>,
    status: Arc<Status>,
    /// The latest instant that was settled.
    time: Nanos,
    /// The changes whose time is not known yet.
    changes: Changes,
    /// The files lack something that was settled.
    is_stale: bool,
    /// The head whose bytes are still arriving.
    head: Option<(Op, usize, usize)>,
    bytes: Vec<u8>,
}

impl Writer {
    pub fn new(
        outputs: Vec<(Format, OutputFile)>,
        mut columns: Vec<(Column, Value)>,
        options: TraceOptions,
        tap: Option<(Box<dyn Tap>, usize)>,
        status: Arc<Status>,
        cancel: Cancel,
    ) -> Result<Self> {
        let (tap, own) = tap.unzip();
        let settled = tap.map(|tap| Settled::new(tap, &columns));
        columns.truncate(columns.len().saturating_sub(own.unwrap_or(0)));
        let table = Table::new(columns);
        let begin = |(format, output): (Format, OutputFile)| {
            let mut sink = Sink::new(&output)?;
            let layout: Box<dyn Layout> = match format {
                Format::Csv => Box::new(Csv::new(&table, options.interval, &mut sink)),
                Format::Vcd => Box::new(Vcd::new(&table, &mut sink)),
            };
            Ok(TraceFile { layout, table: table.clone(), sink })
        };
        Ok(Self {
            files: outputs.into_iter().map(begin).collect::<Result<_>>()?,
            listing: options.console.then(|| Listing::new(table, options.console_is_terminal)),
            console: Console::new(cancel),
            settled,
            status,
            time: 0,
            changes: Changes::default(),
            is_stale: false,
            head: None,
            bytes: Vec::new(),
        })
    }

    pub fn run(mut self, mut ring: Consumer<RingEntry>) -> Result<Vec<PathBuf>> {
        tactus_files::block_write_signals();
        let capacity = ring.buffer().capacity();
        let (mut nap, mut flushed) = (SHORTEST_NAP, Instant::now());
        let mut batch = vec![RingEntry::default(); BATCH];
        let mut since_nap = 0;
        loop {
            let (entries, _) = ring.pop_partial_slice(&mut batch);
            if let Some(end) = entries.iter().find_map(|entry| self.take(entry)) {
                return self.finish(end);
            }
            if flushed.elapsed() >= FLUSH_AFTER {
                self.flush();
                flushed = Instant::now();
            }
            since_nap += entries.len();
            if entries.len() < BATCH {
                // Naps shorten as traffic grows, so that the ring stays mostly empty.
                let is_busy = std::mem::take(&mut since_nap) > capacity / 16;
                nap = if is_busy { nap / 4 } else { nap * 2 }.clamp(SHORTEST_NAP, LONGEST_NAP);
                thread::park_timeout(nap);
            }
        }
    }

    /// Acts on one entry. Returns the end time if it is the last.
    #[inline]
    fn take(&mut self, entry: &RingEntry) -> Option<Nanos> {
        let (op, column, length) = match self.head {
            Some(head) => {
                entry::unpack_bytes(entry, head.2, &mut self.bytes);
                head
            }
            None => match entry::unpack(*entry) {
                (Op::End, _, end) => return Some(end),
                (Op::Word, column, word) => {
                    self.changes.push(column, ValueRef::Word(word));
                    return None;
                }
                (Op::Time, _, time) => {
                    self.settle(time);
                    return None;
                }
                (Op::Curve, column, since) => {
                    if let Some(settled) = &mut self.settled {
                        settled.curve(column, since);
                    }
                    return None;
                }
                (op, column, length) => (op, column, length as usize),
            },
        };
        self.head = Some((op, column, length)).filter(|_| self.bytes.len() < length);
        if self.head.is_none() {
            match op {
                Op::Message => {
                    let text = String::from_utf8_lossy(&self.bytes);
                    self.console.message(&text);
                    if let Some(settled) = &mut self.settled {
                        settled.tap.message(&text);
                    }
                }
                Op::Progress => self.console.progress(&String::from_utf8_lossy(&self.bytes)),
                _ => self.changes.push(column, ValueRef::Bytes(&self.bytes)),
            }
            self.bytes.clear();
        }
        None
    }

    fn settle(&mut self, time: Nanos) {
        for TraceFile { layout, table, sink } in &mut self.files {
            if sink.is_open() {
                if time > self.time {
                    layout.close(table, self.time, Some(time), sink);
                }
                table.apply(&self.changes);
            }
        }
        self.time = self.time.max(time);
        if let Some(listing) = self.listing.as_mut().filter(|_| !self.console.closed) {
            listing.settle(self.time, &self.changes, &mut self.console);
        }
        if let Some(settled) = &mut self.settled {
            settled.settle(self.time, &self.changes);
        }
        self.changes.clear();
        self.is_stale = true;
    }

    fn flush(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            for TraceFile { layout, table, sink } in &mut self.files {
                sink.flush(|sink| layout.preview(table, self.time, sink));
            }
        }
        if let Some(listing) = &mut self.listing {
            listing.catch_up(false, &mut self.console);
        }
        self.console.flush();
        if let Some(settled) = &mut self.settled {
            settled.tap.flush();
        }
        // Storing only on a change leaves the cache line with the recorder, which reads it often.
        if self.error().is_some() {
            self.status.failed.store(true, Ordering::Relaxed);
        }
        if self.console.closed {
            self.status.console_closed.store(true, Ordering::Relaxed);
        }
    }

    fn finish(mut self, end: Nanos) -> Result<Vec<PathBuf>> {
        self.settle(end);
        for TraceFile { layout, table, sink } in &mut self.files {
            if !sink.is_cut {
                layout.close(table, self.time, None, sink);
            }
            sink.flush(|_| {});
        }
        if let Some(listing) = &mut self.listing {
            listing.catch_up(true, &mut self.console);
        }
        if let Some(settled) = self.settled.take() {
            settled.tap.finish();
        }
        self.console.progress("");
        self.console.flush();
        let cut = self.files.iter().filter_map(|file| file.sink.path_if_cut());
        self.error().cloned().map_or_else(|| Ok(cut.collect()), Err)
    }

    fn error(&self) -> Option<&Error> {
        let of_files = self.files.iter().find_map(|file| file.sink.error.as_ref());
        of_files.or(self.console.error.as_ref())
    }
}
