//! The process's compilers, and the thread that lets calls be timed.

use crate::{Limits, Size, platform};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use tactus_error::{Error, Result};
use wasmtime::{Config, Engine};

/// How often a running call is checked.
pub const TICK: Duration = Duration::from_millis(100);

static TICKS: AtomicU32 = AtomicU32::new(0);

/// The limits that are compiled into code: the stack, and whether fuel is counted.
type Kind = (Size, bool);

/// The watchdog's count. It stands still while the process is suspended, which a clock would not.
pub fn ticks() -> u32 {
    TICKS.load(Ordering::Relaxed)
}

/// With fewer addresses than this, the heaps of a run's threads may not fit, and a failed allocation aborts the process.
const MIN_ADDRESSES: u64 = 1_000_000 << 10;

pub fn engine(limits: &Limits) -> Result<Engine> {
    if let Some(limit) = platform::address_limit().filter(|&limit| limit < MIN_ADDRESSES) {
        return Err(Error::input(format!(
            "`ulimit -v {}` leaves too few addresses for a sandbox",
            limit >> 10
        ))
        .help(format!("raise it to {} or more", MIN_ADDRESSES >> 10)));
    }
    let (kind, mut shared) = ((limits.stack, limits.fuel.is_some()), shared());
    let failed = |cause| Error::input(format!("cannot start the sandbox: {cause:#}"));
    if shared.watchdog.is_none() {
        let (leash, held) = mpsc::channel();
        let thread = thread::Builder::new().name("watchdog".into()).spawn(move || watch(&held));
        shared.watchdog = Some((leash, thread.map_err(|cause| failed(cause.into()))?));
    }
    if let Some((_, engine)) = shared.engines.iter().find(|(known, _)| *known == kind) {
        return Ok(engine.clone());
    }
    // The threads of a parallel compiler never end, and each takes addresses for a heap of its own.
    let engine = Engine::new(
        config(kind)
            .parallel_compilation(shared.leases == 0 && platform::address_limit().is_none()),
    );
    Ok(shared.engines.push_mut((kind, engine.map_err(failed)?)).1.clone())
}

/// The error for a failure of wasmtime that comes from a limit of the machine, and not from the plugin.
pub fn exhausted(error: &wasmtime::Error) -> Option<Error> {
    let text = error.root_cause().to_string();
    // The cause may be any library's wrapper of an error number, and all of them print that number.
    let number = text.rsplit_once("(os error ")?.1.strip_suffix(')')?.parse().ok()?;
    let cause = std::io::Error::from_raw_os_error(number);
    let fix = tactus_error::exhausted(&cause)?;
    Some(
        Error::input(format!(
            "the machine has no room for its sandbox: {}",
            tactus_error::reason(&cause)
        ))
        .help(fix),
    )
}

/// Lets a library use sandboxes in another program's process, and leave no thread behind.
///
/// Hold one for as long as any plugin or sandbox lives. The watchdog ends with the last.
pub struct Lease(());

impl Lease {
    /// Takes one more.
    pub fn take() -> Self {
        shared().leases += 1;
        Self(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut shared = shared();
        shared.leases -= 1;
        let ended = if shared.leases == 0 { shared.watchdog.take() } else { None };
        drop(shared);
        if let Some((leash, thread)) = ended {
            drop(leash);
            let _ = thread.join();
        }
    }
}

struct Shared {
    engines: Vec<(Kind, Engine)>,
    /// The thread ends when the sender is dropped.
    watchdog: Option<(Sender<()>, JoinHandle<()>)>,
    leases: usize,
}

fn shared() -> MutexGuard<'static, Shared> {
    static SHARED: Mutex<Shared> =
        Mutex::new(Shared { engines: Vec::new(), watchdog: None, leases: 0 });
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn config((Size(stack), has_fuel): Kind) -> Config {
    let mut config = Config::new();
    config.epoch_interruption(true).consume_fuel(has_fuel).wasm_backtrace_max_frames(None);
    // No call is asynchronous, but wasmtime compares the two sizes.
    config.max_wasm_stack(stack as usize).async_stack_size(stack as usize);
    // These make a run the same to the bit on every machine.
    config.cranelift_nan_canonicalization(true).relaxed_simd_deterministic(true);
    config.wasm_memory64(false);
    // By default each memory reserves over 4 GiB of addresses, so that no access needs a check.
    // Where addresses are limited, the code checks each access and a memory moves when it grows.
    if platform::address_limit().is_some() {
        config
            .memory_reservation(0)
            .memory_reservation_for_growth(1 << 20)
            .memory_guard_size(64 << 10);
    }
    config
}

fn watch(leash: &Receiver<()>) {
    while leash.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        TICKS.fetch_add(1, Ordering::Relaxed);
        shared().engines.iter().for_each(|(_, engine)| engine.increment_epoch());
    }
}
