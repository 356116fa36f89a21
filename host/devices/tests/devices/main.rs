//! Each back end against the real thing: sockets, namespaces, pseudo-terminals, files and drivers.

mod analog;
mod ethernet;
mod keys;
mod registers;
mod serial;
mod tcp;
mod udp;
mod vm;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use tactus_abi::{Packet, ValueRef};
use tactus_devices::{Backend, DeviceConfig, Output, Port};
use tactus_error::{Error, Result};
use tactus_lab::{PATIENCE, eventually};

fn parse(kind: &str, keys: &str, base: &Path) -> Result<DeviceConfig, toml::de::Error> {
    DeviceConfig::deserialize_kind(kind, toml::Deserializer::parse(keys)?, base)
}

/// An open device, driven as a channel drives it.
struct Device(Box<dyn Backend + Send>);

impl Device {
    fn try_open(kind: &str, keys: &str, base: &Path) -> Result<Self> {
        parse(kind, keys, base).unwrap().open().map(Self)
    }

    #[track_caller]
    fn open(kind: &str, keys: &str) -> Self {
        Self::try_open(kind, keys, ".".as_ref()).unwrap()
    }

    /// Whether a descriptor wakes a waiting channel within `timeout`.
    fn wakes(&self, timeout: PollTimeout) -> bool {
        let descriptors = self.0.descriptors().into_iter();
        let mut set: Vec<_> = descriptors.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        assert!(!set.is_empty());
        poll(&mut set, timeout).unwrap() > 0
    }

    #[track_caller]
    fn wait(&self) {
        assert!(self.wakes(PATIENCE.try_into().unwrap()), "the device never woke");
    }

    fn packets(&mut self, limit: usize) -> Vec<Packet> {
        let mut packets = Vec::new();
        let mut keep = |port, value: ValueRef<'_>| {
            assert_eq!(port, Port::RX);
            packets.push(Packet::decode(value.bytes()).unwrap());
        };
        self.0.read(limit, &mut keep).unwrap();
        assert!(packets.len() <= limit);
        packets
    }

    /// The next packet, which must announce itself through a descriptor.
    fn receive(&mut self) -> Packet {
        eventually("a packet", || {
            self.wait();
            self.packets(1).pop()
        })
    }

    /// Offers one packet, and says whether the device took it.
    fn offer(&mut self, packet: &Packet) -> bool {
        let value = ValueRef::Bytes(&packet.encode());
        self.0.write(&[Output { port: Port::TX, value }]).unwrap() == 1
    }

    fn send(&mut self, packet: &Packet) {
        eventually("room in the device", || self.offer(packet).then_some(()));
    }

    /// Each input signal that has changed.
    fn changes(&mut self) -> Vec<(usize, u64)> {
        let mut changes = Vec::new();
        self.0.read(64, &mut |port, value| changes.push((port, value.word()))).unwrap();
        changes
    }

    fn set(&mut self, signals: &[(usize, u64)]) {
        let output = |&(port, word)| Output { port, value: ValueRef::Word(word) };
        let outputs: Vec<_> = signals.iter().map(output).collect();
        assert_eq!(self.0.write(&outputs).unwrap(), outputs.len());
    }

    /// The error with which it reports that it has gone. One that has descriptors must wake for it.
    fn loss(&mut self) -> Error {
        eventually("the loss of the device", || {
            if !self.0.descriptors().is_empty() {
                self.wait();
            }
            self.0.read(64, &mut |_, _| {}).err()
        })
    }

    /// Checks how many outputs were refused, and the words of the first cause.
    #[track_caller]
    fn refused(&mut self, count: u64, words: &[&str]) {
        let drops = self.0.drops();
        assert_eq!(drops.output, count);
        says(&drops.cause.unwrap(), words);
    }
}

#[track_caller]
fn says(error: &impl ToString, words: &[&str]) {
    let text = error.to_string();
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} are not all in:\n{text}");
}

/// Checks that a device does not open, and that its error has these words and a fix.
#[track_caller]
fn will_not_open(kind: &str, keys: &str, words: &[&str]) {
    let error = Device::try_open(kind, keys, ".".as_ref()).err().expect("it opened");
    says(&error, words);
    assert!(error.fix().is_some(), "{error}");
}

/// Runs `work` on a thread that has lost every capability.
fn unprivileged(work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut header, none) = ([0x2008_0522u32, 0], [0u32; 6]);
            // SAFETY: these are the header and the two sets of version 3 of the call.
            assert_eq!(unsafe { libc::syscall(libc::SYS_capset, &mut header, &none) }, 0);
            work();
        });
    });
}

fn socket(address: &str) -> UdpSocket {
    let socket = UdpSocket::bind(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.set_broadcast(true).unwrap();
    socket
}

fn datagram(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
    let mut buffer = vec![0; 1 << 16];
    let (length, sender) = socket.recv_from(&mut buffer).unwrap();
    (buffer[..length].into(), sender)
}

fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn to(peer: &str, data: impl Into<Vec<u8>>) -> Packet {
    Packet::new(data).with_peer(peer.parse().unwrap())
}
