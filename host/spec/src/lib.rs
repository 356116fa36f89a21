//! The description of a system as plain data, with TOML in and out.
//!
//! A system file and a program's calls both make a [`Description`]. Making one loads no model and
//! opens no device. Names and values stay text, each with the place where it was written, until
//! the engine checks them against the models.
//!
//! ```
//! let text = "[model.fast]\nsource = 'counter.wasm'\nparams = { period = '1ms' }";
//! let mut description = tactus_spec::Description::from_toml("rig/system.toml".as_ref(), text)?;
//! assert!(description.models[0].path.ends_with("rig/counter.wasm"));
//!
//! description.models_mut()[0].param("period", "2ms");
//! assert!(description.to_toml()?.contains(r#"period = "2ms""#));
//! # Ok::<(), tactus_error::Error>(())
//! ```

#![forbid(unsafe_code)]

mod description;
mod expectation;
mod field;
mod limits;
mod model;
mod read;
mod sourced;
pub mod tasks;
pub mod values;
mod write;

pub use description::{Description, RunSpec, SubsetSpec, find_instance};
pub use expectation::Expectation;
pub use field::{Field, KeyError, Table, plain_key, unknown_key};
pub use limits::{Limits, SandboxLimits};
pub use model::{FolderSpec, ModelSpec};
pub use sourced::{Setting, SourcedText};
pub use tasks::{OnMiss, TableKeys};
