//! Raw Ethernet on veth pairs, and TAP, against Linux's own network stack.

use crate::{Device, datagram, noise, says, socket, unprivileged, will_not_open};
use tactus_abi::Packet;
use tactus_lab::{Node, eventually, in_namespace, sh};

const MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
const EXPERIMENTAL: [u8; 2] = [0x88, 0xb5];

fn frame(tags: &[u8], length: usize) -> Packet {
    let mut frame = [&[2, 9, 9, 9, 9, 9], &MAC[..], tags, &EXPERIMENTAL].concat();
    frame.extend(noise(4, length - frame.len()));
    Packet::new(frame)
}

/// A channel with `keys` at one end of a cable, and one with none at the other.
fn cable(keys: &str) -> (Device, Device, Node) {
    let node = Node::linked("lan", "192.0.2.2/24");
    let far = node.run(|| Device::open("ethernet", "interface = 'eth0'"));
    (Device::open("ethernet", &format!("interface = 'lan'\n{keys}")), far, node)
}

/// Plays the machine 192.0.2.7: answers the stack's ARP request, and returns its datagram.
fn converse(device: &mut Device, stack: &std::net::UdpSocket) {
    stack.send_to(b"hello", "192.0.2.7:9").unwrap();
    let request = device.receive().data;
    assert_eq!((&request[12..14], &request[38..42]), (&[8, 6][..], &[192, 0, 2, 7][..]));
    let (mac, ip) = (&request[22..28], &request[28..32]);
    let reply = [mac, &MAC, &request[12..21], &[2], &MAC, &request[38..42], mac, ip];
    device.send(&Packet::new(reply.concat()));

    let mut frame = device.receive().data;
    assert_eq!((&frame[..6], &frame[42..]), (&MAC[..], &b"hello"[..]));
    for both in [0..12, 26..34, 34..38] {
        frame[both.clone()].rotate_left(both.len() / 2);
    }
    // veth leaves the UDP checksum unfinished, and 0 means none.
    frame[40..42].fill(0);
    device.send(&Packet::new(frame));
    assert_eq!(datagram(stack), (b"hello".into(), "192.0.2.7:9".parse().unwrap()));
}

#[test]
fn a_raw_channel_talks_to_the_network_stack_across_a_cable() {
    in_namespace(|| {
        let node = Node::linked("lan", "192.0.2.2/24");
        converse(
            &mut Device::open("ethernet", "interface = 'lan'"),
            &node.run(|| socket("0.0.0.0:0")),
        );
    });
}

#[test]
fn frames_keep_their_vlan_tags_and_do_not_come_back() {
    in_namespace(|| {
        let (mut near, mut far, _node) = cable("");
        let (single, zero) = ([0x81, 0, 0xa0, 0x2a], [0x81, 0, 0, 0]);
        let double = [0x88, 0xa8, 0, 7, 0x81, 0, 0, 9];
        for (tags, longest) in [(&[][..], 1514), (&single, 1518), (&zero, 1518), (&double, 1514)] {
            for length in [64, 780, longest] {
                let frame = frame(tags, length);
                far.send(&frame);
                assert_eq!(near.receive(), frame);
            }
        }
        assert_eq!(far.packets(8), []);
        assert_eq!(far.0.drops(), Default::default());
    });
}

#[test]
fn ethertypes_filter_both_ways_behind_tags() {
    in_namespace(|| {
        let (mut near, mut far, _node) = cable("ethertypes = [0x88b5]");
        let (wanted, mut other) = (frame(&[0x81, 0, 0, 5], 64), frame(&[], 64));
        other.data[13] += 1;
        for device in [&mut near, &mut far] {
            device.send(&other);
            device.send(&wanted);
        }
        assert_eq!([near.receive(), far.receive()], [wanted.clone(), wanted]);
        near.refused(1, &["`ethertypes`"]);
    });
}

#[test]
fn frames_that_cannot_be_sent_or_kept_are_counted() {
    in_namespace(|| {
        let (mut near, mut far, _node) = cable("receive_buffer = 20000");
        near.send(&frame(&[], 1600));
        near.refused(1, &["1600 bytes", "MTU"]);
        far.send(&Packet::new([0; 13]));
        far.refused(1, &["13 bytes has no Ethernet header"]);

        (0..500).for_each(|_| far.send(&frame(&[], 64)));
        let mut received = 0;
        eventually("the count to add up", || {
            received += near.packets(500).len() as u64;
            (received + near.0.drops().input == 500).then_some(())
        });
        assert!((1..250).contains(&received), "{received}");
    });
}

#[test]
fn an_interface_that_is_missing_down_denied_or_removed_is_reported() {
    in_namespace(|| {
        let (mut near, _far, _node) = cable("");
        sh("ip link add idle type veth peer other");
        will_not_open("ethernet", "interface = 'lam'", &["did you mean `lan`"]);
        will_not_open("ethernet", "interface = 'idle'", &["ip link set idle up"]);
        will_not_open("ethernet", "interface = 'lo'", &["not an Ethernet link"]);
        unprivileged(|| will_not_open("ethernet", "interface = 'lan'", &["setcap cap_net_raw"]));
        sh("ip link delete lan");
        says(&near.loss(), &["lost the interface `lan`"]);
    });
}

#[test]
fn a_tap_channel_talks_to_the_network_stack() {
    in_namespace(|| {
        let mut device = Device::open("tap", "interface = 'sim0'\naddress = '192.0.2.1/24'");
        assert!(sh("ip address show sim0").contains("192.0.2.1/24"));
        converse(&mut device, &socket("0.0.0.0:0"));
        drop(device);
        assert!(!sh("ip link").contains("sim0"));
    });
}

#[test]
fn a_tap_interface_made_beforehand_needs_no_privilege() {
    in_namespace(|| {
        sh("ip tuntap add sim0 mode tap user 0; ip link set sim0 up");
        unprivileged(|| {
            will_not_open("tap", "interface = 'sim1'", &["cap_net_admin", "ip tuntap add sim1"]);
            let _first = Device::open("tap", "interface = 'sim0'");
            will_not_open("tap", "interface = 'sim0'", &["busy", "stop the program"]);
        });
    });
}

#[test]
fn a_tap_channel_counts_a_flood_and_reports_its_removal() {
    in_namespace(|| {
        let mut device = Device::open("tap", "interface = 'sim0'\naddress = '192.0.2.1/24'");
        let stack = socket("0.0.0.0:0");
        (0..3000).for_each(|_| _ = stack.send_to(b"flood", "192.0.2.255:9").unwrap());
        let mut received = 0;
        eventually("the count to add up", || {
            received += device.packets(3000).len() as u64;
            (received + device.0.drops().input == 3000).then_some(())
        });
        assert!(received < 3000);
        sh("ip link delete sim0");
        says(&device.loss(), &["lost the TAP interface `sim0`", "no such device"]);
    });
}

#[test]
fn frames_for_a_cable_that_is_out_are_counted() {
    in_namespace(|| {
        sh("ip link add near up type veth peer far");
        let mut device = Device::open("ethernet", "interface = 'near'");
        (0..3).for_each(|_| device.send(&frame(&[], 60)));
        device.refused(3, &["`near`", "no carrier"]);
    });
}
