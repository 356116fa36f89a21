//! FMI's types, and what an exported FMU and the library inside it agree on.

#![forbid(unsafe_code)]

mod elf;
pub mod manifest;
pub mod scalar;
mod types;
pub mod variables;

pub use elf::is_cut_off;
pub use types::{Fmi, FmiType};
