//! The one builder from a description to a kernel, with stepping, reading and setting.
//!
//! [`Engine::build`] takes a [`Description`](tactus_spec::Description) and a [`Factory`], which
//! makes the evaluators. The engine itself opens no device, reads no clock and writes no file.
//!
//! ```no_run
//! use tactus_engine::{Engine, PluginFactory, Plugins};
//!
//! let description = tactus_spec::Description::lone("counter.wasm");
//! let mut plugins = Plugins::default();
//! let mut engine = Engine::build(&description, &mut PluginFactory::new(&mut plugins))?;
//! engine.run_until(1_000_000_000)?;
//! println!("{}", engine.get::<u64>("count")?);
//! # Ok::<(), tactus_error::Error>(())
//! ```

#![forbid(unsafe_code)]

mod build;
mod engine;
mod factory;
mod interface;
mod message;
mod names;
mod plugins;

pub use build::TypedValues;
pub use engine::Engine;
pub use factory::{Created, Device, Factory, Origin, Request};
pub use interface::Interface;
pub use message::Message;
pub use names::Names;
pub use plugins::{HoldsSandbox, PluginFactory, Plugins, cannot_load, grants};
