//! Mapped memory that may vanish.
//!
//! Touching a page of a file that was cut short, or of a device that was removed, raises SIGBUS.
//! The handler here puts a blank page in its place and notes the fault, so it becomes an error.

use super::field::Register;
use memmap2::{MmapOptions, MmapRaw};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use std::cell::Cell;
use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{Ordering, compiler_fence};

thread_local! {
    /// The start and length of the mapping that this thread is touching. A fault makes the length 0.
    static TOUCHING: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// The action that SIGBUS had before ours.
static PREVIOUS: OnceLock<nix::Result<SigAction>> = OnceLock::new();

pub(super) struct Mapping {
    memory: MmapRaw,
    /// Where the registers start in `memory`.
    skip: usize,
    gone: bool,
}

/// The right to touch a mapping's registers.
pub(super) struct Access<'a>(&'a Mapping);

impl Mapping {
    /// Maps `length` bytes that lie `skip` bytes into the page at `start`.
    pub fn new(
        file: &File,
        start: u64,
        skip: usize,
        length: usize,
        write: bool,
    ) -> io::Result<Self> {
        let handler = SigHandler::SigAction(on_bus_error);
        let action = SigAction::new(handler, SaFlags::SA_ONSTACK, SigSet::empty());
        // SAFETY: the handler only reads statics and makes system calls.
        (*PREVIOUS.get_or_init(|| unsafe { sigaction(Signal::SIGBUS, &action) }))?;
        let mut options = MmapOptions::new();
        options.offset(start).len(skip + length);
        let memory = if write { options.map_raw(file) } else { options.map_raw_read_only(file) }?;
        Ok(Self { memory, skip, gone: false })
    }

    /// Runs `work`, and fails if the memory has gone.
    #[inline]
    pub fn access(&mut self, work: impl FnOnce(Access<'_>)) -> io::Result<()> {
        if !self.gone {
            TOUCHING.set((self.memory.as_ptr().addr(), self.memory.len()));
            compiler_fence(Ordering::SeqCst);
            work(Access(self));
            compiler_fence(Ordering::SeqCst);
            self.gone = TOUCHING.take().1 == 0;
        }
        if self.gone { Err(io::Error::other("it was cut short or removed")) } else { Ok(()) }
    }
}

impl Access<'_> {
    fn place(&self, register: Register) -> *mut u8 {
        let Mapping { memory, skip, .. } = self.0;
        let offset = skip + register.offset;
        assert!(offset + register.bytes <= memory.len() && offset & (register.bytes - 1) == 0);
        memory.as_mut_ptr().wrapping_add(offset)
    }

    /// One load of the register's width.
    pub fn load(&self, register: Register) -> u64 {
        let place = self.place(register);
        // SAFETY: `place` is aligned and inside the mapping, which no Rust reference points into.
        unsafe {
            match register.bytes {
                1 => place.read_volatile().into(),
                2 => place.cast::<u16>().read_volatile().into(),
                4 => place.cast::<u32>().read_volatile().into(),
                _ => place.cast::<u64>().read_volatile(),
            }
        }
    }

    /// One store of the register's width.
    pub fn store(&self, register: Register, word: u64) {
        let place = self.place(register);
        // SAFETY: as in `load`. A mapping that has outputs is writable.
        unsafe {
            match register.bytes {
                1 => place.write_volatile(word as u8),
                2 => place.cast::<u16>().write_volatile(word as u16),
                4 => place.cast::<u32>().write_volatile(word as u32),
                _ => place.cast::<u64>().write_volatile(word),
            }
        }
    }
}

extern "C" fn on_bus_error(signal: i32, info: *mut libc::siginfo_t, context: *mut c_void) {
    let (start, length) = TOUCHING.get();
    // SAFETY: the kernel passes a valid `info`. The range that is replaced is a live mapping of
    // ours, which is only touched through `Access`.
    let replaced = unsafe {
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let rights = libc::PROT_READ | libc::PROT_WRITE;
        (start..start + length).contains(&(*info).si_addr().addr())
            && libc::mmap(start as _, length, rights, flags, -1, 0) != libc::MAP_FAILED
    };
    if replaced {
        return TOUCHING.set((0, 0));
    }
    match PREVIOUS.get().and_then(|previous| previous.ok()).map(|action| action.handler()) {
        Some(SigHandler::SigAction(previous)) => previous(signal, info, context),
        Some(SigHandler::Handler(previous)) => previous(signal),
        // SAFETY: both calls may be made in a handler. The signal then ends the process.
        _ => unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        },
    }
}
