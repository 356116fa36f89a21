//! Loads, checks, limits and calls a WebAssembly plugin.
//!
//! A [`Plugin`] is compiled code. A [`Sandbox`] is one running copy of it, which holds instances of
//! its models and evaluates them for the kernel. Nothing that comes out of a sandbox is trusted.

#![deny(unsafe_code)]

mod binary;
mod cache;
mod component;
mod declared;
mod direct;
mod engine;
mod guard;
mod layout;
mod limits;
mod log;
mod platform;
mod plugin;
mod sandbox;
mod stack;
mod veil;
mod version;
mod wasi;

pub use binary::to_component;
pub use engine::Lease;
pub use log::{Log, LogLine};
pub use plugin::{Entry, Plugin};
pub use sandbox::Sandbox;
pub use stack::check as check_stack;
pub use tactus_files::Size;
pub use tactus_spec::SandboxLimits as Limits;
pub use veil::Veil;
pub use wasi::Grant;
