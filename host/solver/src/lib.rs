//! Solves differential equations with events, in step with a discrete-event kernel.
//!
//! A [`Solver`] integrates a little ahead of the kernel and keeps that stretch to itself. The kernel
//! may ask for the states at any time within it, and an input that changes there discards the rest.
//! An event or an error that lies ahead takes effect only when the kernel arrives. So nothing
//! outside the solver ever rolls back.
//!
//! ```
//! use tactus_solver::{Layout, Settings, Solver, System};
//!
//! struct Decay;
//!
//! impl System for Decay {
//!     fn derivatives(&self, _time: f64, states: &[f64], rates: &mut [f64]) {
//!         rates[0] = -states[0];
//!     }
//! }
//!
//! let layout = Layout { states: vec![("x".into(), 1.0)], crossings: vec![] };
//! let mut solver = Solver::new(layout, Settings::default())?;
//! let (mut next, end) = (0, 1_000_000_000);
//! while next <= end {
//!     next = solver.advance(&Decay, next)?;
//! }
//! assert!((solver.states(end)[0] - (-1.0f64).exp()).abs() < 1e-8);
//! # Ok::<(), tactus_solver::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod crossings;
mod error;
mod settings;
mod solver;
mod stepper;

pub use error::Error;
pub use settings::{Method, Settings};
pub use solver::Solver;

/// Equations. Times are in seconds.
///
/// `derivatives` and `crossings` are called for trial points, also ahead of the kernel. Whatever
/// else they depend on may change only in `handle`, or just before [`Solver::restart`].
pub trait System {
    /// Gives each state's rate of change.
    fn derivatives(&self, time: f64, states: &[f64], rates: &mut [f64]);

    /// Gives the value of each function whose change of sign is an event.
    fn crossings(&self, _time: f64, _states: &[f64], _values: &mut [f64]) {}

    /// Reacts to the crossings with these indices, which come together, and may change the states.
    fn handle(&self, _time: f64, _states: &mut [f64], _crossed: &[usize]) {}
}

/// The states and crossings of a [`System`]. The names serve in errors.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// Each state's name and start value.
    pub states: Vec<(String, f64)>,
    /// Each crossing's name, and which of its changes of sign are events.
    pub crossings: Vec<(String, Direction)>,
}

/// Which way a function must pass through zero. To touch zero is not to pass it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// To above zero. A function that starts at zero counts as below.
    Rising,
    /// To below zero. A function that starts at zero counts as above.
    Falling,
    /// Both ways. A function that starts at zero counts as above.
    Either,
}
