//! Creates model crates and compiles them to WebAssembly.
//!
//! Nothing here installs anything: where a tool is missing, the error says how to get it.

#![forbid(unsafe_code)]

mod compile;
mod doctor;
mod locate;
mod manifest;
mod scaffold;
mod sdk;

pub use compile::build;
pub use doctor::diagnose;
pub use manifest::package_name;
pub use scaffold::new_crate;

/// A shell script that sets up a toolchain for wasm. It needs no other file.
pub fn setup_script() -> &'static str {
    include_str!("../../../scripts/setup-wasm.sh")
}
