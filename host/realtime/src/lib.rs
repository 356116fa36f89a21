//! Paces a simulation to the wall clock.
//!
//! A [`Pacer`] holds each instant back until its deadline and counts the ones that are late. An
//! [`Interrupt`] ends its wait. A [`Setup`] asks the operating system for priority, a processor and
//! locked memory, and [`diagnose`] says what the machine can do. This crate knows nothing of models
//! or devices.

mod clock;
mod diagnose;
mod interrupt;
mod pacer;
mod settings;
mod setup;
mod spread;
mod virtual_clock;
mod waiter;

pub use clock::{Clock, SystemClock, Watch};
pub use diagnose::diagnose;
pub use interrupt::Interrupt;
pub use pacer::{Load, Pacer, PacingReport, Wake};
pub use settings::{OnLate, Pacing, Speed, Spin};
pub use setup::{Boost, Setup};
pub use spread::{Durations, Spread, rounded};
pub use virtual_clock::VirtualClock;
pub use waiter::{Pause, WaitOptions};
