//! What is done with a model short of running it: building, inspecting and sealing its plugin.

#![forbid(unsafe_code)]

mod build;
mod inspect;
pub mod outputs;
mod sealing;

pub use build::{build_plugin, compiled, crate_folder};
pub use inspect::{Inspection, inspect};
pub use sealing::Sealing;
