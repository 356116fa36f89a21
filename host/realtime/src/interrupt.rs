//! A request to end a run, from another thread or from a signal.

use crate::clock::monotonic;
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering, fence};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::Duration;
use tactus_abi::Nanos;
use tactus_error::{Error, Result, reason};

/// How long a run has to end by itself before another signal kills the process. Shells and
/// `timeout` often send two at once, and those must not cut the clean-up short.
const GRACE: Nanos = 2_000_000_000;

/// How long after SIGTERM a process that is stuck is ended, and how long one that has just
/// finished its files gets to say so.
const TERMINATION: Duration = Duration::from_millis(800);
const LAST_WORDS: Duration = Duration::from_millis(120);

/// When the first signal came, and whether any was SIGTERM.
static FIRST: AtomicU64 = AtomicU64::new(Nanos::MAX);
static IS_TERMINATED: AtomicBool = AtomicBool::new(false);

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
    /// The run has left its loop, and is doing what takes a bounded time.
    is_winding_up: Arc<AtomicBool>,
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

    /// Makes sure that SIGTERM ends the process within a second, even if the run is stuck in native
    /// code or cannot print. A run that is driving its safe values and writing its files is waited for.
    ///
    /// Only a program that ends with its run can want this, so it is no part of the `tactus` API.
    #[doc(hidden)]
    pub fn enforce_termination(&self) -> Result<()> {
        let failed = |cause| Error::input(format!("cannot catch SIGTERM: {}", reason(&cause)));
        let (mut listener, caller) = std::os::unix::net::UnixStream::pair().map_err(failed)?;
        signal_hook::low_level::pipe::register(libc::SIGTERM, caller).map_err(failed)?;
        let is_winding_up = self.is_winding_up.clone();
        let watch = move || {
            if io::Read::read_exact(&mut listener, &mut [0]).is_err() {
                return;
            }
            thread::sleep(TERMINATION);
            while is_winding_up.load(Ordering::Relaxed) {
                thread::sleep(LAST_WORDS / 10);
            }
            thread::sleep(LAST_WORDS);
            let _ = signal_hook::low_level::emulate_default_handler(libc::SIGTERM);
        };
        thread::Builder::new().name("termination".into()).spawn(watch).map(drop).map_err(failed)
    }

    /// Says whether the run has left its loop, and is driving safe values and writing its files.
    #[doc(hidden)]
    pub fn set_winding_up(&self, is_winding_up: bool) {
        self.is_winding_up.store(is_winding_up, Ordering::Relaxed);
    }

    /// Whether the process has got SIGTERM.
    #[doc(hidden)]
    pub fn is_terminated(&self) -> bool {
        IS_TERMINATED.load(Ordering::Relaxed)
    }

    /// Waits for a signal after the one that may have ended the run, unless that was SIGTERM.
    #[doc(hidden)]
    pub fn wait_for_another(&self) {
        FIRST.store(Nanos::MAX, Ordering::Relaxed);
        self.flag.store(false, Ordering::SeqCst);
        while !self.is_triggered() && !self.is_terminated() {
            thread::sleep(Duration::from_millis(20));
        }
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
        let interrupt = self.clone();
        let handler = move || {
            let now = monotonic();
            let waited = now.saturating_sub(FIRST.fetch_min(now, Ordering::Relaxed));
            if waited >= GRACE && REQUESTS.contains(&signal) {
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
            IS_TERMINATED.fetch_or(signal == libc::SIGTERM, Ordering::Relaxed);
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
