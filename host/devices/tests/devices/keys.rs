//! The keys of every kind: the ports that they give, and the mistakes that they catch.

use crate::{parse, says};
use tactus_devices::DeviceConfig;

fn ports(kind: &str, keys: &str) -> Result<String, String> {
    let config = parse(kind, keys, ".".as_ref()).map_err(|error| error.to_string())?;
    let ports = config.ports().map_err(|error| error.to_string())?;
    let shown = ports.iter().map(|port| format!("{:?} {}: {}", port.direction, port.name, port.ty));
    Ok(shown.collect::<Vec<_>>().join(", "))
}

const PACKETS: &str = "Input rx: packet, Output tx: packet";

const GOOD: &[(&str, &str, &str)] = &[
    ("ethernet", "interface = 'eth0'\npromiscuous = false\nethertypes = [0x88a4]", PACKETS),
    ("tap", "interface = 'sim0'\naddress = '192.0.2.1/24'", PACKETS),
    (
        "udp",
        "bind = '0.0.0.0:1'\npeer = 'plc.example:2'\nallow = ['192.0.2.0/24:9']\nttl = 4",
        PACKETS,
    ),
    ("tcp", "peer = '[::1]:502'", PACKETS),
    ("serial", "path = 'tty'\nbaud = 9600\ndata_bits = 7\nparity = 'EVEN'", PACKETS),
    ("can", "interface = 'can0'\nfd = true\nfilters = [{ id = 0x100, mask = 0x700 }]", PACKETS),
    (
        "gpio",
        "outputs.bus = { line = [5, 6, 7], start = 5 }\ninputs.key = { line = 4, debounce = '5ms' }",
        "Input key: bool, Output bus: u3",
    ),
    ("parallel", "inputs.ack = 10\noutputs.data = [2, 3]", "Input ack: bool, Output data: u2"),
    (
        "registers",
        "path = 'map'\ninputs.a = { offset = 2, type = 'i16' }\noutputs.b = { offset = 4, bit = 3, width = 8 }",
        "Input a: i16, Output b: bool",
    ),
    ("analog", "path = '.'\noutputs.a = { file = 'x', scale = 2, min = 0 }", "Output a: f64"),
];

#[test]
fn every_kind_lists_its_ports_without_its_device() {
    assert_eq!(GOOD.iter().map(|(kind, ..)| *kind).collect::<Vec<_>>(), DeviceConfig::KINDS);
    for (kind, keys, expected) in GOOD {
        assert_eq!(ports(kind, keys).as_deref(), Ok(*expected));
        says(&ports(kind, &format!("colour = 1\n{keys}")).unwrap_err(), &["`colour`", "line 1"]);
    }
}

#[test]
fn mistakes_are_named() {
    let many = format!("inputs.a = {:?}\ninputs.b = 64", (0..64).collect::<Vec<_>>());
    for (kind, keys, words) in [
        ("upd", "", "did you mean `udp`"),
        ("udp", "bind = 70000", "a port up to 65535"),
        ("udp", "bind = '0:9000'", "an address and a port"),
        ("udp", "multicast = '192.0.2.1'", "not a multicast group"),
        ("udp", "allow = ['192.0.2.0/33']", "not a host or a network"),
        ("tcp", "", "either `bind` or `peer`"),
        ("tap", "interface = 'a-name-that-is-too-long'", "15 bytes"),
        ("tap", "interface = 'a'\naddress = '192.0.2.1'", "192.0.2.1/24"),
        ("serial", "path = 'a'\ndata_bits = 9", "5, 6, 7 or 8"),
        ("serial", "path = 'a'\nparity = 'mark'", "`even`"),
        ("can", "interface = 'a'\nfilters = [{ id = 0x80000000 }]", "29 bits"),
        ("gpio", "", "no ports"),
        ("gpio", "inputs.a = 1\noutputs.b = [2, 1]", "line 1 is used by `a` and again by `b`"),
        ("gpio", "inputs.a = 1\noutputs.a = 2", "two ports are named `a`"),
        ("gpio", "inputs.'a.b' = 1", "cannot be the name of a port"),
        ("gpio", "outputs.a = { line = 1, start = 2 }", "more bits"),
        ("gpio", &many, "64 lines at most"),
        ("parallel", "outputs.a = 10", "pin 10 is not an output"),
        ("parallel", "inputs.a = 2\noutputs.b = 3", "all inputs or all outputs"),
        ("registers", "path = 'a'\ninputs.a = 2", "a multiple of 4"),
        ("registers", "path = 'a'\noutputs = { a = 0, b = { offset = 0, bit = 1 } }", "overlap"),
        ("analog", "path = 'a'\ninputs.a = { file = 'a', scale = 0 }", "`scale` is 0"),
    ] {
        says(&ports(kind, keys).unwrap_err(), &[words]);
    }
}

#[test]
fn any_number_in_any_key_gives_ports_or_an_error() {
    let numbers = ["0", "1", "7", "64", "65", "255", "4294967295", "9223372036854775807", "-1"];
    let mut random = fastrand::Rng::with_seed(7);
    let mut outcomes = [0; 2];
    for _ in 0..5000 {
        let (kind, keys, _) = random.choice(GOOD).unwrap();
        let mut mutate = |c: char| match c.is_ascii_digit() && random.u8(..3) == 0 {
            true => random.choice(numbers).unwrap().into(),
            false => c.to_string(),
        };
        let keys: String = keys.chars().map(&mut mutate).collect();
        outcomes[usize::from(ports(kind, &keys).is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}
