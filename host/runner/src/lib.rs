//! Runs a system against the wall clock, with its devices, files and checks.
//!
//! A [`System`] is a description with the settings of a run and its open-ended parts, the devices.
//! The engine builds it through this crate's factory, which adds FMUs and boards to plugins.
//! Programs use all this through the crate `tactus`.

#![forbid(unsafe_code)]

mod analyze;
pub mod batch;
mod boards;
mod channels;
mod evaluator;
mod factory;
mod grants;
mod load;
mod notes;
mod run;
mod schedule;
mod settings;
mod simulation;
mod system;
mod tables;

pub use analyze::Profile;
pub use run::{Command, Remote, State, Status, Summary};
pub use schedule::Schedule;
pub use settings::{Checks, Scheduling, Settings, parse_level, parse_overrun};
pub use simulation::{Frozen, Simulation};
pub use system::System;
