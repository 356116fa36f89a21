//! TAP: a virtual Ethernet link between the model and this machine's own network stack.

use super::ethernet::{Ethertypes, MAX_FRAME};
use super::interface::{self, request};
use crate::config::Settings;
use crate::packets::{Inbox, Sent, send_each};
use crate::sys::{cannot, grant, lost, not_now, open_device};
use crate::{Backend, Drops, Output, Port, Sink};
use serde::Deserialize;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use tactus_error::Result;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    interface: String,
    address: Option<Subnet>,
    #[serde(default)]
    ethertypes: Ethertypes,
}

/// An address, and its network's mask.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Subnet(Ipv4Addr, Ipv4Addr);

impl TryFrom<String> for Subnet {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let subnet = text.trim().split_once('/').and_then(|(ip, prefix)| {
            let host_bits = 32u32.checked_sub(prefix.parse().ok()?)?;
            Some(Self(ip.parse().ok()?, u32::MAX.unbounded_shl(host_bits).into()))
        });
        subnet.ok_or_else(|| format!("`{text}` is not an IPv4 address like \"192.0.2.1/24\""))
    }
}

struct Tap {
    file: File,
    interface: String,
    name: String,
    ethertypes: Ethertypes,
    /// `/proc/net/dev`, and the drops that it showed at first.
    statistics: Option<(File, u64)>,
    inbox: Inbox,
    drops: Drops,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        interface::check_name(&self.interface)?;
        Ok(Port::frames())
    }

    fn open(&self, _: &Path) -> Result<Box<dyn Backend + Send>> {
        let name = &self.interface;
        let file = open_device(Path::new("/dev/net/tun"), "load its driver: `sudo modprobe tun`")?;
        self.attach(&file).map_err(|cause| {
            let help = match cause.raw_os_error() {
                Some(libc::EPERM | libc::EACCES) => format!(
                    "{}\nor leave `address` out and make the interface beforehand: \
                     `sudo ip tuntap add {name} mode tap user $USER; sudo ip link set {name} up`",
                    grant("cap_net_admin")
                ),
                Some(libc::EBUSY) => "stop the program that has it, or choose another name".into(),
                _ => "check `address`, and that no other kind of interface has this name".into(),
            };
            cannot(format_args!("open the TAP interface `{name}`"), cause).help(help)
        })?;
        let statistics = File::open("/proc/thread-self/net/dev").ok();
        Ok(Box::new(Tap {
            file,
            interface: name.clone(),
            name: format!("the TAP interface `{name}`"),
            ethertypes: self.ethertypes.clone(),
            statistics: statistics.and_then(|file| unsent(&file, name).map(|count| (file, count))),
            inbox: Inbox::new(MAX_FRAME),
            drops: Drops::default(),
        }))
    }
}

impl Config {
    fn attach(&self, file: &File) -> io::Result<()> {
        let name = &self.interface;
        let flags = |flags: i32| (flags as i16).to_ne_bytes();
        request(file, name, libc::TUNSETIFF, &flags(libc::IFF_TAP | libc::IFF_NO_PI))?;

        let socket = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::DGRAM, None)?;
        if let Some(Subnet(ip, mask)) = self.address {
            let family = (libc::AF_INET as u16).to_ne_bytes();
            for (code, ip) in [(libc::SIOCSIFADDR, ip), (libc::SIOCSIFNETMASK, mask)] {
                request(&socket, name, code as _, &[&family[..], &[0; 2], &ip.octets()].concat())?;
            }
        }
        // Someone who was handed an interface that is up has no right to set its flags.
        let known = interface::find(name).map_or(0, |known| known.flags as i32);
        if known & libc::IFF_UP == 0 {
            request(&socket, name, libc::SIOCSIFFLAGS as _, &flags(known | libc::IFF_UP))?;
        }
        Ok(())
    }
}

/// How many frames the network stack could not hand to `interface`, whose queue was full.
fn unsent(mut statistics: &File, interface: &str) -> Option<u64> {
    statistics.rewind().ok()?;
    let table = io::read_to_string(statistics).ok()?;
    let row =
        table.lines().find_map(|row| row.trim().strip_prefix(interface)?.strip_prefix(':'))?;
    row.split_whitespace().nth(11)?.parse().ok()
}

/// The driver's word for a deleted interface is "file descriptor in bad state".
fn explain(cause: io::Error) -> io::Error {
    match cause.raw_os_error() {
        Some(libc::EBADFD) => io::Error::from_raw_os_error(libc::ENODEV),
        Some(libc::EIO) => io::Error::from_raw_os_error(libc::ENETDOWN),
        _ => cause,
    }
}

impl Backend for Tap {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        for _ in 0..limit {
            match self.file.read(self.inbox.space()) {
                Ok(length) if self.ethertypes.pass(&self.inbox.space()[..length]) => {
                    self.inbox.deliver(length, None, sink);
                }
                Ok(_) => {}
                Err(cause) if not_now(&cause) => break,
                Err(cause) => return Err(lost(&self.name, explain(cause))),
            }
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        send_each(outputs, |_, frame| {
            if !self.ethertypes.admit(frame, &mut self.drops) {
                return Ok(Sent::Done);
            }
            let outcome = self.file.write(frame).map_err(explain);
            interface::sent(outcome, &self.name, frame, &mut self.drops)
        })
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.file.as_fd()]
    }

    fn drops(&mut self) -> Drops {
        if let Some((file, before)) = &self.statistics
            && let Some(now) = unsent(file, &self.interface)
        {
            self.drops.input = now.saturating_sub(*before);
        }
        self.drops.clone()
    }
}
