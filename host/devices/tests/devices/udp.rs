//! UDP against the standard library's sockets.

use crate::{Device, datagram, noise, says, socket, to, unprivileged, will_not_open};
use nix::poll::PollTimeout;
use tactus_abi::Packet;
use tactus_lab::{Node, eventually, in_namespace, sh};

fn neighbour() -> Node {
    let node = Node::linked("lan", "192.0.2.2/24");
    sh("ip address add 192.0.2.1/24 broadcast + dev lan");
    node
}

#[test]
fn datagrams_of_any_size_keep_their_peer_both_ways() {
    in_namespace(|| {
        for (ours, theirs) in [("127.0.0.1:9000", "127.0.0.1:9001"), ("[::1]:9000", "[::1]:9001")] {
            let (mut device, peer) =
                (Device::open("udp", &format!("bind = '{ours}'")), socket(theirs));
            for length in [0, 1, 1472, 65_507] {
                let data = noise(1, length);
                peer.send_to(&data, ours).unwrap();
                let packet = device.receive();
                assert_eq!(packet, to(theirs, data.clone()));
                device.send(&packet);
                assert_eq!(datagram(&peer), (data, ours.parse().unwrap()));
            }
            assert!(!device.wakes(PollTimeout::ZERO));
            device.send(&Packet::new(vec![0; 70_000]));
            device.refused(1, &["70000 bytes", "too long"]);
        }
    });
}

#[test]
fn without_an_address_nothing_listens_beyond_loopback() {
    in_namespace(|| {
        let _node = neighbour();
        let udp = ["", "bind = 9000", "bind = ':9001'", "bind = 'LocalHost:9002'", "peer = 9"];
        let _udp = udp.map(|keys| Device::open("udp", keys));
        let _tcp = ["bind = 9000", "bind = ':9001'"].map(|keys| Device::open("tcp", keys));
        let listeners = sh("ss -Hlntu");
        assert_eq!(listeners.matches(" 127.0.0.1:").count(), 7, "{listeners}");
        assert_eq!(listeners.lines().count(), 7, "{listeners}");
        will_not_open("udp", "peer = '192.0.2.2:9'", &["cannot reach 192.0.2.2", "set `bind`"]);
    });
}

#[test]
fn a_model_reaches_only_the_peers_that_it_was_granted() {
    in_namespace(|| {
        let [default, allowed, stranger] = [1, 2, 3].map(|n| socket(&format!("127.0.0.{n}:9001")));
        let mut device = Device::open("udp", "bind = 9000\npeer = 9001\nallow = ['127.0.0.2']");
        device.send(&to("127.0.0.3:9001", "unasked"));
        device.refused(1, &["may not send", "allow = [\"127.0.0.3:9001\"]"]);
        device.send(&Packet::new("default"));
        device.send(&to("127.0.0.2:9001", "allowed"));
        stranger.send_to(b"hello", "127.0.0.1:9000").unwrap();
        let hello = device.receive();
        device.send(&hello.reply("answer"));
        assert_eq!(datagram(&default).0, b"default");
        assert_eq!(datagram(&allowed).0, b"allowed");
        assert_eq!(datagram(&stranger).0, b"answer");

        let mut lonely = Device::open("udp", "");
        lonely.send(&Packet::new("to whom?"));
        lonely.refused(1, &["names no peer"]);
    });
}

#[test]
fn broadcast_and_multicast_cross_a_link_and_do_not_come_back() {
    in_namespace(|| {
        let node = neighbour();
        for (keys, group) in [
            ("bind = '192.0.2.1:9000'\nbroadcast = '192.0.2.255'", "192.0.2.255:9000"),
            ("bind = '0.0.0.0:9000'\nbroadcast = '192.0.2.255'", "192.0.2.255:9000"),
            ("bind = '192.0.2.1:9000'\nmulticast = '239.1.2.3'", "239.1.2.3:9000"),
            ("bind = '0.0.0.0:9000'\nmulticast = '239.1.2.3'\ninterface = 'lan'", "239.1.2.3:9000"),
        ] {
            let peer = node.run(|| {
                sh("ip route replace default dev eth0");
                let peer = socket("0.0.0.0:9000");
                peer.join_multicast_v4(&[239, 1, 2, 3].into(), &[192, 0, 2, 2].into()).unwrap();
                peer
            });
            let mut device = Device::open("udp", keys);
            device.send(&Packet::new("to all"));
            assert_eq!(datagram(&peer), (b"to all".into(), "192.0.2.1:9000".parse().unwrap()));
            for target in [group, "192.0.2.1:9000"] {
                peer.send_to(target.as_bytes(), target).unwrap();
                assert_eq!(device.receive(), to("192.0.2.2:9000", target), "{keys}");
            }
            assert_eq!(device.packets(8), []);
        }
    });
}

#[test]
fn ipv6_multicast_crosses_a_link() {
    in_namespace(|| {
        let node = neighbour();
        let enable = |link: &str, host: u8| {
            sh(&format!(
                "echo 0 >/proc/sys/net/ipv6/conf/{link}/disable_ipv6
                 ip address add 2001:db8::{host}/64 dev {link} nodad"
            ))
        };
        enable("lan", 1);
        let peer = node.run(|| {
            enable("eth0", 2);
            let peer = socket("[::]:9000");
            peer.join_multicast_v6(&"ff05::7".parse().unwrap(), 0).unwrap();
            peer
        });
        let keys = "bind = '[2001:db8::1]:9000'\nmulticast = 'ff05::7'\ninterface = 'lan'";
        let mut device = Device::open("udp", keys);
        device.send(&Packet::new("out"));
        assert_eq!(datagram(&peer).0, b"out");
        peer.send_to(b"in", "[ff05::7]:9000").unwrap();
        assert_eq!(device.receive(), to("[2001:db8::2]:9000", "in"));
    });
}

#[test]
fn every_datagram_of_a_flood_is_delivered_or_counted() {
    in_namespace(|| {
        let mut device = Device::open("udp", "bind = 9000\nreceive_buffer = 20000");
        let peer = socket("127.0.0.1:0");
        (0..500).for_each(|_| _ = peer.send_to(&[0; 100], "127.0.0.1:9000").unwrap());
        let mut received = device.packets(3).len() as u64;
        assert_eq!(received, 3);
        eventually("the count to add up", || {
            received += device.packets(500).len() as u64;
            (received + device.0.drops().input == 500).then_some(())
        });
        assert!(received < 250, "{received}");
    });
}

#[test]
fn a_peer_that_is_switched_off_does_not_hold_up_the_others() {
    in_namespace(|| {
        let _node = neighbour();
        let mut device = Device::open("udp", "bind = '192.0.2.1:9000'\nallow = ['192.0.2.0/24']");
        assert!((0..2000).all(|_| device.offer(&to("192.0.2.99:9", [0; 1000]))));
    });
}

#[test]
fn what_stops_it_from_listening_is_named() {
    in_namespace(|| {
        let _node = neighbour();
        let _taken = socket("127.0.0.1:9000");
        will_not_open("udp", "bind = 9000", &["127.0.0.1:9000", "in use", "ss -anp"]);
        will_not_open("udp", "bind = '192.0.2.9:1'", &["192.0.2.9:1", "it has", "`192.0.2.1`"]);
        will_not_open("udp", "interface = 'lam'", &["no network interface", "did you mean `lan`"]);
        unprivileged(|| will_not_open("udp", "bind = 80", &["setcap cap_net_bind_service"]));
    });
}

#[test]
fn the_loss_of_its_address_or_interface_is_reported() {
    in_namespace(|| {
        let _node = neighbour();
        let mut by_address = Device::open("udp", "bind = '192.0.2.1:9000'");
        let mut server = Device::open("tcp", "bind = '192.0.2.1:9000'");
        let mut by_name = Device::open("udp", "bind = '0.0.0.0:9001'\ninterface = 'lan'");
        sh("ip address add 198.51.100.1/24 dev lan");
        assert_eq!(by_address.packets(1), []);
        sh("ip link delete lan");
        says(&by_address.loss(), &["lost the address 192.0.2.1"]);
        says(&server.loss(), &["lost the address 192.0.2.1"]);
        says(&by_name.loss(), &["lost the channel's interface"]);
    });
}
