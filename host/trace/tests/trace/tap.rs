//! What a tap is told.

use std::sync::mpsc::{Sender, channel};
use tactus_abi::{Nanos, Type, Value, ValueRef};
use tactus_trace::{Column, ColumnKind, Outputs, Recorder, Tap, TraceOptions};

struct Listener(Sender<String>);

impl Tap for Listener {
    fn change(&mut self, _: usize, time: Nanos, value: ValueRef<'_>) {
        self.0.send(format!("{time}={}", value.word())).unwrap();
    }

    fn glide(&mut self, _: usize, time: Nanos, value: ValueRef<'_>) {
        self.0.send(format!("{time}~{}", value.word())).unwrap();
    }

    fn message(&mut self, _: &str) {}

    fn flush(&mut self) {}

    fn finish(self: Box<Self>) {}
}

/// What a tap hears of one column that starts at 0.
fn heard(kind: ColumnKind, run: impl FnOnce(&mut Recorder)) -> String {
    let (sender, receiver) = channel();
    let column = Column { name: "a".into(), ty: Type::Unsigned(8), unit: String::new(), kind };
    let (columns, tap) = (vec![(column, Value::Word(0))], Box::new(Listener(sender)));
    let outputs = Outputs::prepare(&[]).unwrap();
    let mut recorder =
        outputs.start_with(columns, TraceOptions::default(), Some((tap, 0))).unwrap();
    run(&mut recorder);
    recorder.finish(100).unwrap();
    Vec::from_iter(receiver).join(" ")
}

fn instant(recorder: &mut Recorder, time: Nanos, values: &[u64]) {
    values.iter().for_each(|&value| recorder.change(0, ValueRef::Word(value)));
    recorder.settle(time);
}

#[test]
fn a_signal_shows_only_as_it_settles_and_a_fifo_in_full() {
    let run = |recorder: &mut Recorder| {
        instant(recorder, 0, &[]);
        instant(recorder, 1, &[5, 0]);
        instant(recorder, 2, &[5, 6]);
    };
    assert_eq!(heard(ColumnKind::Signal, run), "0=0 2=6");
    assert_eq!(heard(ColumnKind::Fifo, run), "1=5 1=0 2=5 2=6");
}

#[test]
fn a_curve_starts_at_the_last_instant_and_keeps_both_sides_of_a_jump() {
    let run = |recorder: &mut Recorder| {
        instant(recorder, 0, &[]);
        instant(recorder, 10, &[]);
        for (time, values) in [(20, &[1][..]), (30, &[2, 9]), (40, &[8])] {
            recorder.curve(0);
            instant(recorder, time, values);
        }
        instant(recorder, 90, &[3]);
    };
    assert_eq!(heard(ColumnKind::Signal, run), "0=0 10=0 20~1 30~2 30=9 40~8 90=3");
}
