//! Runs FMI 2.0 and 3.0 FMUs as evaluators of the kernel.
//!
//! [`Model::read`] reads an FMU's description, [`Model::configure`] applies a user's settings, and
//! [`Fmu::new`] gives the evaluator. None of them unpacks or loads anything: only [`Fmu::load`] does.

mod archive;
mod cosimulation;
mod description;
mod exchange;
mod fmu;
mod instance;
mod library;
mod losses;
mod model;
mod ports;
mod variable;

pub use fmu::Fmu;
pub use library::Logger;
pub use model::{Configured, Model};
