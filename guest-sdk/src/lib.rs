//! Write Tactus models in Rust.
//!
//! A model is a struct of ports, parameters and state, with processes that read and write them.
//!
//! ```
//! use tactus_sdk::prelude::*;
//!
//! #[derive(Model)]
//! struct Thermostat {
//!     #[input(unit = "degC")]
//!     temperature: In<f64>,
//!     #[output]
//!     heater: Out<bool>,
//!     #[param(default = 21.0)]
//!     setpoint: f64,
//! }
//!
//! #[processes]
//! impl Thermostat {
//!     #[method(on = temperature)]
//!     fn regulate(&self) {
//!         self.heater.write(self.temperature.read() < self.setpoint);
//!     }
//!
//!     #[thread]
//!     async fn watchdog(&self) {
//!         while timeout(2.secs(), self.temperature.changed()).await.is_ok() {}
//!         fail!("the sensor has been stuck for 2 s");
//!     }
//! }
//!
//! export!(Thermostat);
//!
//! let mut bench = tactus_sdk::Bench::<Thermostat>::new();
//! bench.write(|model| &model.temperature, 25.0);
//! assert!(!bench.read(|model| &model.heater));
//! assert!(bench.try_run_for(3.secs()).unwrap_err().contains("stuck"));
//! ```
//!
//! Instances of a plugin share one sandbox, so keep all state in the model's fields and none in statics.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

#[cfg(not(target_arch = "wasm32"))]
mod bench;
#[cfg(feature = "continuous")]
mod continuous;
mod event;
mod field;
mod fifo;
mod log;
mod model;
mod parts;
mod process;
mod random;
mod signal;
mod state;
mod task;
mod time;
mod var;
mod wait;
#[cfg(target_arch = "wasm32")]
#[allow(unsafe_code)]
mod wasm;

#[cfg(not(target_arch = "wasm32"))]
pub use bench::Bench;
#[cfg(feature = "continuous")]
pub use continuous::{Method, Ode, States};
pub use event::{Event, InEvent};
pub use fifo::{Fifo, InFifo, OutFifo};
pub use log::stop;
pub use model::{Model, Processes, Wiring};
pub use parts::{Declared, Parts};
pub use random::Random;
pub use signal::{Clock, In, Line, Out, Signal, Wires};
pub use tactus_abi::{
    Bits, Data, Int, Level, Logic, Logics, Packet, Period, Type, UInt, Value, ValueRef,
};
#[cfg(feature = "continuous")]
pub use tactus_sdk_macros::States;
pub use tactus_sdk_macros::{Model, processes};
pub use task::*;
pub use time::{Delay, IntoPeriod, Ticker, TimeUnits, delay, next_delta, now, until};
pub use var::Var;
pub use wait::{
    AllOf, AnyOf, TimedOut, Timeout, Trigger, Triggered, Triggers, Wait, Waiting, all_of, any_of,
    next_trigger, timed_out, timeout, triggered,
};

/// All that most models need.
pub mod prelude {
    pub use crate::task::*;
    pub use crate::{
        Bits, Clock, Event, Fifo, In, InEvent, InFifo, Int, Line, Logic, Logics, Model, Out,
        OutFifo, Packet, Parts, Period, Random, Signal, Ticker, TimeUnits, UInt, Var, Wiring,
        all_of, any_of, debug, delay, error, export, fail, info, next_delta, next_trigger, now,
        processes, stop, timed_out, timeout, triggered, until, warn,
    };
    #[cfg(feature = "continuous")]
    pub use crate::{Method, Ode, States};
    pub use std::time::Duration;
}

/// What the macros expand to. It is no part of the interface, and changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::field::{Field, Spec, attribute, clock, parse};
    pub use crate::log::{fail, log};
    pub use crate::model::{ModelEntry, Plugin, argument};
    pub use crate::parts::WiringOf;
    pub use tactus_abi::{ClockSpec, Parameter, nanos};
}

/// Runs the examples of the reference page.
#[cfg(doctest)]
#[doc = include_str!("../../docs/sdk.md")]
struct Reference;
