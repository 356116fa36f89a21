//! Raw Ethernet: whole frames on an existing interface.

use super::interface;
use crate::config::Settings;
use crate::packets::{Inbox, Sent, send_each};
use crate::sys::{cannot, grant, lost, not_now, set_option, set_receive_buffer, socket_drops};
use crate::{Backend, Drops, Output, Port, Sink};
use pnet_datalink::NetworkInterface;
use serde::Deserialize;
use socket2::{Domain, Socket, Type};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd};
use std::path::Path;
use std::{io, mem};
use tactus_error::{Error, Result};

/// The longest frame. A driver may merge TCP segments into frames far over the MTU.
pub(super) const MAX_FRAME: usize = 65_535 + 22;
/// The two MAC addresses, after which VLAN tags and the EtherType follow.
const ADDRESSES: usize = 12;
const TAG: usize = 4;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    interface: String,
    promiscuous: Option<bool>,
    #[serde(default)]
    ethertypes: Ethertypes,
    receive_buffer: Option<u32>,
}

/// The EtherTypes that may pass, either way. With none listed, all do.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub(super) struct Ethertypes(Vec<u16>);

impl Ethertypes {
    /// Looks at the type behind any VLAN tags.
    pub fn pass(&self, frame: &[u8]) -> bool {
        let fields = frame.get(ADDRESSES..).unwrap_or_default().as_chunks().0.iter().step_by(2);
        let mut types = fields.map(|&field| u16::from_be_bytes(field));
        self.0.is_empty()
            || types
                .find(|ty| ![0x8100, 0x88a8].contains(ty))
                .is_some_and(|ty| self.0.contains(&ty))
    }

    /// Whether a model may send `frame`. If not, it is counted.
    pub fn admit(&self, frame: &[u8], drops: &mut Drops) -> bool {
        if frame.len() < ADDRESSES + 2 {
            drops.refuse(|| {
                Error::input(format!("a frame of {} bytes has no Ethernet header", frame.len()))
                    .help("start it with the destination, the source and the EtherType")
            });
            return false;
        }
        let passes = self.pass(frame);
        if !passes {
            drops.refuse(|| {
                Error::input("the model may not send a frame of that EtherType")
                    .help("to grant it, add it to the channel's `ethertypes`")
            });
        }
        passes
    }
}

struct Ethernet {
    socket: Socket,
    carrier: interface::Carrier,
    name: String,
    ethertypes: Ethertypes,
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
        let interface = interface::find_up(name)?;
        if interface.is_loopback() || interface.mac.is_none() {
            return Err(Error::input(format!("`{name}` is not an Ethernet link")).help(
                "for one within this machine, make a pair: `sudo ip link add a type veth peer b`",
            ));
        }
        let socket = self.attach(&interface).map_err(|cause| {
            let denied = cause.kind() == io::ErrorKind::PermissionDenied;
            let error = cannot(format_args!("open `{name}` for raw Ethernet"), cause);
            if denied { error.help(grant("cap_net_raw")) } else { error }
        })?;
        Ok(Box::new(Ethernet {
            socket,
            carrier: interface::Carrier::of(name),
            name: format!("the interface `{name}`"),
            ethertypes: self.ethertypes.clone(),
            inbox: Inbox::new(TAG + MAX_FRAME),
            drops: Drops::default(),
        }))
    }
}

impl Config {
    fn attach(&self, interface: &NetworkInterface) -> io::Result<Socket> {
        // With no protocol yet, it hears nothing from other interfaces before it is bound.
        let socket = Socket::new(Domain::PACKET, Type::RAW, None)?;
        set_receive_buffer(&socket, self.receive_buffer)?;
        set_option(&socket, libc::SOL_PACKET, libc::PACKET_AUXDATA, &[1])?;
        set_option(&socket, libc::SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, &[1])?;
        // pnet sets the socket up, and closes its copy. Its reader would lose the VLAN tags.
        let settings = pnet_datalink::Config {
            promiscuous: self.promiscuous.unwrap_or(true),
            socket_fd: Some(socket.try_clone()?.into_raw_fd()),
            ..Default::default()
        };
        pnet_datalink::channel(interface, settings)?;
        Ok(socket)
    }
}

/// Receives a frame as it was on the wire, and gives its length even if `buffer` is too short.
///
/// Linux takes the outer VLAN tag off every frame, and reports it on the side.
fn receive(socket: &Socket, buffer: &mut [u8]) -> io::Result<usize> {
    #[repr(C)]
    struct Control(libc::cmsghdr, libc::tpacket_auxdata);

    // SAFETY: these are plain C structures, for which all zeros is a value.
    let (mut message, mut control): (libc::msghdr, Control) = unsafe { mem::zeroed() };
    let mut data =
        libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() - TAG };
    (message.msg_iov, message.msg_iovlen) = (&raw mut data, 1);
    message.msg_control = (&raw mut control).cast();
    message.msg_controllen = size_of::<Control>() as _;
    // SAFETY: `message` points at buffers that outlive the call, and gives their sizes.
    let length = unsafe { libc::recvmsg(socket.as_raw_fd(), &mut message, libc::MSG_TRUNC) };
    let length = usize::try_from(length).map_err(|_| io::Error::last_os_error())?;

    let Control(_, side) = control;
    if side.tp_status & libc::TP_STATUS_VLAN_VALID == 0 || length < ADDRESSES {
        return Ok(length);
    }
    buffer.copy_within(ADDRESSES..length.min(data.iov_len), ADDRESSES + TAG);
    let tag = [side.tp_vlan_tpid.to_be_bytes(), side.tp_vlan_tci.to_be_bytes()];
    buffer[ADDRESSES..][..TAG].copy_from_slice(tag.as_flattened());
    Ok(length + TAG)
}

impl Backend for Ethernet {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        for _ in 0..limit {
            match receive(&self.socket, self.inbox.space()) {
                Ok(length) if length > MAX_FRAME => self.drops.input += 1,
                Ok(length) if self.ethertypes.pass(&self.inbox.space()[..length]) => {
                    self.inbox.deliver(length, None, sink);
                }
                Ok(_) => {}
                Err(cause) if not_now(&cause) => break,
                Err(cause) => return Err(lost(&self.name, cause)),
            }
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        send_each(outputs, |_, frame| {
            if !self.ethertypes.admit(frame, &mut self.drops) {
                return Ok(Sent::Done);
            }
            let outcome = self.carrier.confirm(&self.socket, self.socket.send(frame));
            interface::sent(outcome, &self.name, frame, &mut self.drops)
        })
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.socket.as_fd()]
    }

    fn drops(&mut self) -> Drops {
        Drops { input: self.drops.input + socket_drops(&self.socket), ..self.drops.clone() }
    }
}
