//! Packets in their stored form, built and taken apart without a copy.

use crate::{Output, Port, Sink};
use std::net::{IpAddr, SocketAddr};
use tactus_abi::{Packet, ValueRef};
use tactus_error::Result;

/// Room for the longest address, IPv6 with a port, and its length.
const HEADROOM: usize = 19;

/// A receive buffer with room in front of the data for the sender's address.
pub(crate) struct Inbox(Box<[u8]>);

impl Inbox {
    pub fn new(capacity: usize) -> Self {
        Self(vec![0; HEADROOM + capacity].into())
    }

    /// Where to receive.
    pub fn space(&mut self) -> &mut [u8] {
        &mut self.0[HEADROOM..]
    }

    /// Hands the first `length` bytes of the space to `rx`.
    pub fn deliver(&mut self, length: usize, peer: Option<SocketAddr>, sink: &mut Sink<'_>) {
        let mut start = HEADROOM;
        let mut prepend = |bytes: &[u8]| {
            start -= bytes.len();
            self.0[start..][..bytes.len()].copy_from_slice(bytes);
            (HEADROOM - start) as u8
        };
        let address_length = peer.map_or(0, |peer| {
            prepend(&peer.port().to_be_bytes());
            match peer.ip() {
                IpAddr::V4(ip) => prepend(&ip.octets()),
                IpAddr::V6(ip) => prepend(&ip.octets()),
            }
        });
        prepend(&[address_length]);
        sink(Port::RX, ValueRef::Bytes(&self.0[start..HEADROOM + length]));
    }
}

/// Whether a device is done with an output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sent {
    /// It went out, or was counted as dropped.
    Done,
    /// The device is full.
    Later,
}

/// Gives each packet's peer and data to `send` until the device is full, and counts those done.
pub(crate) fn send_each(
    outputs: &[Output<'_>],
    mut send: impl FnMut(Option<SocketAddr>, &[u8]) -> Result<Sent>,
) -> Result<usize> {
    for (done, output) in outputs.iter().enumerate() {
        let (address, data) = Packet::split(output.value.bytes()).unwrap_or_default();
        if send(ip_peer(address), data)? == Sent::Later {
            return Ok(done);
        }
    }
    Ok(outputs.len())
}

fn ip_peer(address: &[u8]) -> Option<SocketAddr> {
    let (ip, port) = address.split_last_chunk()?;
    let ip = match ip.len() {
        4 => IpAddr::from(*ip.first_chunk::<4>()?),
        16 => IpAddr::from(*ip.first_chunk::<16>()?),
        _ => return None,
    };
    Some(SocketAddr::new(ip, u16::from_be_bytes(*port)))
}
