//! VCD traces mean to another parser what was recorded.

use crate::record::{every_type, random_run};
use crate::{column, read, scratch, signal, start};
use std::collections::HashMap;
use tactus_abi::ValueRef::{Bytes, Word};
use tactus_abi::{Data, Type, Value};
use tactus_trace::{ColumnKind, TraceOptions};
use vcd::{Command, TimescaleUnit};

fn unescape(text: &str) -> Vec<u8> {
    let mut pieces = text.split('\\');
    let mut bytes = pieces.next().unwrap().as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(&piece[..3], 8).unwrap());
        bytes.extend(piece[3..].bytes());
    }
    bytes
}

/// An empty string is written as a lone terminator.
fn terminated(value: Value) -> Value {
    if value == Value::Bytes(Vec::new()) { Value::Bytes(vec![0]) } else { value }
}

fn value_of(ty: Type, command: &Command) -> Value {
    match (command, ty) {
        (Command::ChangeScalar(_, wire), _) => ty.parse(&wire.to_string()).unwrap(),
        (Command::ChangeVector(_, wires), Type::Unsigned(_) | Type::Signed(_)) => {
            Value::Word(u64::from_str_radix(&wires.to_string(), 2).unwrap())
        }
        (Command::ChangeVector(_, wires), _) => ty.parse(&wires.to_string()).unwrap(),
        (Command::ChangeReal(_, real), Type::F32) => (*real as f32).to_value(),
        (Command::ChangeReal(_, real), _) => real.to_value(),
        (Command::ChangeString(_, text), _) if ty == Type::Text || text == "\\000" => {
            Value::Bytes(unescape(text))
        }
        (Command::ChangeString(_, text), _) => ty.parse(text).unwrap(),
        _ => panic!("{command:?} is not a change"),
    }
}

#[test]
fn another_parser_reads_every_change_and_runs_agree() {
    let (folder, path) = scratch("out.vcd");
    let again = folder.path().join("again.vcd");
    // Enough columns for codes of two characters.
    let mut columns = every_type();
    columns.extend((0..60).map(|n| signal(&format!("m{}.wire{n}", n % 3), Type::Logic)));
    for seed in 0..10 {
        let run =
            |path| random_run(start(&[path], &columns, TraceOptions::default()), &columns, seed);
        let recorded = run(&path);
        run(&again);
        let text = read(&path);
        assert!(text == read(&again));

        let mut parser = vcd::Parser::new(text.as_bytes());
        let header = parser.parse_header().unwrap();
        assert_eq!((header.timescale, &header.date), (Some((1, TimescaleUnit::NS)), &None));
        let (mut time, mut changes) = (0, HashMap::<_, Vec<_>>::new());
        for command in parser.map(Result::unwrap) {
            match command {
                Command::Timestamp(next) => {
                    assert!(next > time || changes.is_empty());
                    time = next;
                }
                Command::ChangeScalar(code, _)
                | Command::ChangeVector(code, _)
                | Command::ChangeReal(code, _)
                | Command::ChangeString(code, _) => {
                    changes.entry(code).or_default().push((time, command))
                }
                _ => {}
            }
        }
        for (column, recorded) in columns.iter().zip(recorded) {
            let scopes: Vec<&str> = ["top"].into_iter().chain(column.name.split('.')).collect();
            let found = changes.remove(&header.find_var(&scopes).unwrap().code).unwrap_or_default();
            let found: Vec<_> =
                found.iter().map(|(time, change)| (*time, value_of(column.ty, change))).collect();
            let as_written = |(time, value): (u64, Value)| match column.ty {
                Type::Duration => {
                    let seconds = tactus_abi::Seconds(value.as_ref().word()).to_string();
                    (time, Type::F64.parse(&seconds).unwrap())
                }
                _ => (time, terminated(value)),
            };
            assert_eq!(
                found,
                Vec::from_iter(recorded.into_iter().map(as_written)),
                "{}",
                column.name
            );
        }
    }
}

#[test]
fn the_dump_keeps_its_form() {
    let (_folder, path) = scratch("out.vcd");
    let columns = [
        signal("ecu.the $end", Type::Text),
        column("tick", Type::Bool, ColumnKind::Event),
        column("ecu.can.tx", Type::Signed(4), ColumnKind::Fifo),
    ];
    let mut recorder = start(&[&path], &columns, TraceOptions::default());
    recorder.change(0, Bytes(b"a b"));
    recorder.change(1, Word(0));
    recorder.change(2, Word(15));
    recorder.settle(5);
    recorder.finish(9).unwrap();
    let dump = r"$version Tactus $end
$timescale 1 ns $end
$scope module top $end
$var event 1 ' tick $end
$scope module ecu $end
$var string 1 % the__end $end
$scope module can $end
$var integer 4 ) tx $end
$var event 1 * tx_written $end
$upscope $end
$upscope $end
$upscope $end
$enddefinitions $end
#0
$dumpvars
s\000 %
$end
#5
sa\040b %
1'
b1111 )
1*
#9
";
    assert_eq!(read(&path), dump);
}
