//! Holds what a plugin declares against its limits.

use crate::Limits;
use crate::guard::raise;
use tactus_abi::{Structure, Type};
use tactus_kernel::Failure;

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
