//! Errors name the cause, the place and the fix, whatever text they are given.

use std::io;
use std::path::Path;
use tactus_error::{Error, ErrorKind, Place, closest, one_of, reason, suggest};

fn place(contents: &str, span: std::ops::Range<usize>) -> Place {
    Place::new(Path::new("system.toml"), contents, span)
}

#[test]
fn a_report_underlines_its_place() {
    let error = Error::input("too fast")
        .within("`run`")
        .at(place("[run]\r\nspeed = 99\r\n", 15..17))
        .at(place("ignored", 0..1))
        .note("a fact")
        .help("one way\nanother");
    let report = "\
error: `run`: too fast
 --> system.toml:2:9
  |
2 | speed = 99
  |         ^^
note: a fact
help: one way
      another";
    assert_eq!(error.to_string(), report);
    assert_eq!(error.message(), "`run`: too fast");
}

#[test]
fn kinds_have_their_exit_codes() {
    let kinds = [Error::model("").kind(), Error::input("").kind(), ErrorKind::RealTime];
    assert_eq!(kinds.map(ErrorKind::exit_code), [1, 2, 3]);
    assert_eq!(ErrorKind::Expectation.exit_code(), 4);
}

#[test]
fn any_text_and_span_render_without_control_characters() {
    let pieces = ["a", " ", "é", "字", "\u{301}", "\t", "\n", "\r\n", "\x1b[2J", "\u{202e}", "\0"];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..3_000 {
        let piece = |rng: &mut fastrand::Rng| {
            let times = if rng.u8(..8) == 0 { rng.usize(..200) } else { 1 };
            rng.choice(pieces).unwrap().repeat(times)
        };
        let text: String = (0..rng.usize(..10)).map(|_| piece(&mut rng)).collect();
        let span = rng.usize(..text.len() + 3)..rng.usize(..text.len() + 3);
        let place = Place::new(Path::new(&text), &text, span);
        let report = Error::input(&text).at(place).note(&text).help(&text).to_string();
        let steers = |c: char| c != '\n' && c.is_control() || c == '\u{202e}';
        assert!(!report.contains(steers), "{report:?}");
    }
}

#[test]
fn a_huge_line_gives_a_short_report() {
    let text = format!("{}culprit{}", "a".repeat(1 << 20), "b".repeat(1 << 20));
    for span in [1 << 20..(1 << 20) + 7, 1 << 20..text.len()] {
        let report = Error::input(&text).at(place(&text, span)).to_string();
        assert!(report.len() < 5_000, "{} bytes", report.len());
        assert!(report.contains("culprit") && report.contains(":1:1048577"), "{report}");
    }
}

#[test]
fn a_slip_gets_a_suggestion_and_anything_else_a_list() {
    let names = ["speed", "stop_time", "x"];
    assert_eq!(suggest("sepED", "keys", names), "did you mean `speed`?");
    assert_eq!(suggest("colour", "keys", names), "the keys are `speed`, `stop_time`, `x`");
    assert_eq!(suggest("colour", "keys", [""; 0]), "there are no keys");
    assert_eq!(closest("X", names), Some("x"));
    assert_eq!(closest("stop", names), Some("stop_time"));
    assert_eq!(closest("lamp", ["lamp.wasm", "out.csv"]), Some("lamp.wasm"));
    assert_eq!(closest("lamp", ["lamp.wasm", "lamp.toml"]), None);
    for unlike in ["y", "é", "字", ""] {
        assert_eq!(closest(unlike, names), None, "{unlike}");
    }
    assert!(one_of((0..20).map(|n| n.to_string())).ends_with("`11` and 8 more"));
}

#[test]
fn a_file_error_has_the_usual_fix() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("system.toml"), "").unwrap();
    for (name, fix) in [
        ("sytsem.toml", "system.toml`?"),
        ("nowhere/a.toml", "nowhere` does not exist"),
        ("system.toml/a.toml", "a file where a folder"),
        ("", "give the path of a file"),
    ] {
        let path = folder.path().join(name);
        let report = Error::file("read", &path, &std::fs::read(&path).unwrap_err()).to_string();
        assert!(report.contains(fix), "{report}");
    }
    assert_eq!(reason(&io::Error::from_raw_os_error(2)), "no such file or directory");
}
