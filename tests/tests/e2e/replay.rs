//! `--record`, `--replay` and `--pcap`.

use crate::channels::{client, exchange, mirror};
use nix::sys::signal::Signal;
use std::fs;
use std::net::UdpSocket;
use tactus_lab::{Node, in_namespace, sh};
use tactus_tests::{Folder, Running, plugin, python, root, test_plugin};

/// The mirror, beside a model that draws random numbers and one that takes a stimulus.
fn system(folder: &Folder) {
    let (busy, pwm) = (test_plugin("busy"), plugin("pwm"));
    let others = format!("[model.dice]\nsource = '{busy}'\n[model.wave]\nsource = '{pwm}'");
    folder.write("system.toml", mirror("kind = 'udp'\nbind = 9000") + &others);
}

#[test]
fn a_replay_writes_the_same_traces_with_no_device_stimulus_or_seed() {
    in_namespace(|| {
        let folder = Folder::new();
        system(&folder);
        folder.write("in.csv", "time,wave.duty\n0,0.1\n0.002,0.9\n");
        let traces = "--output-file {}.csv --output-file {}.vcd";
        let live = format!("run . --record r --seed 7 --input-file in.csv {traces}");
        let mut run = folder.start(&live, "live");
        let client = client(&mut run);
        (0..200u32).for_each(|count| exchange(&client, &count.to_be_bytes()));
        run.signal(Signal::SIGINT);
        run.finish().ok();
        assert!(folder.read("live.csv").contains("000000c7"));

        let _in_use = UdpSocket::bind("127.0.0.1:9000").unwrap();
        for flags in ["--speed max --record again", "--speed 3", "--input-file in.csv --seed 7"] {
            let replay = folder.host(&format!("run . --replay r {flags} {traces}"), "copy");
            replay.ends(0, &["reached the end of the recording"]);
            assert!(folder.read("copy.csv") == folder.read("live.csv"), "{flags}");
            assert!(folder.read("copy.vcd") == folder.read("live.vcd"), "{flags}");
        }
        folder.host("run . --replay again --speed max --output-file copy.csv", "").ok();
        assert!(folder.read("copy.csv") == folder.read("live.csv"));
        folder.host("run . --replay r --record r", "").ends(2, &["`r` is both read and written"]);
        folder.host("run . --replay r --seed 8", "").ends(2, &["the seed 7"]);
        folder.host("run . --replay live.csv", "").ends(2, &["is not a recording"]);
    });
}

#[test]
fn a_recording_that_a_kill_cut_off_replays_up_to_the_cut() {
    in_namespace(|| {
        let folder = Folder::new();
        system(&folder);
        let mut run = folder.start("run . --record r --quiet", "");
        let client = client(&mut run);
        // Once the second packet is in the file, the first one's instant is whole.
        for text in ["first", "second"] {
            exchange(&client, text.as_bytes());
            let recording = || fs::read(folder.path("r")).unwrap();
            run.wait_until(|_| String::from_utf8_lossy(&recording()).contains(text));
        }
        run.signal(Signal::SIGKILL);
        assert_eq!(run.finish().code, None);
        let replay = folder.host("run . --replay r --speed max --output-file o.csv", "");
        replay.ends(0, &["warning: the recording was cut off after"]);
        assert!(folder.read("o.csv").contains("6669727374"));
    });
}

#[test]
fn the_mirror_example_replays_its_kept_recording() {
    let (folder, example) = (Folder::new(), root().join("examples/mirror"));
    let command = "run {} --replay {}/hello.rec --speed max --output-file o.csv";
    folder.host(command, example.to_str().unwrap()).ok();
    assert_eq!(folder.read("o.csv"), fs::read_to_string(example.join("expected.csv")).unwrap());
}

#[test]
fn tcpdump_reads_a_capture() {
    in_namespace(|| {
        let (folder, node) = (Folder::new(), Node::linked("lan", "192.0.2.2/24"));
        folder
            .write("system.toml", mirror("kind = 'ethernet'\ninterface = 'lan'\npcap = 'a.pcap'"));
        let mut run = folder.start("run . --pcap b.pcap", "");
        run.wait_until(|_| sh("ip -d link show lan").contains("promiscuity 1"));
        let script = root().join("tests/peers/frame.py");
        node.run(|| Running::start(python().arg(script).arg("eth0")).finish().ok());
        run.signal(Signal::SIGINT);
        run.finish().ok();
        for name in ["a.pcap", "b.pcap"] {
            // As root, tcpdump insists on changing its groups, which a user namespace forbids.
            let read = format!("tcpdump -Z root -enr {}", folder.path(name).display());
            let printed = sh(&format!("{read} || unshare -U {read}"));
            let frame = "02:00:00:00:00:02 > 02:00:00:00:00:01, ethertype 802.1Q (0x8100), length 23: vlan 42";
            assert_eq!(printed.matches(frame).count(), 2, "{printed}");
        }
    });
}
