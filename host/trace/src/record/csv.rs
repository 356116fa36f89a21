//! Writes a trace as CSV: a row per instant with a change, or per point of a grid.

use super::sink::Sink;
use super::table::Table;
use super::values;
use super::writer::Layout;
use crate::{ColumnKind, formula};
use tactus_abi::{Grid, Nanos, Packet, Period, Type, ValueRef};

/// How much memory occurrences may take while they wait for a grid point.
const MAX_BACKLOG: usize = 16 << 20;

pub(super) struct Csv {
    grid: Option<Grid>,
}

impl Csv {
    pub fn new(table: &Table, interval: Option<Period>, sink: &mut Sink) -> Self {
        sink.buffer.extend_from_slice(b"time");
        for slot in &table.slots {
            sink.buffer.push(b',');
            text(&mut sink.buffer, &slot.column.name);
        }
        sink.end_row();
        Self { grid: interval.map(|interval| interval.grid(0)) }
    }
}

impl Layout for Csv {
    fn preview(&self, table: &Table, time: Nanos, sink: &mut Sink) {
        match self.grid {
            None => rows(table, time, table.depth(), sink),
            Some(grid) if grid.instant() == time => rows(table, time, table.depth().max(1), sink),
            Some(_) => {}
        }
    }

    fn close(&mut self, table: &mut Table, time: Nanos, next: Option<Nanos>, sink: &mut Sink) {
        if let Some(grid) = &mut self.grid {
            let until = next.unwrap_or(time.saturating_add(1));
            while grid.instant() < until && sink.is_open() {
                rows(table, grid.instant(), table.depth().max(1), sink);
                table.commit();
                // One change can call for billions of rows, so an interrupt must be able to end them.
                if grid.advance() < until && sink.buffer.is_empty() && sink.cancel.is_overdue() {
                    sink.is_cut = true;
                }
            }
            if !sink.is_open() {
                return;
            }
            // Occurrences that cannot wait for another grid point are written off the grid.
            if table.backlog <= if next.is_some() { MAX_BACKLOG } else { 0 } {
                return;
            }
        }
        rows(table, time, table.depth(), sink);
        table.commit();
    }
}

fn rows(table: &Table, time: Nanos, count: usize, sink: &mut Sink) {
    for row in 0..count {
        let out = &mut sink.buffer;
        values::seconds(out, time);
        for slot in &table.slots {
            out.push(b',');
            match (slot.column.kind, slot.occurrences.get(row)) {
                (ColumnKind::Signal, _) => cell(out, slot.column.ty, slot.value.as_ref()),
                (ColumnKind::Fifo, Some((_, value))) => cell(out, slot.column.ty, value),
                (ColumnKind::Event, Some(_)) => out.push(b'1'),
                (_, None) => {}
            }
        }
        sink.end_row();
    }
}

fn cell(out: &mut Vec<u8>, ty: Type, value: ValueRef<'_>) {
    match ty {
        Type::Text => text(out, &String::from_utf8_lossy(value.bytes())),
        Type::Packet if Packet::split(value.bytes()).is_none_or(|(_, data)| data.is_empty()) => {
            text(out, "");
        }
        _ => values::value(out, ty, value),
    }
}

/// Quotes tell an empty string from an empty cell, and keep the spaces at a string's ends.
pub(super) fn text(out: &mut Vec<u8>, text: &str) {
    let is_padding = |c: char| c.is_whitespace() || c == '\u{feff}';
    let quoted = text.is_empty()
        || text.contains([',', ';', '"', '\t', '\r', '\n'])
        || text.starts_with(is_padding)
        || text.ends_with(is_padding);
    out.extend(quoted.then_some(b'"'));
    out.extend(formula::needs_guard(text).then_some(b'\''));
    for piece in text.split_inclusive('"') {
        out.extend_from_slice(piece.as_bytes());
        out.extend(piece.ends_with('"').then_some(b'"'));
    }
    out.extend(quoted.then_some(b'"'));
}
