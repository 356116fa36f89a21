//! Builds, checks, steps and runs Tactus simulations.
//!
//! A [`System`] describes models and their wiring, from a file or from code. [`System::build`]
//! turns it into a [`Simulation`], which you step yourself or [`run`](Simulation::run) as the `host`
//! program does. Simulations share no state, so a process can hold many, on any threads.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! let mut system = tactus::System::new();
//! system.add_model("fast", "counter.wasm").param("period", "1ms");
//! let mut simulation = system.build()?;
//! simulation.run_until(Duration::from_secs(1))?;
//! assert_eq!(simulation.get::<u64>("fast.count")?, 1_000);
//! # Ok::<(), tactus::Error>(())
//! ```

#![forbid(unsafe_code)]

mod analyze;
#[doc(hidden)]
pub mod batch;
mod boards;
mod build;
#[doc(hidden)]
pub mod bundle;
mod channels;
mod checks;
mod file;
mod given;
mod grants;
mod inspect;
mod names;
mod notes;
mod outputs;
mod plugins;
mod run;
mod runner;
mod sealing;
mod settings;
mod simulation;
mod system;
mod tasks;
mod timed;

pub use analyze::Profile;
pub use checks::*;
pub use grants::Frozen;
pub use inspect::Inspection;
pub use plugins::build_plugin;
pub use run::{Command, Ending, Remote, State, Status, Summary};
pub use sealing::Sealing;
pub use settings::{Limits, Settings, parse_level};
pub use simulation::{Message, Simulation};
pub use system::{ModelSpec, System};
pub use tactus_abi::{
    Bits, Data, Int, Item, ItemKind, Level, Logic, Logics, Packet, Period, Role, Type, UInt, Value,
    ValueRef,
};
pub use tactus_channels::{
    Adaptive, Channel, ChannelReport, ChannelsReport, Hold, InputMode, OutputTiming, WindowReport,
    recorded_seed,
};
pub use tactus_devices::{Backend, Direction, Drops, Output, Port, Sink};
pub use tactus_error::{Error, ErrorKind, Result};
pub use tactus_kernel::{CoreReport, OnFault, Overrun, Range, TaskReport};
pub use tactus_realtime::{Interrupt, OnLate, Pacing, PacingReport, Setup, Speed, Spin};
pub use tactus_sandbox::{Entry, Size};
pub use tactus_seal::{Date, KeySources, NewKeys, Publisher, Terms, keygen};
pub use tasks::{Keys, OnMiss, Schedule, Scheduling, parse_overrun};
