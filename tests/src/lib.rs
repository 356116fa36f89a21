//! What the end-to-end tests and the benchmarks share: paths, processes and peers.
//!
//! They use what `make build test-plugins` leaves in `target`, and panic where that is missing.

mod paths;
mod process;
mod rings;
mod task_sets;

pub use paths::{plugin, python, root, systemc, test_plugin};
pub use process::{Folder, Outcome, Running, host};
pub use rings::wired_ring;
pub use task_sets::{PeriodicTask, TaskSet};
