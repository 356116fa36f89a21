//! The four schemes, against times and values that are worked out by hand.

use super::relay::{Meddler, connect, join, pass, relay};
use super::{RUN, SCHEMES, changes, system, trace};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;
use tactus_tests::{Firmware, root};

const US: u64 = 1_000;
const MS: u64 = 1_000_000;

/// What the firmware makes of the result of a job of `length` bytes.
fn checksum(length: u64) -> f64 {
    (0..length).map(|place| (place + 1) * ((length - 1 - place) % 256)).sum::<u64>() as f64
}

fn check(scheme: u8, csv: &str) {
    let (values, finished) = (changes(csv, "ecu.value"), changes(csv, "ecu.finished")[0].0);
    match scheme {
        // Sample 10 comes at the very instant of the third exchange.
        1 => {
            let sums = [1 + 2 + 3, 4 + 5 + 6, 7 + 8 + 9 + 10, 11 + 12 + 13, 14 + 15 + 16];
            let expected = (1..).zip(sums).map(|(sync, sum)| (sync * MS + 40 * US, f64::from(sum)));
            assert_eq!(values, Vec::from_iter(expected));
        }
        2 => {
            let ends = [(50, 0), (2_500, 240), (7_350, 480)];
            let expected = ends.map(|(end, length)| (end * US, checksum(length) + 1.0));
            assert_eq!(values, expected);
            assert_eq!(changes(csv, "ecu.stamp"), [(2_500 * US, 0.0024), (7_350 * US, 0.0048)]);
        }
        // The interrupt at 3 ms takes 200 us out of 5 ms of background work.
        3 => assert_eq!((values, finished), (vec![(3_200 * US, checksum(300))], 5_200 * US)),
        _ => {
            let knocks = changes(csv, "hardware.level");
            assert_eq!(values, Vec::from_iter(knocks.iter().map(|&(at, level)| (at, 2.0 * level))));
            let handled = knocks.iter().filter(|(at, _)| *at <= finished).count() as u64;
            assert!(handled > 10);
            assert_eq!(finished, 10 * MS + handled * 7 * US);
        }
    }
}

#[test]
fn a_cortex_m_runs_all_four_in_turn_over_serial_and_over_tcp() {
    let firmware = Firmware::cortex_m(SCHEMES);
    let boards = [firmware.boot_on_serial(), firmware.boot_on_tcp()];
    for scheme in 1..=4 {
        let [serial, tcp] = boards.each_ref().map(|board| trace(&board.keys(), scheme));
        check(scheme, &serial);
        assert_eq!(serial, tcp);
    }
}

fn lagging(seed: u64) -> impl Meddler {
    let mut random = fastrand::Rng::with_seed(seed);
    move |place, byte, to: &mut TcpStream| {
        // The first answer comes so late that the host has repeated its greeting.
        let lag = if place == 0 { 150_000 } else { random.u64(..100_000).saturating_sub(97_000) };
        std::thread::sleep(Duration::from_micros(lag));
        pass(place, byte, to);
    }
}

#[test]
fn latency_and_pacing_change_nothing() {
    let firmware = Firmware::native(SCHEMES);
    for scheme in 1..=4 {
        let [near, far, paced] = [(); 3].map(|()| firmware.start());
        let direct = trace(&near.keys(), scheme);
        check(scheme, &direct);
        let keys = relay(&far.place, lagging(scheme.into()), lagging(9)) + "\ntimeout = 120";
        assert_eq!(trace(&keys, scheme), direct);
        let folder = system(&paced.keys(), scheme);
        folder.host(&RUN.replace("max", "1"), "").ok();
        assert_eq!(folder.read("out.csv"), direct);
        // The end of the run reaches the board.
        near.process.finish().ok();
    }
}

#[test]
fn a_board_may_connect_to_the_host_and_greet_after_a_banner() {
    let board = Firmware::native(SCHEMES).start();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let folder = system(&format!("bind = \"{address}\"\ntimeout = 120"), 3);
    let (mut host, mut stream) = (folder.start(RUN, ""), None);
    host.wait_until(|_| {
        stream = TcpStream::connect(address).ok();
        stream.is_some()
    });
    let mut stream = stream.unwrap();
    stream.write_all("Boot loader ~1.0 }\r\n".repeat(40).as_bytes()).unwrap();
    join(stream, connect(&board.place), pass, pass);
    host.finish().ok();
    check(3, &folder.read("out.csv"));
}

#[test]
fn a_board_stalls_while_a_fifo_is_full_and_loses_nothing() {
    let csv = trace(&Firmware::native(SCHEMES).start().keys(), 5);
    // 64 jobs fit, and the accelerator takes one more at 0 and after every 10 us.
    assert_eq!(changes(&csv, "ecu.finished")[0].0, 350 * US);
    assert_eq!(csv.lines().filter(|row| row.split(',').nth(6) == Some("00")).count(), 100);
}

/// The sample is all that the firmware of release 0.1 sent in scheme 3 after its greeting. The
/// greeting must echo a random number, so it is made here.
#[test]
fn firmware_of_version_1_is_still_understood() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder =
        system(&format!("peer = \"{}\"\ntimeout = 120", listener.local_addr().unwrap()), 3);
    let host = folder.start(RUN, "");
    let mut stream = listener.accept().unwrap().0;
    let hello = super::bad_input::hello(&mut stream, 1, 10);
    let sample = std::fs::read(root().join("tests/samples/board-1.bin")).unwrap();
    stream.write_all(&[hello, sample].concat()).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
    host.finish().ok();
    check(3, &folder.read("out.csv"));
}
