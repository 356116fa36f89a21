//! TCP: a byte stream to one server, or from several clients.

use super::address::{Endpoint, bind_error, canonical};
use super::watch::Watch;
use crate::config::Settings;
use crate::packets::{Inbox, Sent, send_each};
use crate::stream::{CHUNK, Stream, write_rest};
use crate::sys::{cannot, lost, not_now};
use crate::{Backend, Drops, Output, Port, Sink};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use serde::Deserialize;
use socket2::{SockRef, TcpKeepalive};
use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::Duration;
use tactus_error::{Error, Result};

const MAX_CLIENTS: usize = 64;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// The tags in a server's epoll set that are not a client's slot.
const LISTENER: usize = MAX_CLIENTS;
const WATCH: usize = MAX_CLIENTS + 1;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    bind: Option<Endpoint>,
    peer: Option<Endpoint>,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        if self.bind.is_some() == self.peer.is_some() {
            return Err(Error::input("a TCP channel needs either `bind` or `peer`").help(
                "use `bind = \"127.0.0.1:9000\"` to accept clients, \
                 or `peer = \"127.0.0.1:9000\"` to connect to a server",
            ));
        }
        Ok(Port::packets())
    }

    fn open(&self, _: &Path) -> Result<Box<dyn Backend + Send>> {
        if let Some(peer) = &self.peer {
            let peer = canonical(peer.resolve()?);
            let stream = TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT).and_then(prepare);
            let stream = stream.map_err(|cause| {
                cannot(format_args!("connect to TCP {peer}"), cause)
                    .help("start the server first, and check `peer`")
            })?;
            return Ok(Box::new(Stream::new(stream, format!("TCP {peer}"), Some(peer))));
        }
        let local = self.bind.as_ref().unwrap_or(&Endpoint::loopback(0)).resolve()?;
        let server = Server::listen(local).map_err(|cause| bind_error("TCP", local, cause))?;
        Ok(Box::new(server))
    }
}

/// Sends each write at once, and notices within half a minute that an idle peer has gone.
fn prepare(stream: TcpStream) -> io::Result<TcpStream> {
    let pause = Duration::from_secs(5);
    let probes = TcpKeepalive::new().with_time(pause).with_interval(pause).with_retries(4);
    SockRef::from(&stream).set_tcp_keepalive(&probes)?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}

struct Server {
    listener: TcpListener,
    local: SocketAddr,
    watch: Option<Watch>,
    /// One descriptor that stands for the listener and every client.
    ready: Epoll,
    clients: [Option<Client>; MAX_CLIENTS],
    inbox: Inbox,
    drops: Drops,
}

struct Client {
    stream: TcpStream,
    address: SocketAddr,
    /// How much of the current output it has been sent.
    sent: usize,
    /// It has finished sending. It may still wait for an answer, as `nc` does.
    ended: bool,
}

impl Server {
    fn listen(local: SocketAddr) -> io::Result<Self> {
        let listener = TcpListener::bind(local)?;
        listener.set_nonblocking(true)?;
        let ready = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        ready.add(&listener, readable(LISTENER))?;
        let watch = Watch::start(local.ip(), 0)?;
        if let Some(watch) = &watch {
            ready.add(watch, readable(WATCH))?;
        }
        let (clients, inbox) = ([const { None }; MAX_CLIENTS], Inbox::new(CHUNK));
        Ok(Self { listener, local, watch, ready, clients, inbox, drops: Drops::default() })
    }

    fn accept(&mut self) -> Result<()> {
        let (stream, address) = match self.listener.accept() {
            Ok(accepted) => accepted,
            Err(cause) if matches!(cause.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) => {
                return Err(cannot(format_args!("accept a client on TCP {}", self.local), cause)
                    .help("raise the limit with `ulimit -n`"));
            }
            // The rest are the troubles of a client that has already left.
            Err(_) => return Ok(()),
        };
        let slot = (self.clients.iter().position(Option::is_none))
            .or_else(|| self.clients.iter().flatten().position(|client| client.ended));
        match (slot, prepare(stream)) {
            (Some(slot), Ok(stream)) if self.ready.add(&stream, readable(slot)).is_ok() => {
                let address = canonical(address);
                self.clients[slot] = Some(Client { stream, address, sent: 0, ended: false });
            }
            _ => self.drops.input += 1,
        }
        Ok(())
    }

    fn receive(&mut self, slot: usize, sink: &mut Sink<'_>) {
        let Some(client) = &mut self.clients[slot] else { return };
        match client.stream.read(self.inbox.space()) {
            Ok(length @ 1..) => self.inbox.deliver(length, Some(client.address), sink),
            Err(cause) if not_now(&cause) => {}
            // Even after an error: a child process may hold the socket open, and so in the set.
            _ => client.ended = self.ready.delete(&client.stream).is_ok(),
        }
    }

    /// Sends to the client at `peer`, or to all of them.
    fn send(&mut self, peer: Option<SocketAddr>, data: &[u8]) -> Sent {
        let active = self.clients.iter().flatten().filter(|client| !client.ended).count();
        let (mut reached, mut waiting) = (false, false);
        for slot in &mut self.clients {
            let Some(client) = slot else { continue };
            if peer.is_some_and(|peer| peer != client.address) {
                continue;
            }
            match write_rest(&mut client.stream, data, &mut client.sent) {
                Ok(Sent::Done) => {
                    reached = true;
                    continue;
                }
                Ok(Sent::Later) if active == usize::from(!client.ended) => {
                    waiting = true;
                    continue;
                }
                // Waiting for this one would hold up the others.
                Ok(Sent::Later) => {
                    reached = true;
                    self.drops.refuse(|| {
                        Error::input(format!("cut off {}, which stopped reading", client.address))
                            .help("make that client read faster, or give it a channel of its own")
                    });
                }
                Err(_) => {}
            }
            _ = self.ready.delete(&client.stream);
            *slot = None;
        }
        if waiting {
            return Sent::Later;
        }
        self.clients.iter_mut().flatten().for_each(|client| client.sent = 0);
        if !reached {
            self.drops.refuse(|| {
                let who = peer.map_or("no client is".into(), |peer| format!("{peer} is not"));
                Error::input(format!("{who} connected to TCP {}", self.local))
                    .help("connect the client before the model sends")
            });
        }
        Sent::Done
    }
}

fn readable(tag: usize) -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN, tag as u64)
}

impl Backend for Server {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        // epoll takes turns among those that stay ready, so no client starves.
        let mut events = [EpollEvent::empty(); WATCH + 1];
        let mut left = limit;
        while left > 0 {
            let room = left.min(events.len());
            let count = match self.ready.wait(&mut events[..room], EpollTimeout::ZERO) {
                Ok(0) | Err(nix::Error::EINTR) => break,
                Ok(count) => count,
                Err(cause) => return Err(lost(format_args!("TCP {}", self.local), cause)),
            };
            for event in &events[..count] {
                match event.data() as usize {
                    LISTENER => self.accept()?,
                    WATCH => {
                        if let Some(watch) = &self.watch {
                            watch.check()?;
                        }
                    }
                    slot => self.receive(slot, sink),
                }
            }
            left -= count;
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        send_each(outputs, |peer, data| Ok(self.send(peer, data)))
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.ready.0.as_fd()]
    }

    fn drops(&mut self) -> Drops {
        self.drops.clone()
    }
}
