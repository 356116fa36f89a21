//! A byte stream with one far end: a serial line, or a TCP connection.

use crate::keys::Time;
use crate::packets::{Inbox, Sent, send_each};
use crate::sys::{lost, not_now};
use crate::{Backend, Drops, Output, Sink};
use std::io::{self, Read, Write};
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;
use tactus_abi::{Readable, nanos};
use tactus_error::{Error, Result};

/// The most bytes of a stream in one packet.
pub(crate) const CHUNK: usize = 16 << 10;

/// How long a slow reader is waited for, by the key `max_wait` or by default.
pub(crate) fn max_wait(key: Option<Time>) -> Duration {
    key.map_or(Duration::from_secs(5), |Time(time)| time)
}

/// Why the rest of a stream was not sent to `reader`.
pub(crate) fn too_slow(reader: impl std::fmt::Display, max_wait: Duration) -> Error {
    let wait = Readable(nanos(max_wait));
    Error::input(format!("cut off {reader}, which did not keep up within {wait}"))
        .help("make it read faster, send less, or raise the channel's `max_wait`")
}

pub(crate) struct Stream<T> {
    pub device: T,
    name: String,
    peer: Option<SocketAddr>,
    /// How much of the current output has gone out.
    sent: usize,
    inbox: Inbox,
    max_wait: Duration,
    is_cut_off: bool,
    drops: Drops,
}

impl<T> Stream<T> {
    /// `device` is non-blocking. Its input comes from `peer`.
    pub fn new(device: T, name: String, peer: Option<SocketAddr>, max_wait: Duration) -> Self {
        Self {
            device,
            name,
            peer,
            sent: 0,
            inbox: Inbox::new(CHUNK),
            max_wait,
            is_cut_off: false,
            drops: Drops::default(),
        }
    }
}

impl<T: Read + Write + AsFd> Backend for Stream<T> {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        for _ in 0..limit {
            match self.device.read(self.inbox.space()) {
                Ok(0) => return Err(lost(&self.name, io::Error::other("the far end hung up"))),
                Ok(length) => {
                    self.inbox.deliver(length, self.peer, sink);
                    // Stopping here saves a call, and lets a model see a peer's last words.
                    if length < CHUNK {
                        break;
                    }
                }
                Err(cause) if not_now(&cause) => break,
                Err(cause) => return Err(lost(&self.name, cause)),
            }
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        if self.is_cut_off {
            outputs.iter().for_each(|_| self.drops.refuse(|| too_slow(&self.name, self.max_wait)));
            return Ok(outputs.len());
        }
        send_each(outputs, |_, data| match write_rest(&mut self.device, data, &mut self.sent) {
            Ok(Sent::Later) => Ok(Sent::Later),
            Ok(Sent::Done) => {
                self.sent = 0;
                Ok(Sent::Done)
            }
            Err(cause) => Err(lost(&self.name, cause)),
        })
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.device.as_fd()]
    }

    fn max_wait(&self) -> Option<Duration> {
        Some(self.max_wait)
    }

    fn cut_off(&mut self) {
        self.is_cut_off = true;
    }

    fn drops(&mut self) -> Drops {
        self.drops.clone()
    }
}

/// Writes as much of `data` past `sent` as the device takes, and moves `sent` on.
pub(crate) fn write_rest(
    device: &mut impl Write,
    data: &[u8],
    sent: &mut usize,
) -> io::Result<Sent> {
    while *sent < data.len() {
        match device.write(&data[*sent..]) {
            Ok(0) => return Ok(Sent::Later),
            Ok(length) => *sent += length,
            Err(cause) if not_now(&cause) => return Ok(Sent::Later),
            Err(cause) => return Err(cause),
        }
    }
    Ok(Sent::Done)
}
