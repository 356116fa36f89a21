//! What the end-to-end tests and the benchmarks share: paths, processes and peers.
//!
//! They use what `make build test-plugins` leaves in `target`, and panic where that is missing.

mod boards;
mod case_studies;
mod live;
mod paths;
mod process;
mod rings;
mod speed_limiter;
mod task_sets;

pub use boards::{Board, Firmware};
pub use case_studies::CaseStudy;
pub use live::Live;
pub use paths::{plugin, python, root, systemc, test_plugin};
pub use process::{Folder, Outcome, Running, host};
pub use rings::wired_ring;
pub use speed_limiter::{
    READER_SOFTWARE, Trial, decisions, edit_system, set_prints, speed_limiter,
};
pub use task_sets::{PeriodicTask, TaskSet};
