//! Frames over a device, with a limit on every wait.

use crate::frame::{self, Decoder, Frame};
use nix::poll::{PollFd, PollFlags, poll};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use tactus_abi::{Packet, Readable, ValueRef, nanos};
use tactus_devices::{Backend, Output, Port};
use tactus_error::{Error, Result};

/// How often a wait looks up, in milliseconds.
pub(crate) const GLANCE: u8 = 50;

/// How long a board may still take once the run has been interrupted.
const GRACE: Duration = Duration::from_millis(500);

/// A write of at most this size shows that the link still moves.
const PIECE: usize = 256;

pub(crate) struct Link {
    device: Box<dyn Backend + Send>,
    pub timeout: Duration,
    pub interrupt: Arc<AtomicBool>,
    /// The board's address among the clients of a server. Until it is known, all are heard.
    pub peer: Option<Vec<u8>>,
    /// The address that the newest bytes came from.
    pub sender: Vec<u8>,
    /// The serial number of the next frame from the board.
    pub expected: u8,
    /// How many bytes have arrived in all.
    pub heard: u64,
    serial: u8,
    outgoing: Vec<u8>,
    decoder: Decoder,
    incoming: VecDeque<Result<Frame, &'static str>>,
}

impl Link {
    pub fn new(
        device: Box<dyn Backend + Send>,
        timeout: Duration,
        interrupt: Arc<AtomicBool>,
    ) -> Self {
        let (peer, sender, outgoing, decoder, incoming) = Default::default();
        let (expected, heard, serial) = (0, 0, 0);
        Self {
            device,
            timeout,
            interrupt,
            peer,
            sender,
            expected,
            heard,
            serial,
            outgoing,
            decoder,
            incoming,
        }
    }

    /// Adds a frame to those that [`flush`](Self::flush) sends.
    pub fn queue(&mut self, kind: u8, numbers: &[u64], bytes: &[u8]) {
        frame::encode(&mut self.outgoing, kind, self.serial, numbers, bytes);
        self.serial = self.serial.wrapping_add(u8::from(kind != frame::OPEN));
    }

    pub fn flush(&mut self) -> Result<()> {
        let (stream, address) = (std::mem::take(&mut self.outgoing), self.peer.clone());
        let address = address.unwrap_or_default();
        // Only a serial line has no address, and only that is slow enough to need small pieces.
        for piece in stream.chunks(if address.is_empty() { PIECE } else { 64 * PIECE }) {
            let packet = [&[address.len() as u8][..], &address, piece].concat();
            let output = Output { port: Port::TX, value: ValueRef::Bytes(&packet) };
            let began = Instant::now();
            while self.device.write(&[output])? == 0 {
                self.check_patience(began, "taken no data")?;
                std::thread::sleep(Duration::from_micros(200));
            }
        }
        Ok(())
    }

    /// The next frame, which must be sound and in order.
    pub fn receive(&mut self) -> Result<Frame> {
        let began = Instant::now();
        let frame = loop {
            match self.poll()? {
                Some(frame) => break frame,
                None => self.check_patience(began, "sent no frame")?,
            }
        };
        let frame =
            frame.map_err(|why| noisy(format!("a frame from the board is corrupt: {why}")))?;
        if frame.serial != self.expected {
            let (found, expected) = (frame.serial, self.expected);
            return Err(noisy(format!(
                "a frame from the board was lost: number {found} came in place of {expected}"
            )));
        }
        self.expected = self.expected.wrapping_add(1);
        Ok(frame)
    }

    /// Whatever comes next, if it comes within a [`GLANCE`].
    pub fn poll(&mut self) -> Result<Option<Result<Frame, &'static str>>> {
        if self.incoming.is_empty() {
            let descriptors = self.device.descriptors().into_iter();
            let mut watched: Vec<_> =
                descriptors.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
            // A signal only ends the wait early, and the read reports any real trouble.
            _ = poll(&mut watched, GLANCE);
            self.device.read(1, &mut |_, packet| {
                let (address, bytes) = Packet::split(packet.bytes()).unwrap_or_default();
                if self.peer.as_ref().is_none_or(|peer| peer == address) {
                    address.clone_into(&mut self.sender);
                    self.heard += bytes.len() as u64;
                    self.incoming.extend(bytes.iter().filter_map(|&byte| self.decoder.push(byte)));
                }
            })?;
        }
        Ok(self.incoming.pop_front())
    }

    fn check_patience(&self, since: Instant, what: &str) -> Result<()> {
        let waited = since.elapsed();
        if waited >= self.timeout {
            let limit = Readable(nanos(self.timeout));
            return Err(Error::input(format!("the board is silent: it has {what} for {limit}"))
                .help(
                    "check that it is connected, and has not hung or been reset; \
                 if it needs longer, as under a debugger, raise `timeout` in its [channel] table",
                ));
        }
        if waited >= GRACE && self.interrupt.load(Ordering::Relaxed) {
            return Err(interrupted());
        }
        Ok(())
    }
}

pub(crate) fn interrupted() -> Error {
    Error::input("the run was interrupted while it waited for the board")
        .help("check that the board is connected and running")
}

fn noisy(message: String) -> Error {
    Error::input(message)
        .help("check the cable and the baud rate, and that the firmware prints nothing to the link")
}

/// An error for a sound frame that says something impossible.
pub(crate) fn violation(what: impl std::fmt::Display) -> Error {
    Error::input(format!("the board breaks the link's protocol: {what}"))
        .help("build the firmware with an unchanged tactus_board.h, and call that from one thread")
}
