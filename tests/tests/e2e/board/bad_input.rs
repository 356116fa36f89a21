//! Bad links, bad firmware and bad system files: each ends with a clear error.

use super::relay::{pass, relay};
use super::{RUN, SCHEMES, run, system};
use nix::sys::signal::Signal;
use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use tactus_tests::{Firmware, edit_system};

const FLAG: u8 = 0x7e;

/// Reads the host's greeting, and makes the answer by the manual alone.
pub fn hello(stream: &mut TcpStream, version: u8, ports: u8) -> Vec<u8> {
    let escaped = BufReader::new(stream).split(FLAG).nth(1).unwrap().unwrap();
    let mut bytes = escaped.into_iter();
    let unescape =
        || bytes.next().map(|b| if b == 0x7d { bytes.next().unwrap() ^ 0x20 } else { b });
    let open = Vec::from_iter(std::iter::from_fn(unescape));
    assert_eq!(open[..3], [1, 0, 1]);
    let mut frame = [&[0x41, 0, version], &open[3..open.len() - 4], &[ports]].concat();
    let shift = |crc: u32, _| crc >> 1 ^ (0xedb8_8320 * (crc & 1));
    let crc = frame.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    frame.extend((!crc).to_le_bytes());
    let escape = |b| if [0x7d, FLAG].contains(&b) { vec![0x7d, b ^ 0x20] } else { vec![b] };
    [vec![FLAG], frame.into_iter().flat_map(escape).collect(), vec![FLAG]].concat()
}

/// Does `harm` in place of passing on the bytes of the frame with this serial number.
fn in_frame(serial: usize, harm: fn(u8, &mut TcpStream)) -> impl super::relay::Meddler {
    let (mut frame, mut is_past) = (Vec::new(), false);
    move |place, byte, to: &mut TcpStream| {
        frame.push(byte);
        if byte == FLAG && frame.len() > 1 {
            let is_victim = !is_past && usize::from(frame[2]) == serial;
            is_past |= is_victim;
            frame.drain(..).for_each(|b| if is_victim { harm(b, to) } else { pass(place, b, to) });
        }
    }
}

#[test]
fn a_corrupt_or_lost_frame_or_a_cut_link_ends_the_run_with_its_time() {
    let firmware = Firmware::native(SCHEMES);
    let garble: fn(u8, &mut TcpStream) = |byte, to| pass(0, byte ^ u8::from(byte < 0x50), to);
    let cut: fn(u8, &mut TcpStream) = |_, to| _ = to.shutdown(Shutdown::Both);
    // In scheme 3, frames 11 and 12 from the board are the job.
    for (to_board, serial, harm, message) in [
        (false, 11, garble, "at 0s: a frame from the board is corrupt: its checksum is wrong"),
        (false, 11, |_, _| (), "at 0s: a frame from the board was lost: number 12 came in place"),
        (false, 15, cut, "the far end hung up"),
        (true, 8, garble, "the board reports: a frame from the host was corrupt or lost"),
        (true, 1, |_, _| (), "the board reports: a frame from the host was corrupt or lost"),
    ] {
        let board = firmware.start();
        let [down, up] =
            [to_board, !to_board].map(|is| in_frame(if is { serial } else { 256 }, harm));
        let (outcome, folder) = run(&(relay(&board.place, down, up) + "\ntimeout = 120"), 3);
        outcome.ends(2, &["channel `ecu`", message, "system.toml:"]);
        assert!(folder.read("out.csv").starts_with("time,"));
    }
}

#[test]
fn a_board_that_is_absent_mute_or_falls_silent_times_out_and_old_results_stay() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let keys = format!("peer = \"{}\"\ntimeout = \"100ms\"", listener.local_addr().unwrap());
    let folder = system(&keys, 1);
    folder.write("out.csv", "precious");
    folder.host(RUN, "").ends(2, &["channel `ecu`: no board answered in 100ms", "tactus_open"]);
    drop(listener);
    folder.host(RUN, "").ends(2, &["channel `ecu`: cannot connect to TCP"]);
    folder.host("check system.toml", "").ok();
    assert_eq!(folder.read("out.csv"), "precious");

    // On a slow machine the greeting itself may time out, and then the next try is more patient.
    let firmware = Firmware::native(SCHEMES);
    let mute = |place, byte, to: &mut TcpStream| {
        if place < 400 {
            pass(place, byte, to);
        }
    };
    assert!(["500ms", "5s", "50s"].iter().any(|timeout| {
        let board = firmware.start();
        let keys = relay(&board.place, pass, mute) + &format!("\ntimeout = \"{timeout}\"");
        let outcome = run(&keys, 4).0.ends(2, &["channel `ecu`", "`timeout`"]);
        outcome.stderr.contains(&format!("the board is silent: it has sent no frame for {timeout}"))
    }));
}

#[test]
fn a_signal_ends_the_wait_and_another_version_is_named() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder =
        system(&format!("peer = \"{}\"\ntimeout = 9999", listener.local_addr().unwrap()), 1);
    for (version, ports, message) in [
        (2, 10, "the board speaks version 2 of the link, and this host 1"),
        (1, 65, "the firmware has 65 ports; the limit is 64"),
        (1, 10, "interrupted while it waited for the board"),
    ] {
        let host = folder.start(RUN, "");
        let mut stream = listener.accept().unwrap().0;
        let answer = hello(&mut stream, version, ports);
        stream.write_all(&answer).unwrap();
        if message.starts_with("interrupted") {
            host.signal(Signal::SIGINT);
        }
        host.finish().ends(2, &[message]);
    }
}

#[test]
fn mistakes_in_the_firmware_are_named() {
    let firmware = Firmware::native(SCHEMES);
    for (scheme, code, message) in [
        (10, 2, "at 1ms: the board reports: the fuse "),
        (11, 2, "the firmware writes `level`, which is i16 in `to_board`"),
        (12, 2, "the firmware writes 2147483648 to `value`, which is i32"),
        (13, 2, "at 90us: a message on `result` has 9 bytes, and the firmware has room for 8"),
        (14, 1, "these processes still wake each other: `ecu.firmware`"),
        (15, 2, "the board sent 100000 frames and let no time pass"),
    ] {
        let board = firmware.start();
        let folder = system(&board.keys(), scheme);
        edit_system(&folder, "[connect]", "[limits]\ndeltas = 1000\n[connect]");
        assert!(!folder.host(RUN, "").ends(code, &[message]).stderr.contains('\x1b'));
    }
}

#[test]
fn ports_that_differ_from_the_firmwares_are_named() {
    let firmware = Firmware::native(SCHEMES);
    for (old, new, message) in [
        ("\"i32\"", "\"u32\"", "`value` is i32 in the firmware, but u32 in the system file"),
        ("stamp =", "stamps =", "the system file has `stamps`"),
        ("stamp = \"duration\"", "", "add `stamp = \"duration\"`"),
        ("stamp =", "spare = \"bool\"\nstamp =", "the firmware has no port `spare`"),
    ] {
        let board = firmware.start();
        let folder = system(&board.keys(), 1);
        edit_system(&folder, old, new);
        folder.host(RUN, "").ends(2, &[message]);
    }
}

#[test]
fn mistakes_in_the_system_file_are_found_without_a_board() {
    let many = String::from_iter((0..55).map(|port| format!("p{port} = \"u8\"\n"))) + "stamp =";
    for (old, new, message) in [
        ("path = \"line\"", "", "needs one of `path`, `peer` and `bind`"),
        ("path = \"line\"", "peer = \"127.0.0.1:1\"\nbaud = 1", "applies only to a serial line"),
        ("path = \"line\"", "path = \"line\"\ncommand = \"qemu\"", "unknown key `command`"),
        ("path = \"line\"", "path = \"line\"\ntimeout = 0", "it cannot be 0"),
        ("\"board\"", "\"bord\"", "`board`"),
        ("\"i32\"", "\"int\"", "`int` is not a type of a board's port"),
        ("job = \"data\"", "job = { type = \"data\", start = 1 }", "only a register has a start"),
        ("stamp =", "level =", "two ports are named `level`"),
        ("stamp =", &many, "at most 64 ports"),
    ] {
        let folder = system("path = \"line\"", 1);
        edit_system(&folder, old, new);
        folder.host("check system.toml", "").ends(2, &[message, "system.toml:"]);
    }
    let folder = system("path = \"line\"", 1);
    folder.host(RUN, "").ends(2, &["channel `ecu`", "line"]);
    folder
        .host("run system.toml --record run.rec", "")
        .ends(2, &["cannot be recorded or replayed"]);
    assert!(!folder.path("run.rec").exists());
}
