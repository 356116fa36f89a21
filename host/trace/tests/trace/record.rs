//! CSV traces hold the settled values, lose nothing and read back as stimulus.

use crate::{column, make_pipe, read, scratch, signal, start, wait_until};
use fastrand::Rng;
use std::io::Read;
use tactus_abi::ValueRef::{Bytes, Word};
use tactus_abi::{Data, Packet, Period, Seconds, Type, Value};
use tactus_trace::{Column, ColumnKind, Recorder, Stimulus, TraceOptions};

const BYTE: Type = Type::Unsigned(8);

fn mixed() -> [Column; 3] {
    [signal("n", BYTE), column("q", BYTE, ColumnKind::Fifo), column("e", BYTE, ColumnKind::Event)]
}

/// The CSV of the columns of [`mixed`], for instants given as a time in ms and its changes.
fn table(interval: Option<&str>, instants: &[(u64, &[(usize, u64)])], end: u64) -> String {
    let (_folder, path) = scratch("out.CSV");
    let interval = interval.map(|text| text.parse().unwrap());
    let mut recorder = start(&[&path], &mixed(), TraceOptions { interval, ..Default::default() });
    for (time, changes) in instants {
        changes.iter().for_each(|&(column, word)| recorder.change(column, Word(word)));
        recorder.settle(time * 1_000_000);
    }
    recorder.finish(end * 1_000_000).unwrap();
    read(&path).strip_prefix("time,n,q,e\n").unwrap().replace('\n', " ")
}

#[test]
fn a_row_shows_a_settled_instant_that_differs() {
    assert_eq!(table(None, &[], 5), "0,0,, ");
    assert_eq!(table(None, &[(0, &[(0, 1)]), (1, &[(0, 2), (0, 1)])], 5), "0,1,, ");
    assert_eq!(table(None, &[(1, &[(0, 1)]), (1, &[(0, 2)])], 5), "0,0,, 0.001,2,, ");
    assert_eq!(table(None, &[(1, &[(0, 1)]), (1, &[(0, 0)])], 5), "0,0,, ");
}

#[test]
fn each_occurrence_has_a_row() {
    let changes = [(1, 7), (2, 0), (1, 7), (0, 3), (1, 8), (2, 0)];
    assert_eq!(table(None, &[(0, &changes)], 0), "0,3,7,1 0,3,7,1 0,3,8, ");
}

#[test]
fn a_grid_includes_its_end_and_keeps_occurrences() {
    let instants: [(u64, &[_]); 3] =
        [(1, &[(0, 1), (1, 7)]), (2, &[(0, 2), (1, 8)]), (5, &[(0, 3)])];
    let rows = "0,0,, 0.002,2,7, 0.002,2,8, 0.004,2,, ";
    assert_eq!(table(Some("2ms"), &instants, 5), rows);
    assert_eq!(table(Some("2ms"), &instants, 6), format!("{rows}0.006,3,, "));
    assert_eq!(table(Some("2ms"), &[(1, &[(1, 7)])], 1), "0,0,, 0.001,0,7, ");
    assert_eq!(table(Some("3Hz"), &[], 1_000), "0,0,, 0.333333333,0,, 0.666666667,0,, 1,0,, ");
}

#[test]
fn the_file_follows_the_run_and_takes_back_an_instant_that_changes_again() {
    let (_folder, path) = scratch("out.csv");
    let mut recorder = start(&[&path], &[signal("n", BYTE)], TraceOptions::default());
    for (value, row) in [(100, "1,100\n"), (5, "1,5\n"), (0, ""), (9, "1,9\n")] {
        recorder.change(0, Word(value));
        recorder.settle(1_000_000_000);
        wait_until(|| read(&path) == format!("time,n\n0,0\n{row}"));
    }
    recorder.change(0, Word(1));
    recorder.settle(2_000_000_000);
    drop(recorder);
    assert_eq!(read(&path), "time,n\n0,0\n1,9\n2,1\n");

    let options = TraceOptions { interval: Period::new(1, 1), ..Default::default() };
    let mut recorder = start(&[&path], &[signal("n", BYTE)], options);
    (0..3).for_each(|time| recorder.settle(time));
    wait_until(|| read(&path) == "time,n\n0,0\n0.000000001,0\n0.000000002,0\n");
}

#[test]
fn a_slow_reader_stalls_the_run_and_loses_nothing() {
    let (_folder, path) = scratch("out.csv");
    make_pipe(&path);
    let reader = std::thread::spawn({
        let path = path.clone();
        move || {
            let (mut pipe, mut text) = (std::fs::File::open(path).unwrap(), String::new());
            std::thread::sleep(std::time::Duration::from_millis(100));
            pipe.read_to_string(&mut text).unwrap();
            text
        }
    });
    let columns = [column("q", Type::Text, ColumnKind::Fifo)];
    let mut recorder = start(&[&path], &columns, TraceOptions::default());
    // Each value is larger than the ring.
    let value = "x".repeat(3 << 20);
    let mut rows = 0;
    while recorder.stalls() == 0 || rows < 2 {
        recorder.change(0, Bytes(value.as_bytes()));
        recorder.settle(rows);
        rows += 1;
        assert!(rows < 100, "the recorder never waited");
    }
    recorder.finish(rows).unwrap();
    let expected: String = (0..rows).map(|row| format!("{},{value}\n", Seconds(row))).collect();
    assert!(reader.join().unwrap() == format!("time,q\n{expected}"));
}

fn any_value(ty: Type, rng: &mut Rng) -> Value {
    let pieces =
        ["=", "-", "+", "@", "'", "\"", ",", ";", " ", "\t", "\r", "\n", "\0", "#", "é", "1"];
    match ty {
        Type::Text => {
            (0..rng.usize(..5)).map(|_| rng.choice(pieces).unwrap()).collect::<String>().to_value()
        }
        Type::Packet => Packet::new(vec![rng.u8(..); rng.usize(..3) * 8]).to_value(),
        Type::Bits(_) => Value::Bytes(vec![rng.u8(..), rng.u8(..2)]),
        Type::Logics(width) => Value::Bytes((0..width).map(|_| rng.u8(..4)).collect()),
        Type::Period => Period::new(rng.u64(9..), rng.u64(1..9)).unwrap().to_value(),
        Type::F32 => f32::from_bits(rng.u32(..)).max(f32::NEG_INFINITY).to_value(),
        Type::F64 => f64::from_bits(rng.u64(..)).max(f64::NEG_INFINITY).to_value(),
        _ => Value::Word(rng.u64(..) >> rng.u32(..64) & ty.mask()),
    }
}

/// A signal and a FIFO of every type.
pub fn every_type() -> Vec<Column> {
    let words =
        [Type::Bool, Type::Logic, Type::Unsigned(64), Type::Signed(7), Type::F32, Type::F64];
    let others =
        [Type::Duration, Type::Bits(9), Type::Logics(4), Type::Text, Type::Packet, Type::Period];
    let pair = |(n, ty)| {
        [signal(&format!("a.s{n}"), ty), column(&format!("b.c.q{n}"), ty, ColumnKind::Fifo)]
    };
    words.into_iter().chain(others).enumerate().flat_map(pair).collect()
}

/// Records random changes. Returns, for each column, its occurrences or its distinct settled values.
pub fn random_run(mut recorder: Recorder, columns: &[Column], seed: u64) -> Vec<Vec<(u64, Value)>> {
    let (mut rng, mut time) = (Rng::with_seed(seed), 0);
    let first =
        |column: &Column| (column.kind == ColumnKind::Signal).then(|| (0, column.ty.initial()));
    let mut history: Vec<Vec<_>> =
        columns.iter().map(|column| Vec::from_iter(first(column))).collect();
    for _ in 0..200 {
        for _ in 0..rng.usize(..6) {
            let index = rng.usize(..columns.len());
            let (value, list) = (any_value(columns[index].ty, &mut rng), &mut history[index]);
            recorder.change(index, value.as_ref());
            let is_signal = columns[index].kind == ColumnKind::Signal;
            list.pop_if(|last| is_signal && last.0 == time);
            if !is_signal || list.last().is_none_or(|last| last.1 != value) {
                list.push((time, value));
            }
        }
        recorder.settle(time);
        time += rng.u64(..3) * 10u64.pow(rng.u32(..12));
    }
    recorder.finish(time).unwrap();
    history
}

#[test]
fn a_trace_reads_back_as_stimulus_and_holds_no_formula() {
    let (_folder, path) = scratch("out.csv");
    let mut columns = every_type();
    columns.extend(["time", "=odd, \"name\"", "q[0]", "q[1]"].map(|name| signal(name, Type::Text)));
    for seed in 0..20 {
        let recorded =
            random_run(start(&[&path], &columns, TraceOptions::default()), &columns, seed);
        let mut stimulus = Stimulus::open(&path, &columns).unwrap();
        let mut played = vec![Vec::new(); columns.len()];
        while let Some(time) = stimulus.next_time().unwrap() {
            stimulus
                .take(time, |input, value| played[input].push((time, value.to_value())))
                .unwrap();
        }
        for ((column, mut played), recorded) in columns.iter().zip(played).zip(recorded) {
            played.dedup_by(|a, b| column.kind == ColumnKind::Signal && a.1 == b.1);
            assert_eq!(played, recorded, "seed {seed}, {}", column.name);
        }

        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(&path).unwrap();
        for row in reader.records().map(Result::unwrap) {
            for (cell, column) in row.iter().skip(1).zip(&columns) {
                let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
                assert!(column.ty != Type::Text || !is_formula, "{cell}");
            }
        }
    }
}

#[test]
fn cells_keep_their_form() {
    let (_folder, path) = scratch("out.csv");
    let columns: Vec<Column> = every_type().into_iter().step_by(2).collect();
    let mut recorder = start(&[&path], &columns, TraceOptions::default());
    let texts =
        ["true", "z", "7", "-3", "0.1", "2", "1.5ms", "0x101", "1z", "=a,b", "C0FFEE", "60Hz"];
    for (index, text) in texts.into_iter().enumerate() {
        recorder.change(index, columns[index].ty.parse(text).unwrap().as_ref());
    }
    recorder.finish(2_000_000_001).unwrap();
    let rows = "0,0,X,0,0,0.0,0.0,0,000000000,XXXX,\"\",\"\",1ns\n\
        2.000000001,1,Z,7,-3,0.1,2.0,0.0015,100000001,001Z,\"'=a,b\",c0ffee,1/60s\n";
    assert_eq!(read(&path).split_once('\n').unwrap().1, rows);
}
