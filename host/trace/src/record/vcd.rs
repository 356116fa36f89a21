//! Writes a trace as a value change dump (IEEE 1364), with GTKWave's extension for strings.

use super::sink::Sink;
use super::table::Table;
use super::values::{self, display};
use super::writer::Layout;
use crate::{Column, ColumnKind};
use tactus_abi::{Nanos, Type, ValueRef};

/// Column `n` is variable `2n`. If it is a FIFO, variable `2n + 1` is an event that marks each value.
pub(super) struct Vcd;

impl Vcd {
    pub fn new(table: &Table, sink: &mut Sink) -> Self {
        let out = &mut sink.buffer;
        display(out, "$version Tactus $end\n$timescale 1 ns $end\n$scope module top $end\n");
        let mut variables = Vec::new();
        for (index, slot) in table.slots.iter().enumerate() {
            let mut scopes: Vec<String> = slot.column.name.split('.').map(identifier).collect();
            let name = scopes.pop().unwrap_or_default();
            variables.push((scopes, index, name, &slot.column));
        }
        variables.sort_by(|a, b| a.0.cmp(&b.0));
        let mut open: &[String] = &[];
        for (scopes, index, name, column) in &variables {
            let shared = open.iter().zip(scopes).take_while(|(a, b)| a == b).count();
            display(out, "$upscope $end\n".repeat(open.len() - shared));
            for scope in &scopes[shared..] {
                display(out, format_args!("$scope module {scope} $end\n"));
            }
            open = scopes;
            declare(out, kind(column), 2 * index, name);
            if column.kind == ColumnKind::Fifo {
                declare(out, ("event", 1), 2 * index + 1, &format!("{name}_written"));
            }
        }
        display(out, "$upscope $end\n".repeat(open.len() + 1));
        display(out, "$enddefinitions $end");
        sink.end_row();
        Self
    }
}

impl Layout for Vcd {
    fn preview(&self, table: &Table, time: Nanos, sink: &mut Sink) {
        if table.depth() > 0 {
            instant(table, time, sink);
        }
    }

    fn close(&mut self, table: &mut Table, time: Nanos, next: Option<Nanos>, sink: &mut Sink) {
        // A time stamp at the end tells a viewer how long the last values held.
        if table.depth() > 0 || next.is_none() {
            instant(table, time, sink);
        }
        table.commit();
    }
}

/// The whole instant is one row of the sink, so a full disk never leaves half of one.
fn instant(table: &Table, time: Nanos, sink: &mut Sink) {
    let out = &mut sink.buffer;
    out.push(b'#');
    values::integer(out, time);
    if table.is_fresh {
        display(out, "\n$dumpvars");
        for (index, slot) in table.slots.iter().enumerate() {
            if slot.column.kind == ColumnKind::Signal {
                change(out, index, slot.column.ty, slot.value.as_ref());
            }
        }
        display(out, "\n$end");
    }
    table.for_each_change(|index, column, value| match column.kind {
        ColumnKind::Signal if table.is_fresh => {}
        ColumnKind::Signal => change(out, index, column.ty, value),
        ColumnKind::Event => notify(out, 2 * index),
        ColumnKind::Fifo => {
            change(out, index, column.ty, value);
            notify(out, 2 * index + 1);
        }
    });
    sink.end_row();
}

fn kind(column: &Column) -> (&'static str, u32) {
    match column.ty {
        _ if column.kind == ColumnKind::Event => ("event", 1),
        Type::Bool | Type::Logic => ("wire", 1),
        Type::Unsigned(width) | Type::Bits(width) | Type::Logics(width) => ("wire", width),
        Type::Signed(width) => ("integer", width),
        Type::F32 | Type::F64 | Type::Duration => ("real", 64),
        Type::Text | Type::Packet | Type::Period => ("string", 1),
    }
}

fn declare(out: &mut Vec<u8>, (kind, width): (&str, u32), variable: usize, name: &str) {
    display(out, format_args!("$var {kind} {width} "));
    code(out, variable);
    display(out, format_args!(" {name} $end\n"));
}

fn notify(out: &mut Vec<u8>, variable: usize) {
    out.extend_from_slice(b"\n1");
    code(out, variable);
}

fn change(out: &mut Vec<u8>, column: usize, ty: Type, value: ValueRef<'_>) {
    out.push(b'\n');
    let word = value.word();
    match ty {
        Type::Bool | Type::Logic => out.push(b"01zx"[word as usize & 3]),
        Type::Unsigned(_) | Type::Signed(_) => {
            out.push(b'b');
            out.extend((0..=(word | 1).ilog2()).rev().map(|bit| b'0' + (word >> bit & 1) as u8));
        }
        Type::Bits(_) | Type::Logics(_) => {
            let start = out.len();
            out.push(b'b');
            values::value(out, ty, value);
            out[start..].make_ascii_lowercase();
        }
        Type::F32 | Type::F64 | Type::Duration => {
            out.push(b'r');
            values::value(out, ty, value);
        }
        Type::Text | Type::Packet | Type::Period => {
            out.push(b's');
            let start = out.len();
            if ty == Type::Text {
                value.bytes().iter().for_each(|&byte| escape(out, byte));
            } else {
                values::value(out, ty, value);
            }
            // Parsers split on spaces, so an empty string is written as its terminator.
            if out.len() == start {
                escape(out, 0);
            }
        }
    }
    if !matches!(ty, Type::Bool | Type::Logic) {
        out.push(b' ');
    }
    code(out, 2 * column);
}

fn escape(out: &mut Vec<u8>, byte: u8) {
    if byte.is_ascii_graphic() && byte != b'\\' {
        out.push(byte);
    } else {
        display(out, format_args!("\\{byte:03o}"));
    }
}

/// A variable's identifier code. It leaves out `#` and `$`, which start other things in a dump.
fn code(out: &mut Vec<u8>, mut variable: usize) {
    const DIGITS: usize = (b'~' - b'%' + 1) as usize;
    loop {
        out.push(b'%' + (variable % DIGITS) as u8);
        match variable / DIGITS {
            0 => return,
            rest => variable = rest - 1,
        }
    }
}

/// A part of a name as one token that cannot be taken for a keyword.
fn identifier(name: &str) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || c.is_ascii_graphic() && c != '$';
    if name.is_empty() { "_".to_owned() } else { name.replace(|c| !is_safe(c), "_") }
}
