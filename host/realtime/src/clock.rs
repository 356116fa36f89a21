//! The wall clock, and the descriptors that can cut a sleep on it short.

use std::cell::Cell;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use tactus_abi::Nanos;

const SECOND: Nanos = 1_000_000_000;

/// A source of wall time, in nanoseconds from any origin.
pub trait Clock {
    /// The time. It never goes back.
    fn now(&self) -> Nanos;

    /// Sleeps for about `duration`, or until something in `watch` is ready, which it marks.
    /// With 0 it only looks. It may return early for no reason.
    fn sleep(&self, duration: Nanos, watch: &mut Watch);
}

/// The operating system's monotonic clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

impl Clock for SystemClock {
    #[inline]
    fn now(&self) -> Nanos {
        monotonic()
    }

    fn sleep(&self, duration: Nanos, watch: &mut Watch) {
        if duration > 0 {
            tighten_timers();
        }
        let timeout =
            libc::timespec { tv_sec: (duration / SECOND) as _, tv_nsec: (duration % SECOND) as _ };
        // The interrupt matters only to a real sleep, and each descriptor costs time.
        let entries = &mut watch.entries[usize::from(duration == 0)..];
        // SAFETY: the pointer and the length are those of a live slice. A descriptor that has been
        // closed is reported, not used.
        let ready = unsafe {
            libc::ppoll(entries.as_mut_ptr(), entries.len() as _, &timeout, std::ptr::null())
        };
        if ready < 0 {
            watch.clear();
        }
    }
}

/// Descriptors whose input ends a pause.
#[derive(Clone, Debug)]
pub struct Watch {
    /// The first is the interrupt's.
    entries: Vec<libc::pollfd>,
    /// Whom each of the others belongs to.
    keys: Vec<usize>,
}

impl Watch {
    pub(crate) fn new(interrupt: RawFd) -> Self {
        Self { entries: vec![entry(interrupt)], keys: Vec::new() }
    }

    /// Watches `descriptor` under `key`. Remove it before it is closed.
    pub fn add(&mut self, key: usize, descriptor: BorrowedFd<'_>) {
        self.entries.push(entry(descriptor.as_raw_fd()));
        self.keys.push(key);
    }

    /// Stops watching every descriptor under `key`.
    pub fn remove(&mut self, key: usize) {
        while let Some(index) = self.keys.iter().position(|&other| other == key) {
            self.keys.remove(index);
            self.entries.remove(index + 1);
        }
    }

    /// Whether a descriptor under `key` was readable, or in error, at the last look.
    pub fn is_ready(&self, key: usize) -> bool {
        let mut entries = self.keys.iter().zip(&self.entries[1..]);
        entries.any(|(&other, entry)| other == key && entry.revents != 0)
    }

    /// Whether nothing is watched.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    pub(crate) fn any_ready(&self) -> bool {
        self.entries[1..].iter().any(|entry| entry.revents != 0)
    }

    pub(crate) fn clear(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.revents = 0);
    }

    pub(crate) fn mark_all(&mut self) {
        self.entries[1..].iter_mut().for_each(|entry| entry.revents = libc::POLLIN);
    }
}

fn entry(fd: RawFd) -> libc::pollfd {
    libc::pollfd { fd, events: libc::POLLIN, revents: 0 }
}

/// `CLOCK_MONOTONIC`, which every process on the machine shares.
#[inline]
pub(crate) fn monotonic() -> Nanos {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live `timespec`, and this clock always exists.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as Nanos * SECOND + time.tv_nsec as Nanos
}

/// Linux delays a thread's timers by up to 50 us to group them, unless told not to.
fn tighten_timers() {
    thread_local!(static DONE: Cell<bool> = const { Cell::new(false) });
    if !DONE.replace(true) {
        // Without it, sleeps are only less exact.
        let _ = nix::sys::prctl::set_timerslack(1);
    }
}
