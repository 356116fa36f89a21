//! A TCP connection to a server, which can be made again without holding up the run.

use super::tcp::prepare;
use crate::stream::{Stream, too_slow};
use crate::sys::{cannot, lost};
use crate::{Backend, Drops, Output, Sink};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use socket2::{Domain, Socket, Type};
use std::io;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};

/// How long one attempt to connect may take.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How often a lost connection is looked after.
const TICK: Duration = Duration::from_millis(50);

pub(super) struct Connection {
    peer: SocketAddr,
    max_wait: Duration,
    stream: Option<Stream<TcpStream>>,
    /// Without one, the loss of the stream is an error.
    redialer: Option<Redialer>,
    drops: Drops,
}

struct Redialer {
    /// One descriptor that stands for each stream in turn, and for the timer.
    ready: Epoll,
    /// Ticks while there is no stream.
    timer: TimerFd,
    attempt: Option<(TcpStream, Instant)>,
}

impl Connection {
    pub fn open(peer: SocketAddr, reconnects: bool, max_wait: Duration) -> Result<Self> {
        let mut connection =
            Self { peer, max_wait, stream: None, redialer: None, drops: Drops::default() };
        let mut connect = || {
            connection.redialer = reconnects.then(Redialer::new).transpose()?;
            connection.adopt(TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT)?)
        };
        connect().map_err(|cause| {
            cannot(format_args!("connect to TCP {peer}"), cause)
                .help("start the server first, and check `peer`; `connect_wait = \"30s\"` waits for one that starts late")
        })?;
        Ok(connection)
    }

    fn adopt(&mut self, stream: TcpStream) -> io::Result<()> {
        // Linux can join a socket to itself, if it dials a free port of this machine again and again.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        let stream = prepare(stream)?;
        if let Some(redialer) = &self.redialer {
            redialer.ready.add(&stream, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
            redialer.timer.unset()?;
        }
        self.stream =
            Some(Stream::new(stream, format!("TCP {}", self.peer), Some(self.peer), self.max_wait));
        Ok(())
    }

    /// Lets go of a stream that has failed with `error`, or passes the error on if there is to be no other.
    fn lose(&mut self, error: Error) -> Result<()> {
        let Some(redialer) = &self.redialer else { return Err(error) };
        if let Some(stream) = self.stream.take() {
            _ = redialer.ready.delete(&stream.device);
        }
        self.drops
            .lose(|| error.help("the channel dialled again, and what was on its way is lost"));
        let ticks = Expiration::Interval(TICK.into());
        redialer
            .timer
            .set(ticks, TimerSetTimeFlags::empty())
            .map_err(|cause| lost(format_args!("TCP {}", self.peer), cause))
    }
}

impl Redialer {
    fn new() -> io::Result<Self> {
        let timer = TimerFd::new(
            ClockId::CLOCK_MONOTONIC,
            TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC,
        )?;
        let ready = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        ready.add(&timer, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
        Ok(Self { ready, timer, attempt: None })
    }

    /// At a tick, returns the stream if an attempt has succeeded, or starts another if none is under way.
    fn dial(&mut self, peer: SocketAddr) -> Option<TcpStream> {
        nix::unistd::read(&self.timer, &mut [0; 8]).ok()?;
        match self.attempt.take() {
            Some((stream, _)) if stream.peer_addr().is_ok() => return Some(stream),
            Some((stream, began))
                if matches!(stream.take_error(), Ok(None)) && began.elapsed() < CONNECT_TIMEOUT =>
            {
                self.attempt = Some((stream, began));
            }
            _ => {
                let socket =
                    Socket::new(Domain::for_address(peer), Type::STREAM.nonblocking(), None)
                        .ok()?;
                let outcome = socket.connect(&peer.into());
                let is_under_way = outcome
                    .err()
                    .is_none_or(|cause| cause.raw_os_error() == Some(libc::EINPROGRESS));
                self.attempt = is_under_way.then(|| (socket.into(), Instant::now()));
            }
        }
        None
    }
}

impl Backend for Connection {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        if let Some(stream) = &mut self.stream {
            return stream.read(limit, sink).or_else(|error| self.lose(error));
        }
        if let Some(stream) = self.redialer.as_mut().and_then(|it| it.dial(self.peer)) {
            // If this fails, the next tick starts over.
            _ = self.adopt(stream);
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        for (done, output) in outputs.iter().enumerate() {
            match self.stream.as_mut().map(|stream| stream.write(&[*output])) {
                Some(Ok(0)) => return Ok(done),
                Some(Ok(_)) => continue,
                Some(Err(error)) => self.lose(error)?,
                None => {}
            }
            self.drops.refuse(|| {
                Error::input(format!("TCP {} was not connected", self.peer))
                    .help("keep the server running")
            });
        }
        Ok(outputs.len())
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        match &self.redialer {
            Some(redialer) => vec![redialer.ready.0.as_fd()],
            None => self.stream.iter().flat_map(Stream::descriptors).collect(),
        }
    }

    fn max_wait(&self) -> Option<Duration> {
        Some(self.max_wait)
    }

    fn cut_off(&mut self) {
        let cause = too_slow(format_args!("TCP {}", self.peer), self.max_wait);
        if self.redialer.is_some() {
            self.drops.cause.get_or_insert(cause.clone());
            _ = self.lose(cause);
        } else if let Some(stream) = &mut self.stream {
            _ = stream.device.shutdown(Shutdown::Write);
            stream.cut_off();
        }
    }

    fn drops(&mut self) -> Drops {
        let cut = self.stream.as_mut().map(Stream::drops).unwrap_or_default();
        Drops {
            output: self.drops.output + cut.output,
            cause: self.drops.cause.clone().or(cut.cause),
            ..self.drops.clone()
        }
    }
}
