//! Tactus as its users meet it: the `host` program and the Rust API, with real plugins.

mod run;
