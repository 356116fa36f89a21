//! Shows changes on standard output, and log lines and progress on standard error, in order.

use super::table::{Changes, Table};
use super::values::{self, display};
use crate::{Column, ColumnKind};
use std::io::{self};
use std::time::Instant;
use tactus_abi::{Nanos, Printable, Type, ValueRef};
use tactus_error::Error;
use tactus_files::Cancel;

/// How many changes a terminal is shown at once, and how many a second after that.
const BURST: f64 = 200.0;
const RATE: f64 = 50.0;

/// After changes were left out, lines resume once this many are allowed again.
const RESUME: f64 = 25.0;

/// A terminal is shown this many bytes of a value.
const MAX_VALUE: usize = 200;

const BLOCK: usize = 64 << 10;
const ERASE_LINE: &str = "\r\x1b[K";

/// The process's two streams. Only one of them has text waiting at a time, which keeps the order.
#[derive(Default)]
pub(super) struct Console {
    out: Vec<u8>,
    err: Vec<u8>,
    progress: String,
    progress_is_drawn: bool,
    progress_is_stale: bool,
    cancel: Cancel,
    pub closed: bool,
    pub error: Option<Error>,
}

impl Console {
    pub fn new(cancel: Cancel) -> Self {
        Self { cancel, ..Self::default() }
    }

    pub fn message(&mut self, text: &str) {
        if !self.out.is_empty() || self.err.len() >= BLOCK {
            self.write();
        }
        display(&mut self.err, format_args!("{}\n", Printable(text)));
    }

    pub fn progress(&mut self, text: &str) {
        self.progress = Printable(text).to_string();
        self.progress_is_stale = true;
    }

    /// Writes what is waiting, and puts the status line below it.
    pub fn flush(&mut self) {
        self.write();
        if std::mem::take(&mut self.progress_is_stale) {
            if !self.progress.is_empty() {
                // With wrapping off, a line that is wider than the terminal can still be erased.
                to_stderr(
                    &self.cancel,
                    format!("{ERASE_LINE}\x1b[?7l{}\x1b[?7h", self.progress).as_bytes(),
                );
            } else if self.progress_is_drawn {
                to_stderr(&self.cancel, ERASE_LINE.as_bytes());
            }
            self.progress_is_drawn = !self.progress.is_empty();
        }
    }

    fn out(&mut self) -> &mut Vec<u8> {
        if !self.err.is_empty() || self.out.len() >= BLOCK {
            self.write();
        }
        &mut self.out
    }

    fn write(&mut self) {
        if self.out.is_empty() && self.err.is_empty() {
            return;
        }
        if std::mem::take(&mut self.progress_is_drawn) {
            to_stderr(&self.cancel, ERASE_LINE.as_bytes());
            self.progress_is_stale = true;
        }
        to_stderr(&self.cancel, &self.err);
        if !self.out.is_empty() && !self.closed && self.error.is_none() {
            match self.cancel.write_all(io::stdout().lock(), &self.out) {
                Ok(()) => {}
                Err(cause)
                    if matches!(
                        cause.kind(),
                        io::ErrorKind::BrokenPipe | io::ErrorKind::TimedOut
                    ) =>
                {
                    self.closed = true
                }
                Err(cause) => {
                    self.error = Some(Error::file("write", "/dev/stdout".as_ref(), &cause))
                }
            }
        }
        self.out.clear();
        self.err.clear();
    }
}

fn to_stderr(cancel: &Cancel, bytes: &[u8]) {
    // There is nowhere left to report a failure of standard error.
    let _ = cancel.write_all(io::stderr().lock(), bytes);
}

/// Lists the outputs as they change.
pub(super) struct Listing {
    table: Table,
    /// Each column's name, escaped and padded.
    labels: Vec<String>,
    limit: Option<Limit>,
}

/// Keeps a terminal's lines to a pace that can be read.
struct Limit {
    allowed: f64,
    topped_up: Instant,
    left_out: u64,
    /// For each signal whose latest change was left out, the time of that change.
    missed: Vec<Option<Nanos>>,
}

impl Listing {
    pub fn new(table: Table, is_terminal: bool) -> Self {
        let names = table.slots.iter().map(|slot| Printable(&slot.column.name).to_string());
        let width = names.clone().map(|name| name.chars().count()).max().unwrap_or(0).min(40);
        let labels = names.map(|name| format!("{name:width$}")).collect();
        let limit = is_terminal.then(|| Limit {
            allowed: BURST,
            topped_up: Instant::now(),
            left_out: 0,
            missed: vec![None; table.slots.len()],
        });
        Self { table, labels, limit }
    }

    pub fn settle(&mut self, time: Nanos, changes: &Changes, console: &mut Console) {
        if self.table.is_fresh && time > 0 {
            self.settle(0, &Changes::default(), console);
        }
        self.table.apply(changes);
        let longest = if self.limit.is_some() { MAX_VALUE } else { usize::MAX };
        self.table.for_each_change(|index, column, value| {
            if let Some(limit) = &mut self.limit {
                if limit.allowed < 1.0 || limit.left_out > 0 {
                    limit.left_out += 1;
                    limit.missed[index] = Some(time).filter(|_| column.kind == ColumnKind::Signal);
                    return;
                }
                limit.allowed -= 1.0;
            }
            line(console.out(), time, &self.labels[index], column, value, longest);
        });
        self.table.commit();
    }

    /// Says how many changes were left out and shows where the signals stand, if it is time to.
    pub fn catch_up(&mut self, is_end: bool, console: &mut Console) {
        let Some(limit) = &mut self.limit else { return };
        let elapsed = std::mem::replace(&mut limit.topped_up, Instant::now()).elapsed();
        limit.allowed = (limit.allowed + RATE * elapsed.as_secs_f64()).min(BURST);
        if limit.left_out == 0 || limit.allowed < RESUME && !is_end {
            return;
        }
        let missed = limit.missed.iter_mut().enumerate();
        let mut latest: Vec<_> =
            missed.filter_map(|(index, time)| Some((time.take()?, index))).collect();
        latest.truncate(if is_end { BURST } else { RESUME } as usize);
        latest.sort_unstable();
        limit.allowed -= latest.len() as f64;
        let count = std::mem::take(&mut limit.left_out) - latest.len() as u64;
        if count > 0 {
            let noun = if count == 1 { "change" } else { "changes" };
            let notice =
                format_args!("... {count} {noun} left out; an output file keeps them all\n");
            display(console.out(), notice);
        }
        for (time, index) in latest {
            let slot = &self.table.slots[index];
            let (label, value) = (&self.labels[index], slot.value.as_ref());
            line(console.out(), time, label, &slot.column, value, MAX_VALUE);
        }
    }
}

fn line(
    out: &mut Vec<u8>,
    time: Nanos,
    label: &str,
    column: &Column,
    value: ValueRef<'_>,
    longest: usize,
) {
    let start = out.len();
    values::seconds(out, time);
    out.extend_from_slice(b" s");
    out.resize(out.len().max(start + 13) + 2, b' ');
    out.extend_from_slice(label.as_bytes());
    out.extend_from_slice(match column.kind {
        ColumnKind::Signal => b" = ",
        ColumnKind::Fifo => b" <- ",
        ColumnKind::Event => return out.extend_from_slice(b" notified\n"),
    });
    let start = out.len();
    match column.ty {
        Type::Text => {
            let text = String::from_utf8_lossy(value.bytes());
            display(out, format_args!("\"{}\"", Printable(&text)));
        }
        Type::Duration => display(out, column.ty.show(value)),
        ty => values::value(out, ty, value),
    }
    if out.len() == start {
        out.extend_from_slice(b"(empty)");
    } else if out.len() - start > longest {
        let cut = String::from_utf8_lossy(&out[start..]).floor_char_boundary(longest);
        out.truncate(start + cut);
        display(out, format_args!("... ({} bytes)", value.bytes().len()));
    }
    if !column.unit.is_empty() && !matches!(column.ty, Type::Duration | Type::Period) {
        display(out, format_args!(" {}", Printable(&column.unit)));
    }
    out.push(b'\n');
}
