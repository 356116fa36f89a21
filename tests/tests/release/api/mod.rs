//! Every public item of `tactus`, `tactus-ui`, `tactus-sweep` and `tactus-fmi-export`, by its
//! released path and signature. The compiler checks them, so nothing here runs.

mod companions;
mod devices;
mod errors;
mod pacing;
mod runs;
mod sealing;
mod structure;
mod systems;
mod values;
