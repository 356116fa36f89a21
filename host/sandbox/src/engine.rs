//! The process's one compiler, and the thread that lets calls be timed.

use std::sync::OnceLock;
use std::thread;
use std::time::Duration;
use tactus_error::{Error, Result};
use wasmtime::{Config, Engine};

/// How often a running call is checked.
pub const TICK: Duration = Duration::from_millis(100);

/// The stack that a model may use. The thread that calls it needs more.
pub const STACK: usize = 512 << 10;

pub fn engine() -> Result<&'static Engine> {
    static ENGINE: OnceLock<Result<Engine>> = OnceLock::new();
    let start = || {
        let mut config = Config::new();
        config.epoch_interruption(true).max_wasm_stack(STACK).wasm_backtrace_max_frames(None);
        // These make a run the same to the bit on every machine.
        config.cranelift_nan_canonicalization(true).relaxed_simd_deterministic(true);
        config.wasm_memory64(false);
        let engine = Engine::new(&config)?;
        let ticking = engine.clone();
        thread::Builder::new().name("watchdog".into()).spawn(move || {
            loop {
                thread::sleep(TICK);
                ticking.increment_epoch();
            }
        })?;
        wasmtime::Result::<Engine>::Ok(engine)
    };
    let failed = |cause| Error::input(format!("cannot start the sandbox: {cause:#}"));
    ENGINE.get_or_init(|| start().map_err(failed)).as_ref().map_err(Error::clone)
}
