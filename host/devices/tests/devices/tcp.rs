//! TCP against the standard library's sockets.

use crate::{Device, noise, says, will_not_open};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use tactus_abi::Packet;
use tactus_lab::{PATIENCE, eventually, in_namespace};

/// A client that the server at port 9000 has heard from, and its first packet.
fn client(server: &mut Device) -> (TcpStream, Packet) {
    let mut stream = TcpStream::connect("127.0.0.1:9000").unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(b"!").unwrap();
    let hello = server.receive();
    assert_eq!(hello, Packet::new("!").with_peer(stream.local_addr().unwrap()));
    (stream, hello)
}

fn take(stream: &mut TcpStream, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_server_answers_one_client_or_all() {
    in_namespace(|| {
        let mut server = Device::open("tcp", "bind = 9000");
        server.send(&Packet::new("too early"));
        server.refused(1, &["no client is connected"]);
        let ((mut first, _), (mut second, hello)) = (client(&mut server), client(&mut server));
        second.shutdown(Shutdown::Write).unwrap();
        server.wait();
        assert_eq!(server.packets(8), []);
        server.send(&hello.reply("you "));
        server.send(&Packet::new("all"));
        assert_eq!(take(&mut first, 3), b"all");
        assert_eq!(take(&mut second, 7), b"you all");
    });
}

#[test]
fn clients_may_come_and_go_for_ever() {
    in_namespace(|| {
        let mut server = Device::open("tcp", "bind = 9000");
        for _ in 0..200 {
            let (mut stream, hello) = client(&mut server);
            server.send(&hello);
            assert_eq!(take(&mut stream, 1), b"!");
        }
        assert_eq!(server.0.drops(), Default::default());
    });
}

#[test]
fn a_slow_reader_never_blocks_and_loses_nothing() {
    in_namespace(|| {
        let packet = Packet::new(noise(2, 16 << 20));
        let listener = TcpListener::bind("127.0.0.1:9001").unwrap();
        let connected = (Device::open("tcp", "peer = 9001"), listener.accept().unwrap().0);
        let mut server = Device::open("tcp", "bind = 9000");
        let stream = client(&mut server).0;
        for (mut device, mut stream) in [connected, (server, stream)] {
            assert!(!device.offer(&packet));
            let reader = std::thread::spawn(move || take(&mut stream, (16 << 20) + 3));
            device.send(&packet);
            device.send(&Packet::new("end"));
            assert!(reader.join().unwrap() == [&packet.data[..], b"end"].concat());
        }
    });
}

#[test]
fn a_client_that_stops_reading_is_cut_off_for_the_sake_of_the_others() {
    in_namespace(|| {
        let mut server = Device::open("tcp", "bind = 9000");
        let ((stuck, _), (mut reader, _)) = (client(&mut server), client(&mut server));
        let packet = Packet::new(noise(3, 10_000));
        for _ in 0..2000 {
            assert!(server.offer(&packet));
            assert_eq!(take(&mut reader, 10_000), packet.data);
        }
        server.refused(1, &["cut off", &stuck.local_addr().unwrap().to_string()]);
    });
}

#[test]
fn a_server_that_is_missing_or_hangs_up_is_reported() {
    in_namespace(|| {
        will_not_open("tcp", "peer = 9001", &["127.0.0.1:9001", "refused", "start the server"]);
        let listener = TcpListener::bind("127.0.0.1:9001").unwrap();
        will_not_open("tcp", "bind = 9001", &["TCP 127.0.0.1:9001", "in use"]);
        let mut device = Device::open("tcp", "peer = 9001");
        listener.accept().unwrap().0.write_all(b"bye").unwrap();
        assert_eq!(device.receive().data, b"bye");
        says(&device.loss(), &["lost TCP 127.0.0.1:9001", "hung up"]);
    });
}

#[test]
fn a_client_that_pauses_holds_up_no_other_and_loses_nothing() {
    in_namespace(|| {
        let mut server = Device::open("tcp", "bind = 9000\nmax_wait = '10min'");
        let ((mut late, _), (mut reader, _)) = (client(&mut server), client(&mut server));
        let all = noise(6, 20_000_000);
        for piece in all.chunks(10_000) {
            assert!(server.offer(&Packet::new(piece)));
            assert_eq!(take(&mut reader, 10_000), piece);
        }
        let late = std::thread::spawn(move || take(&mut late, 20_000_000));
        while !server.0.flush() {
            server.wait();
        }
        assert!(late.join().unwrap() == all);
        assert_eq!(server.0.drops(), Default::default());
    });
}

#[test]
fn one_client_too_many_is_turned_away_with_the_reason() {
    in_namespace(|| {
        let mut server = Device::open("tcp", "bind = 9000");
        let _all = Vec::from_iter((0..64).map(|_| client(&mut server)));
        let _more = TcpStream::connect("127.0.0.1:9000").unwrap();
        server.wait();
        server.packets(8);
        says(&server.0.drops().input_cause.unwrap(), &["turned away", "64 clients"]);
    });
}

#[test]
fn a_client_waits_for_a_late_server_and_dials_again() {
    in_namespace(|| {
        let opening = std::thread::spawn(|| {
            Device::open("tcp", "peer = 9001\nconnect_wait = '10min'\nreconnect = true")
        });
        std::thread::sleep(std::time::Duration::from_millis(200));
        let first = TcpListener::bind("127.0.0.1:9001").unwrap();
        let mut device = opening.join().unwrap();
        first.accept().unwrap().0.write_all(b"one").unwrap();
        drop(first);
        assert_eq!(device.receive().data, b"one");
        eventually("the loss", || {
            (device.packets(1).is_empty() && device.0.drops().input == 1).then_some(())
        });
        device.send(&Packet::new("lost"));
        device.refused(1, &["was not connected"]);

        let second = TcpListener::bind("127.0.0.1:9001").unwrap();
        let server = std::thread::spawn(move || {
            let mut stream = second.accept().unwrap().0;
            stream.write_all(b"two").unwrap();
            take(&mut stream, 4)
        });
        assert_eq!(device.receive().data, b"two");
        device.send(&Packet::new("kept"));
        assert_eq!(server.join().unwrap(), b"kept");
    });
}
