//! SocketCAN, classic and FD.
//!
//! A packet is a frame as pcap's link type CAN_SOCKETCAN has it: the identifier and its flags in
//! four big-endian bytes, the length, the FD flags, two zero bytes, and the data.

use super::interface;
use crate::config::Settings;
use crate::packets::{Inbox, Sent, send_each};
use crate::sys::{cannot, lost, not_now, set_option, set_receive_buffer, socket_drops};
use crate::{Backend, Drops, Output, Port, Sink};
use libc::{CAN_EFF_FLAG, CAN_EFF_MASK, CAN_ERR_FLAG, CAN_RTR_FLAG, CAN_SFF_MASK};
use libc::{CAN_MTU, CANFD_MTU, SOL_CAN_RAW};
use serde::Deserialize;
use socket2::{Socket, Type};
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;
use tactus_error::{Error, Result};

const HEADER: usize = 8;
/// The flag that marks an FD frame.
const FDF: u8 = libc::CANFD_FDF as u8;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    interface: String,
    #[serde(default)]
    fd: bool,
    #[serde(default)]
    filters: Vec<Filter>,
    #[serde(default)]
    error_frames: bool,
    receive_buffer: Option<u32>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Filter {
    id: u32,
    mask: Option<u32>,
    extended: Option<bool>,
}

impl Filter {
    /// Its identifier and mask, as the kernel takes them.
    fn pair(&self) -> [u32; 2] {
        let mask = self.mask.unwrap_or(!0) & CAN_EFF_MASK;
        let implied = match self.mask {
            _ if self.id > CAN_SFF_MASK => Some(true),
            None | Some(1..=CAN_SFF_MASK) => Some(false),
            Some(_) => None,
        };
        match self.extended.or(implied) {
            Some(true) => [self.id | CAN_EFF_FLAG, mask | CAN_EFF_FLAG],
            Some(false) => [self.id, mask | CAN_EFF_FLAG],
            None => [self.id, mask],
        }
    }
}

struct Can {
    socket: Socket,
    carrier: interface::Carrier,
    name: String,
    fd: bool,
    inbox: Inbox,
    drops: Drops,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        interface::check_name(&self.interface)?;
        if let Some(Filter { id, .. }) = self.filters.iter().find(|filter| filter.id > CAN_EFF_MASK)
        {
            return Err(Error::input(format!("{id:#x} is not a CAN identifier"))
                .help("give one of 29 bits at most, with no flags"));
        }
        if let Some(Filter { id, .. }) =
            self.filters.iter().find(|it| it.extended == Some(false) && it.id > CAN_SFF_MASK)
        {
            return Err(Error::input(format!("{id:#x} is not a standard CAN identifier"))
                .help("give one up to 0x7ff, or `extended = true`"));
        }
        if self.filters.len() > libc::CAN_RAW_FILTER_MAX as usize {
            return Err(Error::input("a CAN channel takes 512 filters at most")
                .help("cover several identifiers with one `mask`"));
        }
        Ok(Port::packets())
    }

    fn open(&self, _: &Path) -> Result<Box<dyn Backend + Send>> {
        let name = &self.interface;
        let index = interface::find_up(name)?.index;
        let socket = self.attach(index).map_err(|cause| {
            let help = match cause.raw_os_error() {
                Some(libc::ENODEV) => "give a CAN interface; `ip link show type can` lists them",
                _ => "load the kernel's CAN sockets: `sudo modprobe can_raw`",
            };
            cannot(format_args!("open `{name}` as a CAN bus"), cause).help(help)
        })?;
        if self.fd && mtu(&socket, name).is_some_and(|mtu| mtu < CANFD_MTU) {
            return Err(Error::input(format!("`{name}` is not set up for CAN FD")).help(format!(
                "with it down, run `sudo ip link set {name} type can bitrate 500000 \
                 dbitrate 2000000 fd on`, or `sudo ip link set {name} mtu 72` for a virtual bus"
            )));
        }
        Ok(Box::new(Can {
            socket,
            carrier: interface::Carrier::of(name),
            name: format!("the CAN bus `{name}`"),
            fd: self.fd,
            inbox: Inbox::new(CANFD_MTU),
            drops: Drops::default(),
        }))
    }
}

impl Config {
    fn attach(&self, index: u32) -> io::Result<Socket> {
        let socket = Socket::new(libc::PF_CAN.into(), Type::RAW, Some(libc::CAN_RAW.into()))?;
        socket.set_nonblocking(true)?;
        set_receive_buffer(&socket, self.receive_buffer)?;
        set_option(&socket, SOL_CAN_RAW, libc::CAN_RAW_FD_FRAMES, &[self.fd.into()])?;
        if self.error_frames {
            set_option(&socket, SOL_CAN_RAW, libc::CAN_RAW_ERR_FILTER, &[libc::CAN_ERR_MASK])?;
        }
        if !self.filters.is_empty() {
            let pairs: Vec<u32> = self.filters.iter().flat_map(Filter::pair).collect();
            set_option(&socket, SOL_CAN_RAW, libc::CAN_RAW_FILTER, &pairs)?;
        }
        // SAFETY: all zeros is a `sockaddr_can`.
        let mut address: libc::sockaddr_can = unsafe { std::mem::zeroed() };
        (address.can_family, address.can_ifindex) = (libc::AF_CAN as _, index as _);
        let (pointer, size) = ((&raw const address).cast(), size_of_val(&address) as _);
        // SAFETY: `pointer` is valid for `size` bytes.
        nix::Error::result(unsafe { libc::bind(socket.as_raw_fd(), pointer, size) })?;
        Ok(socket)
    }
}

fn mtu(socket: &Socket, name: &str) -> Option<usize> {
    let answer = interface::request(socket, name, libc::SIOCGIFMTU as _, &[]).ok()?;
    Some(u32::from_ne_bytes(answer) as usize)
}

/// Turns the kernel's frame into a packet's data, in place, and gives its length.
fn from_kernel(frame: &mut [u8]) -> usize {
    let id = u32::from_ne_bytes([frame[0], frame[1], frame[2], frame[3]]);
    let flags = if frame.len() == CANFD_MTU { frame[5] | FDF } else { 0 };
    frame[..4].copy_from_slice(&id.to_be_bytes());
    frame[5..HEADER].copy_from_slice(&[flags, 0, 0]);
    if id & CAN_RTR_FLAG != 0 { HEADER } else { frame.len().min(HEADER + usize::from(frame[4])) }
}

/// The kernel's frame for a packet's data and its size, or what is wrong with the packet.
fn to_kernel(packet: &[u8], fd: bool) -> Result<([u8; CANFD_MTU], usize), &'static str> {
    let Some((&[a, b, c, d, length, flags, _, _], data)) = packet.split_first_chunk() else {
        return Err("is shorter than its 8-byte header");
    };
    let id = u32::from_be_bytes([a, b, c, d]);
    let (remote, flexible) = (id & CAN_RTR_FLAG != 0, flags & FDF != 0 || length > 8);
    if id & CAN_ERR_FLAG != 0 {
        return Err("is marked as an error frame");
    } else if id & CAN_EFF_FLAG == 0 && id & CAN_EFF_MASK > CAN_SFF_MASK {
        return Err("has an identifier over 0x7ff without bit 31, which marks an extended one");
    } else if length > 64 || data.len() != if remote { 0 } else { length.into() } {
        return Err("has a length byte that is over 64 or does not match its data");
    } else if flexible && remote {
        return Err("is both remote and FD");
    } else if flexible && !fd {
        return Err("is an FD frame, and the channel lacks `fd = true`");
    }
    let mut frame = [0; CANFD_MTU];
    frame[..4].copy_from_slice(&id.to_ne_bytes());
    (frame[4], frame[5]) = (length, if flexible { flags } else { 0 });
    frame[HEADER..][..data.len()].copy_from_slice(data);
    Ok((frame, if flexible { CANFD_MTU } else { CAN_MTU }))
}

impl Backend for Can {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        for _ in 0..limit {
            match self.socket.read(self.inbox.space()) {
                Ok(size @ (CAN_MTU | CANFD_MTU)) => {
                    let length = from_kernel(&mut self.inbox.space()[..size]);
                    self.inbox.deliver(length, None, sink);
                }
                Ok(_) => self.drops.input += 1,
                Err(cause) if not_now(&cause) => break,
                Err(cause) => return Err(lost(&self.name, cause)),
            }
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        send_each(outputs, |_, packet| match to_kernel(packet, self.fd) {
            Ok((frame, size)) => {
                match self.carrier.confirm(&self.socket, self.socket.send(&frame[..size])) {
                    // A controller's queue holds ten frames or so, and a burst fills it.
                    Err(cause) if cause.raw_os_error() == Some(libc::ENOBUFS) => Ok(Sent::Later),
                    outcome => interface::sent(outcome, &self.name, packet, &mut self.drops),
                }
            }
            Err(fault) => {
                self.drops.refuse(|| {
                    Error::input(format!("a CAN frame {fault}")).help(
                        "a frame is a big-endian 32-bit identifier, the length, the FD flags, \
                         two zero bytes, and the data",
                    )
                });
                Ok(Sent::Done)
            }
        })
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.socket.as_fd()]
    }

    fn drops(&mut self) -> Drops {
        Drops { input: self.drops.input + socket_drops(&self.socket), ..self.drops.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_packet_is_refused_or_keeps_its_identifier_length_and_data() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut accepted = 0;
        for _ in 0..20_000 {
            let mut packet: Vec<u8> = (0..random.usize(..80)).map(|_| random.u8(..)).collect();
            if packet.len() >= HEADER && random.bool() {
                packet[4] = (packet.len() - HEADER) as u8;
            }
            if let Ok((mut frame, size)) = to_kernel(&packet, random.bool()) {
                let length = from_kernel(&mut frame[..size]);
                assert_eq!(
                    (&frame[..5], &frame[HEADER..length]),
                    (&packet[..5], &packet[HEADER..])
                );
                accepted += 1;
            }
        }
        assert!(accepted > 100, "{accepted}");
    }
}
