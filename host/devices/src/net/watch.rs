//! Notices that an IP socket's address or interface has gone, which the socket itself never says.

use crate::sys::lost;
use nix::sys::socket::{
    self, AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType,
};
use std::io;
use std::net::IpAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use tactus_error::Result;

/// A subscription to the kernel's news of links and addresses.
pub(crate) struct Watch {
    news: OwnedFd,
    address: Option<IpAddr>,
    interface: u32,
}

impl Watch {
    /// Watches `address`, and the interface with that index unless it is 0. There is no watch for
    /// what cannot go away.
    pub fn start(address: IpAddr, interface: u32) -> io::Result<Option<Self>> {
        let known = || super::interface::local_addresses().contains(&address);
        let address = (!address.is_loopback() && known()).then_some(address);
        if address.is_none() && interface == 0 {
            return Ok(None);
        }
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let news = socket::socket(
            AddressFamily::Netlink,
            SockType::Raw,
            flags,
            SockProtocol::NetlinkRoute,
        )?;
        let topics = libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR;
        socket::bind(news.as_raw_fd(), &NetlinkAddr::new(0, topics as u32))?;
        Ok(Some(Self { news, address, interface }))
    }

    /// Fails if either has gone. Without news, it costs one system call.
    pub fn check(&self) -> Result<()> {
        let next = || socket::recv(self.news.as_raw_fd(), &mut [0], MsgFlags::empty());
        if (0..64).take_while(|_| next() != Err(nix::Error::EAGAIN)).count() == 0 {
            return Ok(());
        }
        let removed = || io::Error::other("it was removed");
        let all = pnet_datalink::interfaces();
        if self.interface != 0 && all.iter().all(|known| known.index != self.interface) {
            return Err(lost("the channel's interface", removed()));
        }
        match self.address {
            Some(ip) if all.iter().flat_map(|known| &known.ips).all(|net| net.ip() != ip) => {
                Err(lost(format_args!("the address {ip}"), removed()))
            }
            _ => Ok(()),
        }
    }
}

impl AsFd for Watch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.news.as_fd()
    }
}
