//! The process's compilers, and the thread that lets calls be timed.

use crate::{Limits, Size};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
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

pub fn engine(limits: &Limits) -> Result<Engine> {
    let (kind, mut engines) = ((limits.stack, limits.fuel.is_some()), engines());
    if let Some((_, engine)) = engines.iter().find(|(known, _)| *known == kind) {
        return Ok(engine.clone());
    }
    let failed = |cause| Error::input(format!("cannot start the sandbox: {cause:#}"));
    let engine = Engine::new(&config(kind)).map_err(failed)?;
    if engines.is_empty() {
        let watchdog = thread::Builder::new().name("watchdog".into()).spawn(watch);
        watchdog.map_err(|cause| failed(cause.into()))?;
    }
    engines.push((kind, engine.clone()));
    Ok(engine)
}

fn engines() -> MutexGuard<'static, Vec<(Kind, Engine)>> {
    static ENGINES: Mutex<Vec<(Kind, Engine)>> = Mutex::new(Vec::new());
    ENGINES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn config((Size(stack), has_fuel): Kind) -> Config {
    let mut config = Config::new();
    config.epoch_interruption(true).consume_fuel(has_fuel).wasm_backtrace_max_frames(None);
    // No call is asynchronous, but wasmtime compares the two sizes.
    config.max_wasm_stack(stack as usize).async_stack_size(stack as usize);
    // These make a run the same to the bit on every machine.
    config.cranelift_nan_canonicalization(true).relaxed_simd_deterministic(true);
    config.wasm_memory64(false);
    config
}

fn watch() {
    loop {
        thread::sleep(TICK);
        TICKS.fetch_add(1, Ordering::Relaxed);
        engines().iter().for_each(|(_, engine)| engine.increment_epoch());
    }
}
