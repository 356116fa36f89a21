//! The native library inside an exported FMU: FMI 2.0 and 3.0 Co-Simulation over the kernel.
//!
//! It is the same for every model, and finds its system in the FMU's resources. It lives in
//! someone else's process, so it prints nothing, lets no panic out, and keeps no thread once its
//! last instance is freed. `fmi2`, `fmi3`, `boundary` and `resident` hold all of its `unsafe`.

mod boundary;
mod fmi2;
mod fmi3;
mod instance;
mod logger;
mod model;
#[cfg(unix)]
mod resident;
mod run;
mod step;
mod timeline;

/// Exported, so that the linker keeps the text that `host export` looks for.
#[unsafe(no_mangle)]
extern "C" fn tactus_fmu_stamp() -> *const u8 {
    tactus_fmi::manifest::STAMP.as_ptr()
}
