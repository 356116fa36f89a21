//! Which peers a model may send datagrams to.

use serde::Deserialize;
use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};

/// A sender can be answered until at least this many others have been heard from.
const MAX_SENDERS: usize = 4096;

/// The peers that the system file names, and those that have sent to the channel.
pub(crate) struct Grants {
    rules: Vec<Rule>,
    latest: Option<SocketAddr>,
    /// When `recent` fills, it becomes `older`. That bounds both, with no allocation or scan.
    recent: HashSet<SocketAddr>,
    older: HashSet<SocketAddr>,
}

impl Grants {
    pub fn new(rules: Vec<Rule>) -> Self {
        let senders = || HashSet::with_capacity(MAX_SENDERS);
        Self { rules, latest: None, recent: senders(), older: senders() }
    }

    pub fn heard_from(&mut self, sender: SocketAddr) {
        if self.latest.replace(sender) == Some(sender) {
            return;
        }
        if self.recent.len() == MAX_SENDERS {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        self.recent.insert(sender);
    }

    pub fn latest_sender(&self) -> Option<SocketAddr> {
        self.latest
    }

    pub fn permit(&self, peer: SocketAddr) -> bool {
        self.latest == Some(peer)
            || self.rules.iter().any(|rule| rule.covers(peer))
            || self.recent.contains(&peer)
            || self.older.contains(&peer)
    }
}

/// An entry of `allow`: a host or a network, on one port or all.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Rule {
    network: IpAddr,
    /// How many low bits of an address may differ.
    host_bits: u32,
    port: Option<u16>,
}

impl Rule {
    fn covers(&self, peer: SocketAddr) -> bool {
        let difference = match (self.network, peer.ip()) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).into(),
            (IpAddr::V6(a), IpAddr::V6(b)) => a.to_bits() ^ b.to_bits(),
            _ => return false,
        };
        difference.unbounded_shr(self.host_bits) == 0 && self.port.is_none_or(|p| p == peer.port())
    }

    fn parse(text: &str) -> Option<Self> {
        if let Ok(address) = text.parse::<SocketAddr>() {
            return Some(address.into());
        }
        let Some((network, rest)) = text.split_once('/') else {
            return Some(Self { network: text.parse().ok()?, host_bits: 0, port: None });
        };
        let network: IpAddr = network.parse().ok()?;
        let (prefix, port) = match rest.split_once(':') {
            Some((prefix, port)) => (prefix, Some(port.parse().ok()?)),
            None => (rest, None),
        };
        let width: u32 = if network.is_ipv4() { 32 } else { 128 };
        Some(Self { network, host_bits: width.checked_sub(prefix.parse().ok()?)?, port })
    }
}

impl From<SocketAddr> for Rule {
    fn from(peer: SocketAddr) -> Self {
        Self { network: peer.ip().to_canonical(), host_bits: 0, port: Some(peer.port()) }
    }
}

impl TryFrom<String> for Rule {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(text.trim()).ok_or_else(|| {
            let forms = r#""192.0.2.7", "192.0.2.7:9000", "192.0.2.0/24" or "192.0.2.0/24:9000""#;
            format!("`{text}` is not a host or a network like {forms}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_covers_its_network_and_port_only() {
        for (rule, peer, covered) in [
            ("192.0.2.7", "192.0.2.7:1", true),
            ("192.0.2.7", "192.0.2.6:1", false),
            ("192.0.2.7:9", "192.0.2.7:9", true),
            ("192.0.2.7:9", "192.0.2.7:8", false),
            ("192.0.2.0/25", "192.0.2.127:1", true),
            ("192.0.2.0/25", "192.0.2.128:1", false),
            ("192.0.2.0/24:9", "192.0.2.200:9", true),
            ("192.0.2.0/24:9", "192.0.2.200:8", false),
            ("0.0.0.0/0", "203.0.113.1:1", true),
            ("0.0.0.0/0", "[::1]:1", false),
            ("::/0", "[2001:db8::1]:1", true),
            ("2001:db8::/32:9", "[2001:db8:1::1]:9", true),
            ("2001:db8::/32", "[2001:db9::1]:9", false),
        ] {
            let covers = Rule::parse(rule).unwrap().covers(peer.parse().unwrap());
            assert_eq!(covers, covered, "{rule} and {peer}");
        }
        for bad in ["", "192.0.2.0/33", "192.0.2", "192.0.2.0/24:", "plc"] {
            assert!(Rule::parse(bad).is_none(), "{bad}");
        }
    }

    #[test]
    fn a_flood_of_senders_keeps_the_newest_in_bounded_memory() {
        let sender = |n: usize| SocketAddr::from(([127, 0, 0, 1], n as u16));
        let mut grants = Grants::new(Vec::new());
        let capacity = grants.recent.capacity();
        (0..50_000).for_each(|n| grants.heard_from(sender(n)));
        assert!((50_000 - MAX_SENDERS..50_000).all(|n| grants.permit(sender(n))));
        assert!(!grants.permit(sender(0)));
        assert_eq!([grants.recent.capacity(), grants.older.capacity()], [capacity; 2]);
    }
}
