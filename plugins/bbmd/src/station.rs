//! An address with a mask: an entry of the broadcast distribution table, or a parameter.

use std::net::{Ipv4Addr, SocketAddrV4};

/// BACnet's own port, 0xBAC0.
const USUAL_PORT: u16 = 47_808;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Station {
    pub address: SocketAddrV4,
    pub mask: Ipv4Addr,
}

impl Station {
    /// A station that is reached by unicast.
    pub fn unicast(address: SocketAddrV4) -> Self {
        Self { address, mask: Ipv4Addr::BROADCAST }
    }

    /// The broadcast address of its subnet. With a mask of all ones, that is its own.
    pub fn target(self) -> SocketAddrV4 {
        SocketAddrV4::new(self.address.ip() | !self.mask, self.address.port())
    }

    pub fn shares_subnet(self, other: SocketAddrV4) -> bool {
        self.address.ip() & self.mask == other.ip() & self.mask
    }

    /// Reads an address that must give its subnet.
    pub fn parse_own(text: &str) -> Result<Self, String> {
        let own = Self::parse(text.trim())?;
        if own.target() == own.address {
            let example = "give a host's address and the prefix length, like 192.0.2.1/24";
            return Err(format!("`{}` names no host on a subnet; {example}", text.trim()));
        }
        Ok(own)
    }

    /// Reads a list that is parted by commas, semicolons or spaces.
    pub fn parse_list(text: &str) -> Result<Vec<Self>, String> {
        let entries = text.split(|c: char| c == ',' || c == ';' || c.is_whitespace());
        entries.filter(|entry| !entry.is_empty()).map(Self::parse).collect()
    }

    /// Reads `IP[/PREFIX][:PORT]`.
    fn parse(text: &str) -> Result<Self, String> {
        let parsed = || {
            let (rest, port) = match text.split_once(':') {
                Some((rest, port)) => (rest, port.parse().ok().filter(|&port| port != 0)?),
                None => (text, USUAL_PORT),
            };
            let (ip, prefix) = rest.split_once('/').unwrap_or((rest, "32"));
            let mask = u32::MAX.unbounded_shl(32u32.checked_sub(prefix.parse().ok()?)?);
            Some(Self { address: SocketAddrV4::new(ip.parse().ok()?, port), mask: mask.into() })
        };
        parsed().ok_or_else(|| {
            format!("`{text}` is not an address like 192.0.2.1, 192.0.2.1/24 or 192.0.2.1/24:47809")
        })
    }
}
