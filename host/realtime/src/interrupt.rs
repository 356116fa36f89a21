//! A request to end a run, from another thread or from a signal.

use crate::clock::monotonic;
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering, fence};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use tactus_abi::Nanos;
use tactus_error::{Error, Result, reason};

/// How long a run has to end by itself before another signal kills the process. Shells and
/// `timeout` often send two at once, and those must not cut the clean-up short.
const GRACE: Nanos = 2_000_000_000;

/// Signals that a user sends to end a program. They are caught even if they were ignored.
const REQUESTS: [i32; 2] = [libc::SIGINT, libc::SIGTERM];

/// The other signals that end a process by default, less the processor's faults. One that is
/// ignored, as under `nohup`, or that has a handler, is left as it is.
const OTHERS: [i32; 15] = [
    libc::SIGHUP,
    libc::SIGQUIT,
    libc::SIGABRT,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGPIPE,
    libc::SIGALRM,
    libc::SIGSTKFLT,
    libc::SIGXCPU,
    libc::SIGXFSZ,
    libc::SIGVTALRM,
    libc::SIGPROF,
    libc::SIGIO,
    libc::SIGPWR,
    libc::SIGSYS,
];

/// Asks a run to end. Clones share one state, and a triggered interrupt stays so.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    flag: Arc<AtomicBool>,
    bell: Arc<OnceLock<EventFd>>,
}

impl Interrupt {
    /// An interrupt that only [`trigger`](Self::trigger) sets off.
    pub fn new() -> Self {
        Self::default()
    }

    /// The process's one interrupt that signals set off: SIGINT, SIGTERM, SIGHUP, and every other
    /// that would end the process and can be caught.
    ///
    /// A SIGINT or SIGTERM that comes two seconds or more after the first signal ends the process at once.
    pub fn on_signals() -> Result<Self> {
        static INSTALLED: Mutex<Option<Interrupt>> = Mutex::new(None);
        let mut installed = INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(interrupt) = &*installed {
            return Ok(interrupt.clone());
        }
        let interrupt = Self::new();
        interrupt.descriptor()?;
        let others = OTHERS.into_iter().chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
        for signal in REQUESTS {
            interrupt.catch(signal).map_err(|cause| {
                Error::input(format!("cannot catch signal {signal}: {}", reason(&cause)))
            })?;
        }
        for signal in others.filter(|&signal| has_default_action(signal)) {
            // Debuggers and emulators reserve some of these.
            let _ = interrupt.catch(signal);
        }
        Ok(installed.insert(interrupt).clone())
    }

    /// Asks the run to end, and wakes its pacer. It is safe to call in a signal handler.
    pub fn trigger(&self) {
        self.flag.store(true, Ordering::SeqCst);
        fence(Ordering::SeqCst);
        if let Some(bell) = self.bell.get() {
            // This fails only if the counter is full, and then the bell rings already.
            let _ = bell.write(1);
        }
    }

    /// Whether the run has been asked to end.
    #[inline]
    pub fn is_triggered(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
    }

    /// The state as a plain flag, to read. Setting it does not wake a pacer.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.flag.clone()
    }

    /// A descriptor that a later trigger makes readable. It lives as long as any clone.
    pub(crate) fn descriptor(&self) -> Result<RawFd> {
        let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK).map_err(
            |cause| {
                Error::input(format!("cannot set up pacing: {}", reason(&cause.into())))
                    .help("raise the limit on open files with `ulimit -n`")
            },
        )?;
        let descriptor = self.bell.get_or_init(|| bell).as_raw_fd();
        fence(Ordering::SeqCst);
        Ok(descriptor)
    }

    fn catch(&self, signal: i32) -> io::Result<()> {
        static FIRST: AtomicU64 = AtomicU64::new(Nanos::MAX);
        let interrupt = self.clone();
        let handler = move || {
            let now = monotonic();
            let waited = now.saturating_sub(FIRST.fetch_min(now, Ordering::Relaxed));
            if waited >= GRACE && REQUESTS.contains(&signal) {
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
            interrupt.trigger();
        };
        // SAFETY: the handler uses only atomics, `clock_gettime`, `write`, and a function that
        // signal-hook provides for handlers. All are async-signal-safe.
        unsafe { signal_hook::low_level::register(signal, handler) }.map(drop)
    }
}

fn has_default_action(signal: i32) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}
