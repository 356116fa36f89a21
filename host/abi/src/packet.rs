//! Packets: bytes, and the address of the peer that they come from or go to.

use std::net::{IpAddr, SocketAddr};

/// A block of bytes with an optional peer: the sender on the way in, the receiver on the way out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Packet {
    /// The contents.
    pub data: Vec<u8>,
    address: Vec<u8>,
}

impl Packet {
    /// A packet with no peer.
    pub fn new(data: impl Into<Vec<u8>>) -> Self {
        Self { data: data.into(), address: Vec::new() }
    }

    /// A packet with other contents for the same peer.
    pub fn reply(&self, data: impl Into<Vec<u8>>) -> Self {
        Self { data: data.into(), address: self.address.clone() }
    }

    /// The same contents, for this IP peer.
    pub fn with_peer(mut self, peer: SocketAddr) -> Self {
        self.address = match peer.ip() {
            IpAddr::V4(ip) => ip.octets().to_vec(),
            IpAddr::V6(ip) => ip.octets().to_vec(),
        };
        self.address.extend(peer.port().to_be_bytes());
        self
    }

    /// The peer, if it is an IP address and port.
    pub fn peer(&self) -> Option<SocketAddr> {
        let (ip, port) = self.address.split_last_chunk::<2>()?;
        let v4 = <[u8; 4]>::try_from(ip).map(IpAddr::from);
        let ip = v4.or_else(|_| <[u8; 16]>::try_from(ip).map(IpAddr::from)).ok()?;
        Some(SocketAddr::new(ip, u16::from_be_bytes(*port)))
    }

    /// The peer's address as it is stored; empty without a peer.
    pub fn address(&self) -> &[u8] {
        &self.address
    }

    /// The packet as a value's bytes.
    pub fn encode(&self) -> Vec<u8> {
        if self.address.is_empty() && self.data.is_empty() {
            return Vec::new();
        }
        [&[self.address.len() as u8][..], &self.address, &self.data].concat()
    }

    /// The packet in a value's bytes.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        Self::split(bytes)
            .map(|(address, data)| Self { data: data.into(), address: address.into() })
    }

    /// The address and the data in a value's bytes, without copying.
    pub fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        match bytes.split_first() {
            None => Some((&[], &[])),
            Some((&length, rest)) => rest.split_at_checked(length.into()),
        }
    }
}
