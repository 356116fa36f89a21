//! A TCP server, whose clients each get a stream with no gap in it.

use super::address::canonical;
use super::tcp::prepare;
use super::watch::Watch;
use crate::packets::{Inbox, Sent, send_each};
use crate::stream::{CHUNK, too_slow, write_rest};
use crate::sys::{cannot, lost, not_now};
use crate::{Backend, Drops, Output, Sink};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use std::collections::VecDeque;
use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};

const MAX_CLIENTS: usize = 64;

/// How many bytes are kept for all the clients that have fallen behind the others.
const MAX_BACKLOG: usize = 64 << 20;

/// The tags in the epoll set that are not a client's slot.
const LISTENER: usize = MAX_CLIENTS;
const WATCH: usize = MAX_CLIENTS + 1;

pub(super) struct Server {
    listener: TcpListener,
    local: SocketAddr,
    watch: Option<Watch>,
    /// One descriptor that stands for the listener and every client.
    ready: Epoll,
    clients: [Option<Client>; MAX_CLIENTS],
    inbox: Inbox,
    max_wait: Duration,
    drops: Drops,
}

struct Client {
    stream: TcpStream,
    address: SocketAddr,
    /// How much of the current output it has been sent.
    sent: usize,
    /// The run waits for it to take the rest of that output.
    is_awaited: bool,
    /// What it has yet to take of earlier outputs, and when it last took any.
    backlog: VecDeque<u8>,
    moved: Instant,
    /// It has finished sending. It may still wait for an answer, as `nc` does.
    ended: bool,
    /// What the epoll set watches it for.
    watched: EpollFlags,
}

impl Client {
    /// Sends as much of the backlog as it takes, and returns whether that was all.
    fn catch_up(&mut self) -> io::Result<bool> {
        while !self.backlog.is_empty() {
            let mut sent = 0;
            let outcome = write_rest(&mut self.stream, self.backlog.as_slices().0, &mut sent)?;
            if sent > 0 {
                self.backlog.drain(..sent);
                self.moved = Instant::now();
            }
            if outcome == Sent::Later {
                return Ok(false);
            }
        }
        self.backlog.shrink_to_fit();
        Ok(true)
    }

    /// Sends `data`. What it does not take goes to its backlog if `others_wait`, or else is offered again.
    fn send(&mut self, data: &[u8], others_wait: bool) -> io::Result<()> {
        let is_done =
            self.catch_up()? && write_rest(&mut self.stream, data, &mut self.sent)? == Sent::Done;
        self.is_awaited = !is_done && !others_wait;
        if !is_done && others_wait {
            if self.backlog.is_empty() {
                self.moved = Instant::now();
            }
            self.backlog.extend(&data[std::mem::replace(&mut self.sent, data.len())..]);
        }
        Ok(())
    }

    /// Watches for its input until that ends, and for room while it has a backlog.
    fn watch(&mut self, ready: &Epoll, slot: usize) -> nix::Result<()> {
        let mut wanted = EpollFlags::empty();
        wanted.set(EpollFlags::EPOLLIN, !self.ended);
        wanted.set(EpollFlags::EPOLLOUT, !self.backlog.is_empty());
        let mut event = EpollEvent::new(wanted, slot as u64);
        match std::mem::replace(&mut self.watched, wanted) {
            before if before == wanted => Ok(()),
            _ if wanted.is_empty() => ready.delete(&self.stream),
            before if before.is_empty() => ready.add(&self.stream, event),
            _ => ready.modify(&self.stream, &mut event),
        }
    }
}

impl Server {
    pub fn listen(local: SocketAddr, max_wait: Duration) -> io::Result<Self> {
        let listener = TcpListener::bind(local)?;
        listener.set_nonblocking(true)?;
        let ready = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        let readable = |tag: usize| EpollEvent::new(EpollFlags::EPOLLIN, tag as u64);
        ready.add(&listener, readable(LISTENER))?;
        let watch = Watch::start(local.ip(), 0)?;
        if let Some(watch) = &watch {
            ready.add(watch, readable(WATCH))?;
        }
        let (clients, inbox) = ([const { None }; MAX_CLIENTS], Inbox::new(CHUNK));
        Ok(Self {
            listener,
            local,
            watch,
            ready,
            clients,
            inbox,
            max_wait,
            drops: Drops::default(),
        })
    }

    fn accept(&mut self) -> Result<()> {
        let (stream, address) = match self.listener.accept() {
            Ok((stream, address)) => (stream, canonical(address)),
            Err(cause) if matches!(cause.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) => {
                return Err(cannot(format_args!("accept a client on TCP {}", self.local), cause)
                    .help("raise the limit with `ulimit -n`"));
            }
            // The rest are the troubles of a client that has already left.
            Err(_) => return Ok(()),
        };
        let slot = (self.clients.iter().position(Option::is_none)).or_else(|| {
            self.clients
                .iter()
                .flatten()
                .position(|client| client.ended && client.backlog.is_empty())
        });
        match (slot, prepare(stream)) {
            (Some(slot), Ok(stream)) => {
                let (backlog, moved, watched) =
                    (VecDeque::new(), Instant::now(), EpollFlags::empty());
                self.clients[slot] = Some(Client {
                    stream,
                    address,
                    sent: 0,
                    is_awaited: false,
                    backlog,
                    moved,
                    ended: false,
                    watched,
                });
                self.serve(slot, |_| Ok(()));
            }
            (None, _) => self.drops.lose(|| {
                Error::input(format!(
                    "turned away {address}, since {MAX_CLIENTS} clients were connected"
                ))
                .help("close some, or give the others a channel of their own")
            }),
            (_, Err(cause)) => self.drops.lose(|| cannot(format_args!("accept {address}"), cause)),
        }
        Ok(())
    }

    /// Does `work` on the client in `slot`, and lets it go if that fails. Returns whether it is still there.
    fn serve(&mut self, slot: usize, work: impl FnOnce(&mut Client) -> io::Result<()>) -> bool {
        let Some(client) = &mut self.clients[slot] else { return false };
        let is_well = work(client).is_ok() && client.watch(&self.ready, slot).is_ok();
        if !is_well {
            self.close(slot);
        }
        is_well
    }

    /// Ends a client's stream, and counts that if output was waiting for it.
    fn close(&mut self, slot: usize) {
        let Some(client) = self.clients[slot].take() else { return };
        // A child process may hold the socket open, and so in the set.
        _ = self.ready.delete(&client.stream);
        if !client.backlog.is_empty() {
            self.drops.refuse(|| too_slow(client.address, self.max_wait));
        }
    }

    fn receive(&mut self, slot: usize, sink: &mut Sink<'_>) {
        let Some(client) = &mut self.clients[slot] else { return };
        match client.stream.read(self.inbox.space()) {
            Ok(length @ 1..) => self.inbox.deliver(length, Some(client.address), sink),
            Err(cause) if not_now(&cause) => {}
            _ => client.ended = true,
        }
        self.serve(slot, |client| client.catch_up().map(drop));
    }

    /// Sends to the client at `peer`, or to all of them.
    fn send(&mut self, peer: Option<SocketAddr>, data: &[u8]) -> Sent {
        let active = self.clients.iter().flatten().filter(|client| !client.ended).count();
        let mut reached = false;
        for slot in 0..MAX_CLIENTS {
            if self.clients[slot]
                .as_ref()
                .is_some_and(|it| peer.is_none_or(|peer| peer == it.address))
            {
                reached |= self
                    .serve(slot, |client| client.send(data, active > usize::from(!client.ended)));
            }
        }
        self.cut_off_stragglers();
        if self.clients.iter().flatten().any(|client| client.is_awaited) {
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

    /// Closes the clients whose backlog has stood still for too long, or takes too much room.
    fn cut_off_stragglers(&mut self) {
        loop {
            let behind =
                self.clients.iter().enumerate().filter_map(|(slot, it)| Some((slot, it.as_ref()?)));
            let behind = behind.filter(|(_, it)| !it.backlog.is_empty());
            let is_over =
                behind.clone().map(|(_, it)| it.backlog.len()).sum::<usize>() > MAX_BACKLOG;
            let due = behind.filter(|(_, it)| {
                is_over || (!it.is_awaited && it.moved.elapsed() >= self.max_wait)
            });
            let Some((slot, _)) = due.max_by_key(|(_, it)| it.backlog.len()) else { return };
            self.close(slot);
        }
    }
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

    fn max_wait(&self) -> Option<Duration> {
        Some(self.max_wait)
    }

    fn cut_off(&mut self) {
        // If none is awaited, the channel's queue has overflowed, and the gap would be in every stream.
        let is_any_awaited = self.clients.iter().flatten().any(|client| client.is_awaited);
        for slot in 0..MAX_CLIENTS {
            if let Some(client) =
                self.clients[slot].as_ref().filter(|it| it.is_awaited || !is_any_awaited)
            {
                self.drops.cause.get_or_insert_with(|| too_slow(client.address, self.max_wait));
                self.close(slot);
            }
        }
    }

    fn flush(&mut self) -> bool {
        (0..MAX_CLIENTS)
            .for_each(|slot| _ = self.serve(slot, |client| client.catch_up().map(drop)));
        self.cut_off_stragglers();
        self.clients.iter().flatten().all(|client| client.backlog.is_empty())
    }

    fn drops(&mut self) -> Drops {
        let mut drops = self.drops.clone();
        for client in self.clients.iter().flatten().filter(|client| !client.backlog.is_empty()) {
            drops.refuse(|| too_slow(client.address, self.max_wait));
        }
        drops
    }
}
