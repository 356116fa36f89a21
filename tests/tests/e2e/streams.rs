//! A byte stream never loses its middle.

use crate::channels::mirror;
use nix::sys::signal::Signal;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;
use tactus_lab::{PATIENCE, in_namespace, sh};
use tactus_tests::Folder;

/// Sends 48 MB through the mirror, and starts to read the answer once `pause` returns. It gives
/// the length of that answer, which must be the start of what was sent, and the channel's counts.
fn echo(
    keys: &str,
    is_server: bool,
    pause: impl FnOnce(&std::thread::JoinHandle<()>),
) -> (usize, serde_json::Value) {
    let folder = Folder::new();
    let listener = (!is_server).then(|| TcpListener::bind("127.0.0.1:9000").unwrap());
    folder.write(
        "s.toml",
        mirror(&format!(
            "kind = 'tcp'\n{} = 9000\n{keys}",
            if is_server { "bind" } else { "peer" }
        )),
    );
    let mut run = folder.start("run s.toml --summary s.json", "");
    let stream = listener.map(|it| it.accept().unwrap().0).unwrap_or_else(|| {
        run.wait_until(|_| sh("ss -Hlnt").contains("127.0.0.1:9000"));
        TcpStream::connect("127.0.0.1:9000").unwrap()
    });
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let sent = Vec::from_iter((0..12u32 << 20).flat_map(u32::to_le_bytes));
    let (mut writer, copy) = (stream.try_clone().unwrap(), sent.clone());
    // The write fails if the channel cuts this client off.
    let sender = std::thread::spawn(move || drop(writer.write_all(&copy)));
    pause(&sender);
    let mut answer = Vec::new();
    _ = (&stream).take(sent.len() as u64).read_to_end(&mut answer);
    assert!(sent.starts_with(&answer));
    run.signal(Signal::SIGINT);
    run.finish().ok();
    (answer.len(), folder.json("s.json")["channels"]["net"].take())
}

#[test]
fn a_reader_that_pauses_is_waited_for() {
    in_namespace(|| {
        for is_server in [true, false] {
            let (length, counts) = echo("max_wait = '10min'", is_server, |_| {
                std::thread::sleep(Duration::from_secs(2))
            });
            assert_eq!(length, 48 << 20);
            assert_eq!([&counts["dropped_out"], &counts["refused"]], [0, 0]);
        }
    });
}

#[test]
fn a_reader_that_stops_is_cut_off_and_counted() {
    in_namespace(|| {
        for is_server in [true, false] {
            let (length, counts) = echo("max_wait = '200ms'", is_server, |sender| {
                tactus_lab::eventually("the end of the sending", || {
                    sender.is_finished().then_some(())
                });
            });
            assert!(
                length < 48 << 20 && counts["refused"].as_u64() > Some(0),
                "{length}: {counts}"
            );
        }
    });
}

#[test]
fn a_signal_ends_the_wait_for_a_late_server() {
    in_namespace(|| {
        let folder = Folder::new();
        folder.write("s.toml", mirror("kind = 'tcp'\npeer = 9000\nconnect_wait = '1h'"));
        let attempts =
            || sh("grep ^Tcp: /proc/net/snmp | tail -1 | cut -d ' ' -f 6").parse::<u32>().unwrap();
        let mut run = folder.start("run s.toml", "");
        run.wait_until(|_| attempts() > 2);
        run.signal(Signal::SIGINT);
        run.finish().ends(2, &["cannot connect to TCP 127.0.0.1:9000"]);
    });
}

#[test]
fn held_devices_stay_open_until_a_signal() {
    in_namespace(|| {
        let folder = Folder::new();
        folder.write("s.toml", mirror("kind = 'tcp'\nbind = 9000"));
        let mut run =
            folder.start("run s.toml --stop-time 10ms --hold-devices --summary s.json", "");
        run.wait_until(|run| run.printed()[1].contains("until Ctrl-C"));
        assert_eq!(folder.json("s.json")["outcome"], "passed");
        assert!(sh("ss -Hlnt").contains("127.0.0.1:9000"));
        run.signal(Signal::SIGTERM);
        run.finish().ok();
    });
}
