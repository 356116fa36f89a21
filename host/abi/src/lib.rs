//! What host and model share: time, values, declarations and the packed encoding.
//!
//! This crate is the Rust form of `wit/sim.wit`. It compiles into both sides of the sandbox, so it
//! depends on nothing.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod bounds;
mod data;
mod declaration;
mod logic;
pub mod packed;
mod packet;
mod problem;
mod text;
mod time;
mod unit;
mod value;
mod vectors;

pub use bounds::Bounds;
pub use data::Data;
pub use declaration::{
    ClockSpec, Edge, Item, ItemKind, Level, ModelInfo, Parameter, PluginInfo, Process, ProcessKind,
    Role, Structure, TaskSpec, Trigger,
};
pub use logic::Logic;
pub use packet::Packet;
pub use problem::{FromText, Problem};
pub use text::{Printable, Shown};
pub use time::{Grid, Nanos, Period, Readable, Seconds, nanos, parse_time};
pub use unit::{BASE_UNITS, Unit, plain_unit, without_unit};
pub use value::{Type, Value, ValueRef};
pub use vectors::{Bits, Int, Logics, UInt};

/// The version of the WIT package `tactus:sim` that this crate describes.
pub const INTERFACE_VERSION: &str = "1.1.0";
