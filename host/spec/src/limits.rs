//! What a system may use.

use std::time::Duration;
use tactus_files::Size;

/// The `[limits]` table of a system file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The limits of the simulation as a whole.
    pub kernel: tactus_kernel::Limits,
    /// The limits of each sandbox.
    pub sandbox: SandboxLimits,
}

/// The limits of each sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SandboxLimits {
    /// The size of a plugin's file, 64 MiB by default.
    pub file_size: Size,
    /// The wall time to compile it, 2 minutes by default.
    pub compile_time: Duration,
    /// Its memory, 256 MiB by default.
    pub memory: Size,
    /// The elements of all its tables, 1,000,000 by default.
    pub table_elements: usize,
    /// Its call stack, 512 KiB by default. The thread that calls it needs 256 KiB more.
    pub stack: Size,
    /// The wall time of one call, 5 s by default. It is checked ten times a second.
    pub call_time: Duration,
    /// The fuel of one call, about a unit for each instruction. By default none is counted.
    pub fuel: Option<u64>,
    /// The ports and private items that its instances declare, 2,000,000 by default.
    pub ports: usize,
    /// The processes that they declare, 2,000,000 by default.
    pub processes: usize,
    /// Its log lines in each simulated second, 10,000 by default. More are dropped.
    pub log_rate: u32,
    /// What it writes to granted folders in a run, 1 GiB by default.
    pub disk: Size,
}

impl Default for SandboxLimits {
    fn default() -> Self {
        Self {
            file_size: Size(64 << 20),
            compile_time: Duration::from_secs(120),
            memory: Size(256 << 20),
            table_elements: 1_000_000,
            stack: Size(512 << 10),
            call_time: Duration::from_secs(5),
            fuel: None,
            ports: 2_000_000,
            processes: 2_000_000,
            log_rate: 10_000,
            disk: Size(1 << 30),
        }
    }
}
