//! Tactus as its users meet it: the `host` program and the Rust API, with real plugins.

mod api;
mod bad_input;
mod run;
mod system_file;
