//! Continuous models: differential equations that a solver inside the plugin follows.

mod running;
mod states;

pub use states::States;
pub use tactus_solver::Method;

use crate::{IntoPeriod, Out, Period, Trigger, Triggers};
use std::time::Duration;
use tactus_solver::{Direction, Settings};

/// Without this module, the macro of the same name says how to get it.
#[doc(hidden)]
#[macro_export]
macro_rules! __if_continuous {
    ($code:expr) => {
        $code
    };
}

/// A function of the model, the time in seconds, and the states.
type Function<M, S, R> = Box<dyn Fn(&M, f64, &S) -> R>;
type Handler<M, S> = Box<dyn Fn(&M, &mut S)>;

/// Ordinary differential equations of the model `M` in the states `S`, with their outputs and
/// events. A function that is marked `#[continuous]` returns them.
///
/// Derivatives, outputs and crossings are called for trial points, also ahead of the simulated
/// time. They may read parameters, ports and signals, and those `Var`s that only these equations'
/// own handlers change. They change nothing. A handler runs at the time of its event, and may do
/// all that a method does but wait.
///
/// ```
/// use tactus_sdk::prelude::*;
///
/// #[derive(Model)]
/// struct Tank {
///     #[input(start = 1.0)]
///     inflow: In<f64>,
///     #[output]
///     level: Out<f64>,
///     #[output]
///     flushed: Event,
/// }
///
/// #[processes]
/// impl Tank {
///     #[continuous]
///     fn water(&self) -> Ode<Self, f64> {
///         Ode::new(0.0, |tank: &Self, _time, level| tank.inflow.read() - level)
///             .output(self.level, |_, _, level| *level)
///             .rising("full", |_, _, level| level - 0.5, Self::flush)
///     }
///
///     fn flush(&self, level: &mut f64) {
///         *level = 0.0;
///         self.flushed.notify();
///     }
/// }
///
/// let mut bench = tactus_sdk::Bench::<Tank>::new();
/// bench.run_for(1.secs());
/// assert_eq!(bench.notifications(|tank| &tank.flushed), 1);
/// let exact = 1.0 - (2f64.ln() - 1.0).exp();
/// assert!((bench.read(|tank| &tank.level) - exact).abs() < 1e-8);
/// ```
#[must_use = "equations do nothing until a #[continuous] function returns them"]
pub struct Ode<M, S> {
    start: S,
    derivatives: Function<M, S, S>,
    outputs: Vec<(Out<f64>, Function<M, S, f64>)>,
    crossings: Vec<Crossing<M, S>>,
    reactions: Vec<(Vec<Trigger>, Handler<M, S>)>,
    reads: Option<Vec<Trigger>>,
    settings: Settings,
    step: Period,
}

struct Crossing<M, S> {
    name: String,
    direction: Direction,
    value: Function<M, S, f64>,
    handler: Handler<M, S>,
}

impl<M, S: States> Ode<M, S> {
    /// Equations that begin at `start`. `derivatives` takes the model, the time in seconds and the
    /// states, and returns the rate of each state in that state's place.
    pub fn new(start: S, derivatives: impl Fn(&M, f64, &S) -> S + 'static) -> Self {
        let settings = Settings::default();
        Self {
            start,
            derivatives: Box::new(derivatives),
            outputs: Vec::new(),
            crossings: Vec::new(),
            reactions: Vec::new(),
            reads: None,
            step: settings.max_step.into_period(),
            settings,
        }
    }

    /// Makes `port` follow `value`. Whoever reads the port gets its value at that time. Whoever
    /// waits for it to change is woken once a communication step, and when it jumps.
    pub fn output(mut self, port: Out<f64>, value: impl Fn(&M, f64, &S) -> f64 + 'static) -> Self {
        self.outputs.push((port, Box::new(value)));
        self
    }

    /// Calls `handler` when `value` passes from zero or less to above zero.
    pub fn rising(
        self,
        name: impl Into<String>,
        value: impl Fn(&M, f64, &S) -> f64 + 'static,
        handler: impl Fn(&M, &mut S) + 'static,
    ) -> Self {
        self.cross(name.into(), Direction::Rising, Box::new(value), Box::new(handler))
    }

    /// Calls `handler` when `value` passes from zero or more to below zero.
    pub fn falling(
        self,
        name: impl Into<String>,
        value: impl Fn(&M, f64, &S) -> f64 + 'static,
        handler: impl Fn(&M, &mut S) + 'static,
    ) -> Self {
        self.cross(name.into(), Direction::Falling, Box::new(value), Box::new(handler))
    }

    /// Calls `handler` when `value` passes through zero, either way.
    pub fn crossing(
        self,
        name: impl Into<String>,
        value: impl Fn(&M, f64, &S) -> f64 + 'static,
        handler: impl Fn(&M, &mut S) + 'static,
    ) -> Self {
        self.cross(name.into(), Direction::Either, Box::new(value), Box::new(handler))
    }

    /// Calls `handler` at each of these triggers, so that a discrete event can set the states.
    pub fn on(mut self, triggers: impl Triggers, handler: impl Fn(&M, &mut S) + 'static) -> Self {
        let mut list = Vec::new();
        triggers.add_to(&mut list);
        self.reactions.push((list, Box::new(handler)));
        self
    }

    /// Names a port or signal that the equations read. Unless some are named, a change of any in
    /// the instance restarts the solver, which is always right but may be slower.
    pub fn reads(mut self, signals: impl Triggers) -> Self {
        signals.add_to(self.reads.get_or_insert_default());
        self
    }

    /// Chooses the method. The default is [`Method::Explicit`].
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// Holds the error of each adaptive step under `absolute` + `relative` x the state's size.
    /// The defaults are 1e-8 for `relative`, which may be 1e-13 to 0.1, and 1e-10 for `absolute`.
    pub fn tolerance(mut self, relative: f64, absolute: f64) -> Self {
        (self.settings.relative, self.settings.absolute) = (relative, absolute);
        self
    }

    /// Sets how often the outputs wake what waits for them, such as other equations. It is also the
    /// longest adaptive step. The default is 10 ms.
    pub fn communication_step(mut self, step: impl IntoPeriod) -> Self {
        self.step = step.into_period();
        self.settings.max_step = Duration::from_nanos(self.step.times(1));
        self
    }

    fn cross(
        mut self,
        name: String,
        direction: Direction,
        value: Function<M, S, f64>,
        handler: Handler<M, S>,
    ) -> Self {
        self.crossings.push(Crossing { name, direction, value, handler });
        self
    }
}
