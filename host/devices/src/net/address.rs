//! IP addresses as a system file gives them.

use super::interface::local_addresses;
use crate::sys::{cannot, grant};
use serde::de::{self, Deserialize, Deserializer, Visitor};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::{fmt, io};
use tactus_error::{Error, Result, one_of};

/// An address and a port. A port alone means the loopback address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Endpoint {
    Ip(SocketAddr),
    /// A host's name, which is looked up only when the device is opened.
    Named(String, u16),
}

impl Endpoint {
    pub fn loopback(port: u16) -> Self {
        Self::Ip((Ipv4Addr::LOCALHOST, port).into())
    }

    /// The address, if it needs no look-up.
    pub fn literal(&self) -> Option<SocketAddr> {
        match self {
            Self::Ip(address) => Some(*address),
            Self::Named(..) => None,
        }
    }

    /// The address. Of a name's addresses it prefers IPv4, which most devices speak.
    pub fn resolve(&self) -> Result<SocketAddr> {
        let (host, port) = match self {
            Self::Ip(address) => return Ok(*address),
            Self::Named(host, port) => (host.as_str(), *port),
        };
        let found = (host, port).to_socket_addrs().and_then(|addresses| {
            addresses.min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound.into())
        });
        found.map_err(|cause| {
            cannot(format_args!("find the host `{host}`"), cause)
                .help("check the name, or give its IP address")
        })
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(address) = text.parse() {
            return Some(Self::Ip(address));
        }
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port = port.parse().ok()?;
        if host.is_empty() || host.eq_ignore_ascii_case("localhost") {
            return Some(Self::loopback(port));
        }
        // The resolver would read "0" or "10.1" as an address, which is never what was meant.
        let named = host.rsplit('.').next()?.starts_with(|c: char| c.is_ascii_alphabetic())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        named.then(|| Self::Named(host.into(), port))
    }
}

impl<'de> Deserialize<'de> for Endpoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EndpointVisitor)
    }
}

struct EndpointVisitor;

impl Visitor<'_> for EndpointVisitor {
    type Value = Endpoint;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"an address and a port up to 65535, like "127.0.0.1:9000" or "[::1]:9000""#)
    }

    fn visit_i64<E: de::Error>(self, port: i64) -> Result<Endpoint, E> {
        let invalid = |_| E::invalid_value(de::Unexpected::Signed(port), &self);
        port.try_into().map(Endpoint::loopback).map_err(invalid)
    }

    fn visit_u64<E: de::Error>(self, port: u64) -> Result<Endpoint, E> {
        self.visit_i64(port.try_into().unwrap_or(i64::MAX))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Endpoint, E> {
        Endpoint::parse(text).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}

/// The error for a `protocol` socket, "UDP" or "TCP", that cannot listen at `address`.
pub(crate) fn bind_error(protocol: &str, address: SocketAddr, cause: io::Error) -> Error {
    let port = address.port();
    let help = match cause.kind() {
        io::ErrorKind::AddrInUse => format!(
            "choose another port, or stop what uses it: `ss -anp --{} sport = :{port}` names it",
            protocol.to_lowercase()
        ),
        io::ErrorKind::PermissionDenied => format!(
            "a port below 1024 needs CAP_NET_BIND_SERVICE: {}",
            grant("cap_net_bind_service")
        ),
        _ => {
            let known = one_of(local_addresses().iter().map(ToString::to_string));
            format!("give an address of this machine; it has {known}")
        }
    };
    cannot(format_args!("listen on {protocol} {address}"), cause).help(help)
}

/// The address as a packet holds it: IPv4 as such, and no scope.
pub(crate) fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}
