//! Why a solver cannot go on, in its user's words.

use crate::Layout;
use std::fmt;

/// How many states an error shows.
const MAX_SHOWN: usize = 8;

/// What ended a solution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The cause, with the state or crossing at fault and the values of the states.
    pub message: String,
    /// The fix.
    pub help: &'static str,
}

/// A cause. The numbers are indices into the [`Layout`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Problem {
    State(usize),
    Derivative(usize, f64),
    Crossing(usize),
    /// The state that changes fastest, and the last step.
    Collapse(usize, f64),
    EndlessEvents(usize),
}

impl Error {
    pub(crate) fn new(message: String, help: &'static str) -> Self {
        Self { message, help }
    }
}

impl Problem {
    pub fn describe(self, layout: &Layout, states: &[f64]) -> Error {
        let state = |index: usize| layout.states.get(index).map_or("time", |state| &state.0);
        let crossing = |index: usize| &layout.crossings[index].0;
        let (mut message, help) = match self {
            Self::State(index) => (
                format!("the state `{}` is {}", state(index), states[index]),
                "check its start value and the handlers; with a fixed step, try a shorter one",
            ),
            Self::Derivative(index, value) => (
                format!("the derivative of the state `{}` is {value}", state(index)),
                "check the inputs, and look for a division by 0 or a root of a negative number",
            ),
            Self::Crossing(index) => (
                format!("the crossing `{}` is NaN", crossing(index)),
                "check the inputs, and look for a division by 0 or a root of a negative number",
            ),
            Self::Collapse(index, step) => (
                format!("the step size collapsed to {step:.1e} s at the state `{}`", state(index)),
                "if the solution is finite, use the stiff solver, or make each jump in the \
                 equations a crossing",
            ),
            Self::EndlessEvents(index) => (
                format!("the crossing `{}` has endless events at one instant", crossing(index)),
                "give it hysteresis, or let its handler bring the motion to rest",
            ),
        };
        for (index, ((name, _), value)) in layout.states.iter().zip(states).enumerate() {
            if index == MAX_SHOWN {
                message += ", ...";
                break;
            }
            let lead = if index == 0 { ", where" } else { "," };
            message += &match *value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
                true => format!("{lead} {name} = {}", *value as f32),
                false => format!("{lead} {name} = {value:.5e}"),
            };
        }
        Error { message, help }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.message, self.help)
    }
}

impl std::error::Error for Error {}
