//! Lets a request to end the program cut short a wait that nothing else would end.

use nix::poll::{PollFd, PollFlags, poll};
use std::io;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// How long writers go on after the request, so that a reader that keeps up loses nothing.
const GRACE: Duration = Duration::from_millis(300);

/// How often a blocked writer looks at the request, in milliseconds.
const LOOK_EVERY: u8 = 20;

/// A request to end. Clones share it, and the default one never comes.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    flag: Arc<AtomicBool>,
    seen: Arc<OnceLock<Instant>>,
}

impl Cancel {
    /// A request that is made by setting `flag`.
    pub fn new(flag: Arc<AtomicBool>) -> Self {
        Self { flag, seen: Arc::default() }
    }

    /// Whether the request has come, and the time to finish in peace has run out since.
    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.flag.load(Ordering::Relaxed) && self.seen.get_or_init(Instant::now).elapsed() >= GRACE
    }

    /// Writes to a pipe, a terminal or a device. If that still blocks once the request is overdue,
    /// it fails with [`io::ErrorKind::TimedOut`].
    ///
    /// The stream may be shared with other programs, so it is left in blocking mode. A pipe that
    /// has any room takes `PIPE_BUF` bytes without blocking.
    pub fn write_all(&self, stream: impl AsFd, mut bytes: &[u8]) -> io::Result<()> {
        let stream = stream.as_fd();
        while !bytes.is_empty() {
            let mut waiting = [PollFd::new(stream, PollFlags::POLLOUT)];
            let is_ready = poll(&mut waiting, 0u8) == Ok(1);
            if !is_ready && self.is_overdue() {
                return Err(io::ErrorKind::TimedOut.into());
            }
            if !is_ready && poll(&mut waiting, LOOK_EVERY) != Ok(1) {
                continue;
            }
            match nix::unistd::write(stream, &bytes[..bytes.len().min(nix::libc::PIPE_BUF)]) {
                Ok(count) => bytes = &bytes[count..],
                Err(nix::Error::EINTR | nix::Error::EAGAIN) => {}
                Err(cause) => return Err(cause.into()),
            }
        }
        Ok(())
    }
}
