//! The `bbmd` plugin under a steady stream of broadcasts, beside a bare loop and bacpypes3.
//!
//! Each broadcast must reach a peer BBMD and a foreign device on another subnet.

use crate::report::{header, percentile, row, verdict};
use nix::sys::signal::Signal;
use nix::sys::socket::{setsockopt, sockopt};
use std::net::UdpSocket;
use std::time::{Duration, Instant};
use tactus_lab::{Node, eventually, is_isolated, isolated, sh};
use tactus_tests::{Running, host, python, root};

const RATES: [u32; 3] = [2_000, 20_000, 50_000];
const TARGET: u32 = 20_000;
const SECONDS: u32 = 5;

const BBMD: &str = "192.0.2.1:47808";
const SUBNET: &str = "192.0.2.255:47808";
const PEER: &str = "198.51.100.1:47808";
const FOREIGN: &str = "198.51.100.1:50000";

/// An Original-Broadcast of a proprietary network message. A serial number follows.
const BROADCAST: [u8; 9] = [0x81, 0x0b, 0, 13, 1, 0x80, 0x80, 3, 0xe7];
/// How a Forwarded-NPDU of it starts.
const FORWARDED: [u8; 10] = [0x81, 4, 0, 19, 192, 0, 2, 10, 0xba, 0xc0];

pub fn run() {
    if !is_isolated() {
        let mut copy = isolated(std::env::current_exe().unwrap(), true);
        let printed = Running::start(copy.arg("bacnet")).finish().ok().stdout;
        return print!("{}", &printed[printed.find('|').unwrap()..]);
    }
    let bench = Load::new();
    let mut lost_at_target = 0;
    header(&["BBMD", "broadcasts a second", "lost", "median delay (us)", "99th percentile (us)"]);
    for rate in RATES {
        let bare = std::thread::scope(|scope| {
            let (hear, send) = (socket(SUBNET), socket(BBMD));
            scope.spawn(move || forward(&hear, &send));
            bench.offer(rate)
        });
        bare.print("bare loop", rate);

        let system = root().join("examples/bacnet/subnets.toml");
        let tactus = Running::start(host().args(["run", "--quiet"]).arg(system));
        bench.register();
        let figures = bench.offer(rate);
        tactus.signal(Signal::SIGINT);
        tactus.finish().ok();
        figures.print("Tactus", rate);
        lost_at_target += if rate <= TARGET { figures.lost } else { 0 };

        let script = root().join("tests/peers/bbmd.py");
        let _peer = Running::start(python().arg(script).args(["192.0.2.1/24", "198.51.100.1"]));
        bench.register();
        bench.offer(rate).print("bacpypes3", rate);
    }
    println!("\n{}", verdict("nothing lost at 20,000 a second", lost_at_target == 0));
}

/// The least that a program can do, with the same socket buffer as a channel.
fn forward(hear: &UdpSocket, send: &UdpSocket) {
    let mut frame = [0; 19];
    hear.set_read_timeout(Some(Duration::from_secs(1))).unwrap();
    while hear.recv(&mut frame[6..]).is_ok() {
        frame[..10].copy_from_slice(&FORWARDED);
        for target in [([198, 51, 100, 1], 47_808), ([198, 51, 100, 1], 50_000)] {
            send.send_to(&frame, std::net::SocketAddr::from(target)).unwrap();
        }
    }
}

fn socket(address: &str) -> UdpSocket {
    let socket = UdpSocket::bind(address).unwrap();
    setsockopt(&socket, sockopt::RcvBufForce, &(4 << 20))
        .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &(4 << 20)))
        .unwrap();
    socket
}

/// The machines around the BBMD, all played by one thread.
struct Load {
    device: UdpSocket,
    /// The peer and the foreign device.
    receivers: [UdpSocket; 2],
    _nodes: [Node; 2],
}

struct Figures {
    /// The rate that the sender achieved.
    rate: f64,
    /// Copies that never arrived, of those expected.
    lost: usize,
    expected: usize,
    delays: Vec<f64>,
}

impl Load {
    fn new() -> Self {
        let (near, far) =
            (Node::linked("lan", "192.0.2.10/24"), Node::linked("wan", "198.51.100.1/24"));
        sh(
            "ip address add 192.0.2.1/24 broadcast + dev lan; ip address add 198.51.100.254/24 dev wan",
        );
        let device = near.run(|| socket("192.0.2.10:47808"));
        device.set_broadcast(true).unwrap();
        device.connect(SUBNET).unwrap();
        let receivers = far.run(|| {
            sh("ip route add default via 198.51.100.254");
            [PEER, FOREIGN].map(socket)
        });
        receivers.iter().for_each(|socket| socket.set_nonblocking(true).unwrap());
        Self { device, receivers, _nodes: [near, far] }
    }

    /// Registers the foreign device, which also waits for the BBMD to start.
    fn register(&self) {
        let (foreign, mut answer) = (&self.receivers[1], [0; 32]);
        eventually("a registration", || {
            foreign.send_to(&[0x81, 5, 0, 6, 1, 0], BBMD).unwrap();
            std::thread::sleep(Duration::from_millis(100));
            let mut answers = std::iter::from_fn(|| foreign.recv(&mut answer).ok());
            answers.any(|length| length == 6).then_some(())
        });
    }

    fn offer(&self, rate: u32) -> Figures {
        let mut frame = [0; 32];
        self.receivers.iter().for_each(|socket| while socket.recv(&mut frame).is_ok() {});
        let count = (rate * SECONDS) as usize;
        let (mut sent, mut seen) = (Vec::with_capacity(count), vec![[false; 2]; count]);
        let mut delays = Vec::with_capacity(2 * count);
        let start = Instant::now();
        let mut busy = start;
        while sent.len() < count || delays.len() < 2 * count && busy.elapsed().as_secs() < 1 {
            let (now, serial) = (Instant::now(), sent.len() as u32);
            if sent.len() < count && now - start >= Duration::from_secs(1) * serial / rate {
                self.device.send(&[&BROADCAST[..], &serial.to_be_bytes()].concat()).unwrap();
                sent.push(now);
                busy = now;
            }
            for (index, socket) in self.receivers.iter().enumerate() {
                while let Ok(length) = socket.recv(&mut frame) {
                    if length == 19 && frame.starts_with(&FORWARDED) {
                        let serial = u32::from_be_bytes(frame[15..19].try_into().unwrap()) as usize;
                        assert!(!std::mem::replace(&mut seen[serial][index], true), "a duplicate");
                        busy = Instant::now();
                        delays.push((busy - sent[serial]).as_secs_f64() * 1e6);
                    }
                }
            }
        }
        let rate = (count - 1) as f64 / (sent[count - 1] - start).as_secs_f64();
        Figures { rate, lost: 2 * count - delays.len(), expected: 2 * count, delays }
    }
}

impl Figures {
    fn print(&self, name: &str, wanted: u32) {
        let behind = self.rate < 0.99 * f64::from(wanted);
        row(&[
            name.into(),
            if behind { format!("{:.0}, of {wanted}", self.rate) } else { wanted.to_string() },
            format!("{} of {}", self.lost, self.expected),
            format!("{:.0}", percentile(&self.delays, 0.5)),
            format!("{:.0}", percentile(&self.delays, 0.99)),
        ]);
    }
}
