//! The console shows changes, log lines and progress, and keeps a model's text harmless.

use crate::{column, in_child, read, scratch, signal, start, wait_until};
use tactus_abi::Type;
use tactus_abi::ValueRef::{Bytes, Word};
use tactus_trace::{ColumnKind, TraceOptions};

const CONSOLE: TraceOptions =
    TraceOptions { interval: None, console: true, console_is_terminal: false };

#[test]
fn changes_and_messages_come_in_order() {
    let output = in_child(|| {
        nix::unistd::dup2_stderr(std::io::stdout()).unwrap();
        let columns = [
            signal("speed:m/s", Type::F64),
            column("log", Type::Text, ColumnKind::Fifo),
            column("tick", Type::Bool, ColumnKind::Event),
        ];
        let mut recorder = start(&[], &columns, CONSOLE);
        recorder.settle(0);
        recorder.message("hello\x1b[2J".into());
        recorder.change(0, Word(1.5f64.to_bits()));
        recorder.change(1, Bytes(b"a\nb\x07"));
        recorder.change(2, Word(0));
        recorder.settle(250_000_000);
        recorder.message(String::new());
        recorder.finish(1_000_000_000).unwrap();
    });
    let expected = r#"0 s            speed = 0.0 m/s
hello\u{1b}[2J
0.25 s         speed = 1.5 m/s
0.25 s         log   <- "a\nb\u{7}"
0.25 s         tick  notified

"#;
    assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
}

#[test]
fn a_terminal_is_told_how_many_changes_it_missed() {
    const CHANGES: u64 = 100_000;
    let output = in_child(|| {
        let options = TraceOptions { console_is_terminal: true, ..CONSOLE };
        let mut recorder = start(&[], &[signal("n", Type::Unsigned(32))], options);
        for n in 0..CHANGES {
            recorder.change(0, Word(n));
            recorder.settle(n);
        }
        recorder.finish(CHANGES).unwrap();
    });
    let text = String::from_utf8(output.stdout).unwrap();
    let changes = |line: &str| {
        line.strip_prefix("... ").map_or(1, |rest| rest.split(' ').next().unwrap().parse().unwrap())
    };
    assert_eq!(text.lines().map(changes).sum::<u64>(), CHANGES);
    assert!(text.contains("left out") && text.ends_with("n = 99999\n"), "{text}");
}

#[test]
fn progress_makes_way_for_messages_and_is_cleared() {
    in_child(|| {
        let (_folder, path) = scratch("stderr");
        nix::unistd::dup2_stderr(std::fs::File::create(&path).unwrap()).unwrap();
        let (erase, drawn) = ("\r\x1b[K", "\r\x1b[K\x1b[?7l50%\x1b[?7h");
        let mut recorder = start(&[], &[signal("n", Type::Bool)], TraceOptions::default());
        recorder.change(0, Word(1));
        recorder.settle(0);
        recorder.progress("50%".into());
        wait_until(|| read(&path) == drawn);
        recorder.message("hello".into());
        wait_until(|| read(&path) == format!("{drawn}{erase}hello\n{drawn}"));
        recorder.finish(0).unwrap();
        assert_eq!(read(&path), format!("{drawn}{erase}hello\n{drawn}{erase}"));
    });
}

#[test]
fn a_closed_pipe_is_noticed_and_is_no_failure() {
    in_child(|| {
        nix::unistd::dup2_stdout(std::io::pipe().unwrap().1).unwrap();
        let mut recorder = start(&[], &[signal("n", Type::Bool)], CONSOLE);
        recorder.settle(0);
        wait_until(|| recorder.console_closed());
        assert!(!recorder.failed());
        recorder.finish(0).unwrap();
    });
}
