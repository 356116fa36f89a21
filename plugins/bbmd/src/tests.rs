//! The model on the native bench. Frames are written out in hex, so they owe nothing to its code.

use super::*;
use tactus_sdk::{Bench, Type};

const OWN: &str = "192.0.2.1:47808";
const SUBNET: &str = "192.0.2.255:47808";
const LOCAL: &str = "192.0.2.10:47808";
const PEER: &str = "198.51.100.1:47808";
const FOREIGN: [&str; 3] = ["203.0.113.5:47808", "203.0.113.5:50000", "203.0.113.6:47808"];

const BROADCAST: &str = "810b 0008 0100 1008";
const DISTRIBUTE: &str = "8109 0008 0100 1008";
const FROM_AFAR: &str = "8104 000e c633640a bac0 0100 1008";
const REGISTER_FOR_A_MINUTE: &str = "8105 0006 003c";
const SUCCESS: &str = "8100 0006 0000";

struct Network(Bench<Bbmd>);

fn packet(peer: &str, hex: &str) -> Packet {
    let value = Type::Packet.parse(&format!("{}@{peer}", hex.replace(' ', ""))).unwrap();
    Packet::decode(value.as_ref().bytes()).unwrap()
}

impl Network {
    fn new(params: &[(&str, &str)]) -> Self {
        let usual = [("address", "192.0.2.1/24"), ("peers", "198.51.100.1")];
        Self(Bench::with_params(&[&usual, params].concat()))
    }

    fn exchange(&mut self, packet: Packet) -> Vec<Packet> {
        self.0.send(|model| &model.rx, packet);
        self.0.receive(|model| &model.tx)
    }

    /// Checks that `frame` from `sender` makes `result` go to `targets`, and nothing else happen.
    #[track_caller]
    fn expect(&mut self, sender: &str, frame: &str, result: &str, targets: &[&str]) {
        let expected: Vec<_> = targets.iter().map(|target| packet(target, result)).collect();
        assert_eq!(self.exchange(packet(sender, frame)), expected);
    }

    #[track_caller]
    fn answers(&mut self, sender: &str, frame: &str, answer: &str) {
        self.expect(sender, frame, answer, &[sender]);
    }

    #[track_caller]
    fn register(&mut self, devices: &[&str]) {
        devices.iter().for_each(|device| self.answers(device, REGISTER_FOR_A_MINUTE, SUCCESS));
    }

    fn registered(&mut self) -> u32 {
        self.0.read(|model| &model.foreign_devices)
    }
}

#[test]
fn a_local_broadcast_goes_once_to_each_peer_and_foreign_device() {
    let peers = "198.51.100.1, 192.0.2.1; 198.51.100.1/32 198.51.100.130/25:47809";
    let mut network = Network::new(&[("peers", peers)]);
    network.register(&[FOREIGN[0], FOREIGN[0], FOREIGN[1], PEER]);
    let targets = [PEER, "198.51.100.255:47809", FOREIGN[0], FOREIGN[1]];
    network.expect(LOCAL, BROADCAST, "8104 000e c000020a bac0 0100 1008", &targets);
}

#[test]
fn a_forwarded_frame_reaches_the_subnet_only_if_it_came_by_unicast() {
    for (peers, targets) in [
        ("198.51.100.1", &[SUBNET, FOREIGN[0]][..]),
        ("192.0.2.1/24, 198.51.100.1/24", &[FOREIGN[0]]),
    ] {
        let mut network = Network::new(&[("peers", peers)]);
        network.register(&[FOREIGN[0], PEER]);
        network.expect(PEER, FROM_AFAR, FROM_AFAR, targets);
    }
}

#[test]
fn nothing_goes_round_in_circles() {
    let mut network = Network::new(&[("peers", "198.51.100.1, 192.0.2.2")]);
    for sender in [OWN, LOCAL, FOREIGN[0], "192.0.2.2:47808"] {
        network.expect(sender, FROM_AFAR, "", &[]);
    }
    for answer in ["8100 0006 0030", "8103 0004", "8107 0004", "810a 0008 0100 1008"] {
        network.expect(PEER, answer, "", &[]);
    }
    assert_eq!(network.0.read(|model| &model.malformed), 0);
}

#[test]
fn only_a_registered_device_may_distribute_and_it_gets_no_echo() {
    let mut network = Network::new(&[]);
    network.answers(FOREIGN[0], DISTRIBUTE, "8100 0006 0060");
    network.register(&FOREIGN[..2]);
    let forwarded = "8104 000e cb007105 bac0 0100 1008";
    network.expect(FOREIGN[0], DISTRIBUTE, forwarded, &[SUBNET, PEER, FOREIGN[1]]);
}

#[test]
fn a_registration_lasts_its_time_to_live_and_thirty_seconds() {
    let mut network = Network::new(&[]);
    network.register(&FOREIGN[..2]);
    network.0.run_for(10.secs());
    network.answers(FOREIGN[1], "8105 0006 ffff", SUCCESS);
    let table = "8107 0018 cb007105 bac0 003c 0050 cb007105 c350 ffff ffff";
    network.answers(LOCAL, "8106 0004", table);
    network.0.run_for(80.secs() - 1.nanos());
    assert_eq!(network.registered(), 2);
    network.0.run_for(1.nanos());
    assert_eq!(network.registered(), 1);
    network.answers(FOREIGN[0], DISTRIBUTE, "8100 0006 0060");
    network.0.run_for(65_485.secs());
    assert_eq!(network.registered(), 0);
}

#[test]
fn a_full_table_refuses_newcomers_until_an_entry_is_deleted() {
    let mut network = Network::new(&[("max_foreign_devices", "2")]);
    network.register(&[FOREIGN[0], FOREIGN[1], FOREIGN[0]]);
    network.answers(FOREIGN[2], REGISTER_FOR_A_MINUTE, "8100 0006 0030");
    network.answers(LOCAL, "8108 000a cb007105 c350", SUCCESS);
    network.answers(LOCAL, "8108 000a cb007105 c350", "8100 0006 0050");
    assert_eq!(network.registered(), 1);
    network.register(&[FOREIGN[2]]);
}

#[test]
fn the_table_of_peers_is_read_by_anyone_and_written_only_if_allowed() {
    let entries = "c0000201 bac0 ffffffff cb007101 bac1 ffffff00";
    let write = format!("8101 0018 {entries}");
    let mut network = Network::new(&[]);
    network.answers(LOCAL, &write, "8100 0006 0010");
    network.answers(LOCAL, "8102 0004", "8103 0018 c0000201 bac0 ffffffff c6336401 bac0 ffffffff");

    let mut network = Network::new(&[("writable", "true")]);
    network.answers(LOCAL, &write, SUCCESS);
    network.answers(LOCAL, &format!("8101 05c2 {}", "00".repeat(1470)), "8100 0006 0010");
    network.answers(LOCAL, "8102 0004", &format!("8103 0018 {entries}"));
    network.expect(LOCAL, BROADCAST, "8104 000e c000020a bac0 0100 1008", &["203.0.113.255:47809"]);
}

#[test]
fn a_malformed_frame_is_counted_and_a_malformed_request_is_refused_too() {
    let mut network = Network::new(&[("writable", "true")]);
    let too_long = format!("810b 05de {}", "01".repeat(1498));
    let ignored = ["", "81", "820b 0006 0100", "810b 0007 0100", "810b 0005 0100", "810b 0004"];
    for frame in ignored.into_iter().chain(["8104 0009 0102030405", "81ff 0004", &too_long]) {
        network.expect(PEER, frame, "", &[]);
    }
    for (function, code) in [(1, 10), (2, 20), (5, 30), (6, 40), (8, 50), (9, 60)] {
        network.answers(LOCAL, &format!("810{function} 0005 00"), &format!("8100 0006 00{code}"));
    }
    assert_eq!(network.0.read(|model| &model.malformed), 15);
}

#[test]
fn a_burst_to_a_full_table_loses_nothing() {
    let mut network = Network::new(&[("max_foreign_devices", "1024")]);
    (1..=1024).for_each(|port| network.register(&[&format!("203.0.113.5:{port}")]));
    (0..20).for_each(|_| network.0.send(|model| &model.rx, packet(LOCAL, BROADCAST)));
    assert_eq!(network.0.receive(|model| &model.tx).len(), 20 * 1025);
}

#[test]
fn no_traffic_stops_it_or_makes_it_send_a_bad_frame() {
    let mut random = fastrand::Rng::with_seed(47_808);
    let mut network = Network::new(&[("writable", "true"), ("max_foreign_devices", "3")]);
    let senders = [OWN, LOCAL, PEER, FOREIGN[0], FOREIGN[1], FOREIGN[2], "[::1]:47808"];
    let mut functions_sent = std::collections::BTreeSet::new();
    for _ in 0..20_000 {
        let length = random.choice([0, 1, 2, 2, 6, 8, 10, 20, 1497, 1504]).unwrap();
        let mut frame = vec![0; 4 + length];
        random.fill(&mut frame);
        let [high, low] = (frame.len() as u16).to_be_bytes();
        frame[..4].copy_from_slice(&[0x81, random.u8(..14), high, low]);
        match random.u8(..10) {
            0 => frame.truncate(random.usize(..frame.len())),
            1 => frame[random.usize(..4)] = random.u8(..),
            2 => network.0.run_for(random.u64(..5_000_000).millis()),
            _ => {}
        }
        let sender = random.choice(senders).unwrap().parse().unwrap();
        let sent = network.exchange(Packet::new(&*frame).with_peer(sender));
        for (index, packet) in sent.iter().enumerate() {
            let &[0x81, function, high, low, ..] = &packet.data[..] else { panic!("{packet:?}") };
            assert_eq!(usize::from(u16::from_be_bytes([high, low])), packet.data.len());
            assert!(sent[..index].iter().all(|other| other.peer() != packet.peer()));
            match function {
                4 => assert!(packet.data.ends_with(&frame[4..])),
                _ => assert_eq!(packet.peer(), Some(sender)),
            }
            functions_sent.insert(function);
        }
        assert!(network.registered() <= 3);
    }
    assert_eq!(Vec::from_iter(functions_sent), [0, 3, 4, 7]);
    network.answers(LOCAL, "8101 0004", SUCCESS);
}

#[test]
fn a_bad_parameter_is_named_before_the_run() {
    let many = "198.51.100.1,".repeat(146);
    for (name, value, words) in [
        ("address", "192.0.2.1", "like 192.0.2.1/24"),
        ("address", "192.0.2.1/33", "`192.0.2.1/33` is not an address"),
        ("peers", "198.51.100.1, plc", "`plc` is not an address"),
        ("peers", &many, "145 peers at most"),
    ] {
        let panic = std::panic::catch_unwind(|| Network::new(&[(name, value)])).err().unwrap();
        let message = panic.downcast_ref::<String>().unwrap();
        assert!(message.contains(&format!("`{name}`")) && message.contains(words), "{message}");
    }
}
