//! UDP: unicast, broadcast and multicast datagrams, each with its peer's address.

use super::address::{Endpoint, bind_error, canonical};
use super::grants::{Grants, Rule};
use super::interface;
use super::watch::Watch;
use crate::config::Settings;
use crate::packets::{Inbox, Sent, send_each};
use crate::sys::{cannot, lost, not_now, set_receive_buffer, socket_drops, widen_send_buffer};
use crate::{Backend, Drops, Output, Port, Sink};
use serde::Deserialize;
use socket2::{Domain, SockRef, Socket, Type};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use tactus_error::{Error, Result};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    bind: Option<Endpoint>,
    peer: Option<Endpoint>,
    #[serde(default)]
    allow: Vec<Rule>,
    broadcast: Option<Ipv4Addr>,
    multicast: Option<IpAddr>,
    ttl: Option<u8>,
    interface: Option<String>,
    receive_buffer: Option<u32>,
}

struct Udp {
    /// The first sends, and hears unicast. Linux gives broadcast and multicast only to a socket
    /// that is bound to their address or to none, so each of those may need another.
    sockets: Vec<UdpSocket>,
    /// Which socket `read` starts at, so that a flood on one does not starve the others.
    turn: usize,
    local: SocketAddr,
    watch: Option<Watch>,
    /// The index of `interface`, or 0.
    scope: u32,
    default_peer: Option<SocketAddr>,
    /// The sources that this channel's own broadcasts and multicasts come back with.
    echoes: Vec<SocketAddr>,
    grants: Grants,
    inbox: Inbox,
    drops: Drops,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        self.interface.as_deref().map_or(Ok(()), interface::check_name)?;
        if let Some(group) = self.multicast.filter(|group| !group.is_multicast()) {
            return Err(Error::input(format!("{group} is not a multicast group"))
                .help("give an address in 224.0.0.0/4 or ff00::/8"));
        }
        if self.multicast.is_some_and(|group| group.is_ipv6()) && self.interface.is_none() {
            return Err(Error::input("an IPv6 multicast group needs an interface")
                .help("add it, like `interface = \"eth0\"`"));
        }
        if let Some(local) = self.bind().literal() {
            self.check_reach(local, self.peer.as_ref().and_then(Endpoint::literal))?;
        }
        Ok(Port::packets())
    }

    fn open(&self, _: &Path) -> Result<Box<dyn Backend + Send>> {
        let wanted = self.bind().resolve()?;
        let peer = self.peer.as_ref().map(Endpoint::resolve).transpose()?.map(canonical);
        self.check_reach(wanted, peer)?;
        let scope = self.interface.as_deref().map(interface::find_up).transpose()?;
        let scope = scope.map_or(0, |interface| interface.index);

        let mut sockets = vec![self.listen(wanted, false)?];
        let local = sockets[0].local_addr().map_err(|cause| bind_error("UDP", wanted, cause))?;
        let groups = self.multicast.into_iter().chain(self.broadcast.map(IpAddr::V4));
        let groups: Vec<_> = groups.map(|ip| SocketAddr::new(ip, local.port())).collect();
        for &group in &groups {
            if !local.ip().is_unspecified() {
                sockets.push(self.listen(group, true)?);
            }
            join(&sockets[0], &sockets[sockets.len() - 1], local.ip(), group.ip(), scope).map_err(
                |cause| {
                    cannot(format_args!("join {}", group.ip()), cause)
                        .help("set `bind` to the address of an interface that is up")
                },
            )?;
        }

        let own = match local.ip() {
            _ if groups.is_empty() => Vec::new(),
            ip if ip.is_unspecified() => interface::local_addresses(),
            ip => vec![ip],
        };
        let watch = Watch::start(local.ip(), scope);
        let watch = watch.map_err(|cause| cannot("watch the network interfaces", cause))?;
        let named = peer.iter().chain(&groups).copied();
        Ok(Box::new(Udp {
            sockets,
            turn: 0,
            local,
            watch,
            scope,
            default_peer: named.clone().next(),
            echoes: own.into_iter().map(|ip| SocketAddr::new(ip, local.port())).collect(),
            grants: Grants::new(named.map(Rule::from).chain(self.allow.clone()).collect()),
            inbox: Inbox::new(u16::MAX.into()),
            drops: Drops::default(),
        }))
    }
}

impl Config {
    fn bind(&self) -> Endpoint {
        let peer = self.peer.as_ref().and_then(Endpoint::literal);
        match &self.bind {
            Some(bind) => bind.clone(),
            None if peer.is_some_and(|peer| peer.is_ipv6()) => {
                Endpoint::Ip((Ipv6Addr::LOCALHOST, 0).into())
            }
            None => Endpoint::loopback(0),
        }
    }

    /// Refuses a peer or group that a socket at `local` could never send to.
    fn check_reach(&self, local: SocketAddr, peer: Option<SocketAddr>) -> Result<()> {
        let peer_ip = peer.map(|peer| peer.ip().to_canonical());
        for ip in peer_ip.into_iter().chain(self.multicast).chain(self.broadcast.map(IpAddr::V4)) {
            let beyond = local.ip().is_loopback() && !ip.is_loopback() && !ip.is_multicast();
            if beyond || ip.is_ipv4() != local.is_ipv4() {
                let any = if ip.is_ipv4() { "0.0.0.0" } else { "[::]" };
                return Err(Error::input(format!("a channel bound to {local} cannot reach {ip}"))
                    .help(format!(
                        "set `bind` to this machine's address on that network, \
                         or to \"{any}:{}\" to listen on every network",
                        local.port()
                    )));
            }
        }
        if peer.is_some_and(|peer| peer.port() == 0) {
            return Err(Error::input("`peer` has port 0").help("give the port that it listens on"));
        }
        Ok(())
    }

    /// A socket at `address`. Other programs on this machine may listen at a `shared` one too.
    fn listen(&self, address: SocketAddr, shared: bool) -> Result<UdpSocket> {
        let bound = || {
            let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
            socket.set_nonblocking(true)?;
            socket.set_reuse_address(shared)?;
            socket.set_reuse_port(shared)?;
            set_receive_buffer(&socket, self.receive_buffer)?;
            widen_send_buffer(&socket)?;
            if let Some(name) = &self.interface {
                socket.bind_device(Some(name.as_bytes()))?;
            }
            let hops = self.ttl.unwrap_or(1).into();
            if address.is_ipv4() {
                // The grants decide where a model may send, broadcast addresses included.
                socket.set_broadcast(true)?;
                socket.set_multicast_all_v4(false)?;
                socket.set_multicast_ttl_v4(hops)?;
            } else {
                socket.set_only_v6(true)?;
                socket.set_multicast_all_v6(false)?;
                socket.set_multicast_hops_v6(hops)?;
            }
            socket.bind(&address.into())?;
            Ok(socket.into())
        };
        bound().map_err(|cause| bind_error("UDP", address, cause))
    }
}

/// Sends to and hears a multicast `group` on the interface of `local` or `scope`.
fn join(
    sender: &UdpSocket,
    receiver: &UdpSocket,
    local: IpAddr,
    group: IpAddr,
    scope: u32,
) -> io::Result<()> {
    match (group, local) {
        _ if !group.is_multicast() => Ok(()),
        (IpAddr::V6(group), _) => receiver.join_multicast_v6(&group, scope),
        (IpAddr::V4(group), IpAddr::V4(local)) if scope == 0 => {
            SockRef::from(sender).set_multicast_if_v4(&local)?;
            receiver.join_multicast_v4(&group, &local)
        }
        (IpAddr::V4(group), _) => SockRef::from(receiver)
            .join_multicast_v4_n(&group, &socket2::InterfaceIndexOrAddress::Index(scope)),
    }
}

impl Backend for Udp {
    fn read(&mut self, mut limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        if let Some(watch) = &self.watch {
            watch.check()?;
        }
        let (earlier, later) = self.sockets.split_at(self.turn);
        self.turn = (self.turn + 1) % self.sockets.len();
        for socket in later.iter().chain(earlier) {
            while limit > 0 {
                let (length, sender) = match socket.recv_from(self.inbox.space()) {
                    Ok((length, sender)) => (length, canonical(sender)),
                    Err(cause) if not_now(&cause) => break,
                    Err(cause) => return Err(lost(format_args!("UDP {}", self.local), cause)),
                };
                limit -= 1;
                if !self.echoes.contains(&sender) {
                    self.grants.heard_from(sender);
                    self.inbox.deliver(length, Some(sender), sink);
                }
            }
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        send_each(outputs, |peer, data| Ok(self.send(peer, data)))
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.sockets.iter().map(AsFd::as_fd).chain(self.watch.as_ref().map(AsFd::as_fd)).collect()
    }

    fn drops(&mut self) -> Drops {
        self.drops.input = self.sockets.iter().map(socket_drops).sum();
        self.drops.clone()
    }
}

impl Udp {
    fn send(&mut self, peer: Option<SocketAddr>, data: &[u8]) -> Sent {
        let Some(peer) = peer.or(self.default_peer).or(self.grants.latest_sender()) else {
            self.drops.refuse(|| {
                Error::input("a packet names no peer, and nobody has sent to the channel yet")
                    .help("give the channel a default, like `peer = \"127.0.0.1:9001\"`")
            });
            return Sent::Done;
        };
        if !self.grants.permit(peer) {
            self.drops.refuse(|| {
                Error::input(format!("the model may not send to {peer}"))
                    .help(format!("to grant that, add `allow = [\"{peer}\"]` to the channel"))
            });
            return Sent::Done;
        }
        let target = match peer.ip() {
            IpAddr::V6(ip) => SocketAddrV6::new(ip, peer.port(), 0, self.scope).into(),
            IpAddr::V4(_) => peer,
        };
        match self.sockets[0].send_to(data, target) {
            Ok(_) => {}
            Err(cause) if not_now(&cause) => return Sent::Later,
            Err(cause) => self
                .drops
                .refuse(|| cannot(format_args!("send {} bytes to {peer}", data.len()), cause)),
        }
        Sent::Done
    }
}
