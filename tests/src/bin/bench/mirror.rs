//! Round trips through the `mirror` plugin, beside a bare blocking echo program.

use crate::cores::apart;
use crate::report::{header, median, percentile, row, verdict};
use nix::sys::socket::{self, AddressFamily, SockFlag, SockProtocol, SockType, sockopt};
use nix::sys::time::TimeVal;
use std::fs::File;
use std::io::{Read, Write};
use std::net::UdpSocket;
use std::ops::Range;
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::Command;
use std::time::{Duration, Instant};
use tactus_lab::{Node, eventually, is_isolated, isolated};
use tactus_tests::{Folder, Running, host, plugin};

const SIZES: [usize; 3] = [64, 780, 1_514];
const ROUNDS: usize = 4;
const TRIPS: usize = 100;
/// Where Tactus listens, and where the bare echo does.
const ADDRESSES: [&str; 2] = ["127.0.0.1:9000", "127.0.0.1:9001"];
const INTERFACES: [&str; 2] = ["lan0", "lan1"];
/// Makes this program the bare echo, on the link that it names.
const ECHO: &str = "TACTUS_BENCH_ECHO";

/// Each contender's name, its channel's keys unless it is the bare echo, and whether packets follow
/// each other at once. Otherwise 0.5 to 1.5 ms pass between them, in which the far end falls asleep.
const CASES: [(&str, Option<&str>, bool); 8] = [
    ("bare echo", None, false),
    ("event", Some("input = 'event'"), false),
    ("event, `spin = \"always\"`", Some("[run]\nspin = 'always'"), false),
    ("polling, 100 us", Some("poll_period = '100us'"), false),
    ("polling, 1,000 us", Some("poll_period = '1ms'"), false),
    ("adaptive", Some("input = 'adaptive'"), false),
    ("bare echo, back to back", None, true),
    ("event, back to back", Some("input = 'event'"), true),
];

/// The cases that run at the same time, and take packets in turn. A machine's wake-up latency
/// wanders, so the first two must. Any other would keep the processor awake for its partner.
const GROUPS: [Range<usize>; 7] = [0..2, 2..3, 3..4, 4..5, 5..6, 6..7, 7..8];

pub fn run() {
    if let Ok(link) = std::env::var(ECHO) {
        echo(&link);
    }
    if !is_isolated() {
        let mut copy = isolated(std::env::current_exe().unwrap(), false);
        let printed = Running::start(copy.arg("mirror")).finish().ok().stdout;
        return print!("{}", &printed[printed.find('|').unwrap()..]);
    }
    tactus_lab::sh(
        "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true; ip link set lo up",
    );
    let nodes = INTERFACES.map(|name| Node::linked(name, "192.0.2.2/24"));
    let udp = ADDRESSES.map(|address| {
        let client = UdpSocket::bind("127.0.0.1:0").unwrap();
        client.connect(address).map(|()| client.into()).unwrap()
    });
    header(&["link", "input", "64 bytes", "780", "1,514", "99%", "over bare", "target"]);
    let raw = nodes.each_ref().map(|node| node.run(|| raw_socket("eth0")));
    compare("veth", &format!("kind = 'ethernet'\ninterface = '{}'", INTERFACES[0]), raw);
    compare("UDP", &format!("kind = 'udp'\nbind = '{}'", ADDRESSES[0]), udp);
    println!("\nTimes are medians in us. The ratio is that of the worst size.");
}

fn compare(link: &str, device: &str, clients: [OwnedFd; 2]) {
    let clients = clients.map(|client| {
        socket::setsockopt(&client, sockopt::ReceiveTimeout, &TimeVal::new(1, 0)).unwrap();
        File::from(client)
    });
    let folder = Folder::new();
    let server = |case: usize| {
        let Some(keys) = CASES[case].1 else {
            let mut bare = Command::new(std::env::current_exe().unwrap());
            bare.arg("mirror").env(ECHO, link);
            return bare;
        };
        let model = format!("[model.echo]\nsource = '{}'", plugin("mirror"));
        let wires = "[connect]\n'echo.rx' = 'net.rx'\n'net.tx' = 'echo.tx'";
        folder.write("s.toml", format!("{model}\n[channel.net]\n{device}\n{keys}\n{wires}"));
        let mut tactus = host();
        tactus.args(["run", "--quiet"]).arg(folder.path("s.toml"));
        tactus
    };
    let mut times = CASES.map(|_| SIZES.map(|_| Vec::new()));
    for group in (0..ROUNDS).flat_map(|_| GROUPS) {
        let mut servers: Vec<_> = group.clone().map(server).collect();
        apart(&mut servers, |_servers| measure(group, &clients, &mut times));
    }
    let mut bare = [0.0; 3];
    for ((name, keys, _), times) in CASES.iter().zip(&times) {
        let medians = times.each_ref().map(|times| median(times));
        bare = if keys.is_none() { medians } else { bare };
        let ratio = medians.iter().zip(bare).map(|(own, bare)| own / bare).fold(0.0, f64::max);
        let mut cells = vec![link.into(), (*name).into()];
        cells.extend(medians.map(|micros| format!("{micros:.1}")));
        cells.extend([format!("{:.0}", percentile(&times.concat(), 0.99)), format!("{ratio:.2}x")]);
        let has_target = name.starts_with("event");
        cells.push(if has_target { verdict("1.5x", ratio <= 1.5) } else { String::new() });
        row(&cells);
    }
}

fn measure(group: Range<usize>, clients: &[File; 2], times: &mut [[Vec<f64>; 3]]) {
    let client = |case: usize| &clients[usize::from(CASES[case].1.is_none())];
    std::thread::sleep(Duration::from_millis(100));
    for case in group.clone() {
        eventually("an echo", || trip(client(case), SIZES[0]));
    }
    // The first half lets the adaptive controller settle.
    for count in 0..2 * TRIPS {
        for (column, &size) in SIZES.iter().enumerate() {
            for case in group.clone() {
                if !CASES[case].2 {
                    std::thread::sleep(Duration::from_micros(fastrand::u64(500..1_500)));
                }
                let micros = trip(client(case), size).unwrap_or(f64::INFINITY);
                times[case][column].extend((count >= TRIPS).then_some(micros));
            }
        }
    }
}

/// The time of one round trip, in microseconds.
fn trip(mut client: &File, size: usize) -> Option<f64> {
    let (mut frame, mut answer) = (vec![0; size], [0; 2_000]);
    fastrand::fill(&mut frame);
    frame[..14].copy_from_slice(&[2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x88, 0xb5]);
    let began = Instant::now();
    client.write_all(&frame).ok()?;
    loop {
        let length = client.read(&mut answer).ok()?;
        let time = began.elapsed();
        if answer[..length] == frame {
            return Some(time.as_secs_f64() * 1e6);
        }
    }
}

fn raw_socket(interface: &str) -> OwnedFd {
    let (family, flags) = (AddressFamily::Packet, SockFlag::SOCK_CLOEXEC);
    let raw = socket::socket(family, SockType::Raw, flags, SockProtocol::EthAll).unwrap();
    let named = nix::ifaddrs::getifaddrs().unwrap().filter(|it| it.interface_name == interface);
    let address = named.filter_map(|it| it.address?.as_link_addr().copied()).next().unwrap();
    socket::bind(raw.as_raw_fd(), &address).unwrap();
    raw
}

/// One blocking receive and one send for each packet, until the process is killed.
fn echo(link: &str) -> ! {
    let mut packet = [0; 2_000];
    if link == "veth" {
        let mut raw = File::from(raw_socket(INTERFACES[1]));
        loop {
            let length = raw.read(&mut packet).unwrap();
            raw.write_all(&packet[..length]).unwrap();
        }
    }
    let udp = UdpSocket::bind(ADDRESSES[1]).unwrap();
    loop {
        let (length, sender) = udp.recv_from(&mut packet).unwrap();
        udp.send_to(&packet[..length], sender).unwrap();
    }
}
