//! What a plugin may use.

use crate::guard::raise;
use std::time::Duration;
use tactus_abi::{Structure, Type};
use tactus_files::Size;
use tactus_kernel::Failure;

/// The limits of each sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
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

impl Default for Limits {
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

/// What the instances of one sandbox have declared so far.
#[derive(Default)]
pub(crate) struct Declared {
    ports: usize,
    processes: usize,
    /// A vector takes a few bytes to declare, and the host then keeps all its wires.
    vector_bytes: u64,
}

impl Declared {
    pub fn add(&mut self, structure: &Structure, limits: &Limits) -> Result<(), Failure> {
        self.ports += structure.items.len();
        self.processes += structure.processes.len();
        for item in &structure.items {
            self.vector_bytes += u64::from(match item.ty {
                Type::Bits(width) => width.min(Type::MAX_WIDTH) / 8,
                Type::Logics(width) => width.min(Type::MAX_WIDTH),
                _ => 0,
            });
        }
        let (what, key) = if self.ports > limits.ports {
            (
                format!("{} ports and signals, and the limit is {}", self.ports, limits.ports),
                "ports",
            )
        } else if self.processes > limits.processes {
            let limit = limits.processes;
            (format!("{} processes, and the limit is {limit}", self.processes), "processes")
        } else if self.vector_bytes > limits.memory.0 {
            (format!("vectors that need more than its {} of memory", limits.memory), "memory")
        } else {
            return Ok(());
        };
        Err(Failure::new(format!("it declares {what}")).help(raise("make the model smaller", key)))
    }
}
