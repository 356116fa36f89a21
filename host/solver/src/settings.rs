//! The choice of method, and how closely it follows the equations.

use crate::Error;
use std::time::Duration;
use tactus_abi::{FromText, Problem, from_str_by_text, problem};

/// A way to integrate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Dormand-Prince 5(4), with adaptive steps.
    #[default]
    Explicit,
    /// Radau IIA of order 5, with adaptive steps, for equations whose time scales lie far apart.
    Stiff,
    /// The classic Runge-Kutta method of order 4, with this step and no control of the error.
    /// Each step costs five calls of the derivatives.
    Fixed(Duration),
}

/// How a [`Solver`](crate::Solver) works.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// [`Method::Explicit`] by default.
    pub method: Method,
    /// The error of one step as a part of each state: 1e-8 by default, from 1e-13 to 0.1.
    pub relative: f64,
    /// The error that is allowed on top of that: 1e-10 by default, and above 0.
    pub absolute: f64,
    /// The longest step of an adaptive method, 10 ms by default.
    pub max_step: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        let max_step = Duration::from_millis(10);
        Self { method: Method::Explicit, relative: 1e-8, absolute: 1e-10, max_step }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Self { method, relative, absolute, max_step } = *self;
        if !(1e-13..=0.1).contains(&relative) {
            let message = format!("the relative tolerance is {relative:e}");
            Err(Error::new(message, "give one from 1e-13 to 0.1"))
        } else if !(absolute > 0.0 && absolute.is_finite()) {
            Err(Error::new(format!("the absolute tolerance is {absolute:e}"), "give one above 0"))
        } else if max_step.is_zero() || method == Method::Fixed(Duration::ZERO) {
            Err(Error::new("the step is 0".into(), "give a step of 1ns or more"))
        } else {
            Ok(())
        }
    }
}

from_str_by_text!(Method);

/// Reads `explicit`, `stiff`, or a fixed step such as `1ms`.
impl FromText for Method {
    fn from_text(text: &str) -> Result<Self, Problem> {
        match &*text.trim().to_lowercase() {
            "explicit" => Ok(Self::Explicit),
            "stiff" => Ok(Self::Stiff),
            _ => match tactus_abi::parse_time(text) {
                Ok(step @ 1..) => Ok(Self::Fixed(Duration::from_nanos(step))),
                _ => Err(problem!(
                    "`{text}` is not a solver",
                    "give explicit, stiff, or a fixed step such as 1ms"
                )),
            },
        }
    }
}
