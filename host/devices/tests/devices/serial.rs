//! Serial lines against pseudo-terminals.

use crate::{Device, noise, says, will_not_open};
use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use std::io::{Read, Write};
use tactus_abi::Packet;
use tactus_lab::sh;

fn terminal() -> (PtyMaster, String) {
    let far = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    grantpt(&far).and_then(|()| unlockpt(&far)).unwrap();
    let path = ptsname_r(&far).unwrap();
    (far, path)
}

#[test]
fn every_byte_passes_unchanged_and_a_full_line_never_blocks() {
    let (mut far, path) = terminal();
    let mut device = Device::open("serial", &format!("path = '{path}'\nbaud = 250000"));
    let all: Vec<u8> = (0..=255).collect();
    far.write_all(&all).unwrap();
    let mut received = Vec::new();
    while received.len() < all.len() {
        received.extend(device.receive().data);
    }
    assert_eq!(received, all);

    let packet = Packet::new(noise(5, 200_000));
    assert!(!device.offer(&packet));
    let mut sent = vec![0; packet.data.len()];
    std::thread::scope(|scope| {
        scope.spawn(|| far.read_exact(&mut sent).unwrap());
        device.send(&packet);
    });
    assert!(sent == packet.data);
}

#[test]
fn stty_sees_the_settings() {
    let (_far, path) = terminal();
    let keys = format!("path = '{path}'\nbaud = 9600\nstop_bits = 2\nflow_control = 'Hardware'");
    let _device = Device::open("serial", &keys);
    says(
        &sh(&format!("stty -a -F {path}")),
        &["9600 baud", " cstopb", " crtscts", "-echo ", "-icanon"],
    );
}

#[test]
fn a_line_that_is_missing_taken_or_unplugged_is_reported() {
    will_not_open("serial", "path = '/dev/ttyNone'", &["/dev/ttyNone", "/dev/serial/by-id"]);
    will_not_open("serial", "path = '/dev/null'", &["not a serial line"]);
    let (far, path) = terminal();
    let keys = format!("path = '{path}'");
    let mut device = Device::open("serial", &keys);
    will_not_open("serial", &keys, &["is in use", "fuser"]);
    drop(far);
    says(&device.loss(), &["lost the serial line", &path]);
}

#[test]
fn a_setting_that_the_line_does_not_take_is_an_error() {
    let (_far, path) = terminal();
    for (keys, words) in [
        ("data_bits = 7", "does not take this `data_bits`"),
        ("parity = 'even'", "does not take this `parity`"),
        ("low_latency = true", "low-latency flag"),
        ("rs485 = true", "in RS-485 mode"),
        ("rts_before = '1ms'", "are for RS-485"),
        ("rs485 = true\nrts_after = '1.5ms'", "whole milliseconds"),
    ] {
        will_not_open("serial", &format!("path = '{path}'\n{keys}"), &[words]);
    }
}
