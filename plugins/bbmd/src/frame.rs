//! The frames of the BACnet virtual link layer: 0x81, a function, the length, and a body.

use crate::station::Station;
use std::net::{Ipv4Addr, SocketAddrV4};

const BACNET_IP: u8 = 0x81;
const HEADER: usize = 4;
/// An NPDU has a version and a control byte at least, and fits an Ethernet frame.
const NPDU_LENGTHS: std::ops::RangeInclusive<usize> = 2..=1497;

pub const RESULT: u8 = 0x00;
const WRITE_BDT: u8 = 0x01;
const READ_BDT: u8 = 0x02;
pub const READ_BDT_ACK: u8 = 0x03;
pub const FORWARDED: u8 = 0x04;
const REGISTER: u8 = 0x05;
const READ_FDT: u8 = 0x06;
pub const READ_FDT_ACK: u8 = 0x07;
const DELETE_FDT_ENTRY: u8 = 0x08;
const DISTRIBUTE: u8 = 0x09;
const ORIGINAL_UNICAST: u8 = 0x0a;
const ORIGINAL_BROADCAST: u8 = 0x0b;
const SECURE: u8 = 0x0c;

/// What a frame asks of a BBMD.
pub enum Request<'a> {
    WriteBdt(Vec<Station>),
    ReadBdt,
    Forwarded {
        originator: SocketAddrV4,
        npdu: &'a [u8],
    },
    Register {
        seconds: u16,
    },
    ReadFdt,
    DeleteFdtEntry(SocketAddrV4),
    Distribute(&'a [u8]),
    Broadcast(&'a [u8]),
    /// An answer, or something for an application.
    Nothing,
}

/// The function and body of a datagram with a sound header.
pub fn split(datagram: &[u8]) -> Option<(u8, &[u8])> {
    let (&[BACNET_IP, function, high, low], body) = datagram.split_first_chunk()? else {
        return None;
    };
    (usize::from(u16::from_be_bytes([high, low])) == datagram.len()).then_some((function, body))
}

/// The request, if `body` suits `function`.
pub fn parse(function: u8, body: &[u8]) -> Option<Request<'_>> {
    let npdu = |bytes| Some(bytes).filter(|bytes: &&[u8]| NPDU_LENGTHS.contains(&bytes.len()));
    Some(match function {
        WRITE_BDT => {
            let (entries, []) = body.as_chunks::<10>() else { return None };
            let station = |&[address @ .., a, b, c, d]: &[u8; 10]| Station {
                address: decode_address(address),
                mask: Ipv4Addr::new(a, b, c, d),
            };
            Request::WriteBdt(entries.iter().map(station).collect())
        }
        READ_BDT if body.is_empty() => Request::ReadBdt,
        FORWARDED => {
            let (&address, rest) = body.split_first_chunk()?;
            Request::Forwarded { originator: decode_address(address), npdu: npdu(rest)? }
        }
        REGISTER => Request::Register { seconds: u16::from_be_bytes(body.try_into().ok()?) },
        READ_FDT if body.is_empty() => Request::ReadFdt,
        DELETE_FDT_ENTRY => Request::DeleteFdtEntry(decode_address(body.try_into().ok()?)),
        DISTRIBUTE => Request::Distribute(npdu(body)?),
        ORIGINAL_BROADCAST => Request::Broadcast(npdu(body)?),
        RESULT | READ_BDT_ACK | READ_FDT_ACK | ORIGINAL_UNICAST | SECURE => Request::Nothing,
        _ => return None,
    })
}

/// The result code that refuses `function`, if it is one that can be refused.
pub fn refusal(function: u8) -> Option<u16> {
    let requests = [WRITE_BDT, READ_BDT, REGISTER, READ_FDT, DELETE_FDT_ENTRY, DISTRIBUTE];
    (0x10..).step_by(0x10).zip(requests).find(|&(_, it)| it == function).map(|(code, _)| code)
}

/// A frame whose body is these parts.
pub fn build(function: u8, parts: &[&[u8]]) -> Vec<u8> {
    let length = HEADER + parts.iter().map(|part| part.len()).sum::<usize>();
    let mut frame = Vec::with_capacity(length);
    frame.extend([BACNET_IP, function]);
    frame.extend((length as u16).to_be_bytes());
    parts.iter().for_each(|part| frame.extend_from_slice(part));
    frame
}

pub fn encode_address(address: SocketAddrV4) -> [u8; 6] {
    let ([a, b, c, d], [high, low]) = (address.ip().octets(), address.port().to_be_bytes());
    [a, b, c, d, high, low]
}

fn decode_address([a, b, c, d, high, low]: [u8; 6]) -> SocketAddrV4 {
    SocketAddrV4::new(Ipv4Addr::new(a, b, c, d), u16::from_be_bytes([high, low]))
}
