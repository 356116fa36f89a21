//! Takes steps, each with a polynomial that gives the states within it.

use crate::error::Problem;
use crate::{Method, Settings, System};
use ivp::dense::{DenseSegment, StepInterpolant};
use ivp::ivp::FirstOrderSystem;
use ivp::matrix::Matrix;
use ivp::methods::{DOPRI5, RADAU, RK4, Tolerance};
use ivp::solout::{ControlFlag, SolOut};
use std::cell::Cell;

/// No equation that is worth solving needs a shorter step, in seconds.
const LEAST_STEP: f64 = 1e-30;

/// The stiff method's first step, in seconds. The explicit one works out its own.
const FIRST_STEP: f64 = 1e-6;

/// A system on a time axis that starts at `origin`, where small times keep all their digits.
pub(crate) struct Equations<'a> {
    pub system: &'a dyn System,
    pub origin: f64,
    /// How many states the system has. With none, the methods are given one that never changes.
    pub count: usize,
    pub settings: &'a Settings,
    /// The first derivative that was not finite, since the last good step.
    pub invalid: Cell<Option<Problem>>,
}

impl FirstOrderSystem for Equations<'_> {
    fn derivative(&self, time: f64, states: &[f64], rates: &mut [f64]) {
        let (states, rates) = (&states[..self.count], &mut rates[..self.count]);
        self.system.derivatives(self.origin + time, states, rates);
        if let Some(index) = first_invalid(rates)
            && first_invalid(states).is_none()
        {
            self.invalid.set(Some(Problem::Derivative(index, rates[index])));
        }
    }

    /// Forward differences. The library's own assume that every state is of size 1 or more.
    fn jac(&self, time: f64, states: &[f64], jacobian: &mut Matrix) {
        let mut moved = states.to_vec();
        let (mut before, mut after) = (vec![0.0; states.len()], vec![0.0; states.len()]);
        let least = self.settings.absolute / self.settings.relative;
        self.derivative(time, states, &mut before);
        for (column, &state) in states.iter().enumerate() {
            moved[column] = state + f64::EPSILON.sqrt() * state.abs().max(least);
            self.derivative(time, &moved, &mut after);
            for row in 0..states.len() {
                jacobian[(row, column)] = (after[row] - before[row]) / (moved[column] - state);
            }
            moved[column] = state;
        }
    }

    fn mass(&self, mass: &mut Matrix) {
        (0..self.count).for_each(|index| mass[(index, index)] = 1.0);
    }
}

pub(crate) fn first_invalid(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

/// How far the solution has been worked out.
pub(crate) struct Front {
    pub time: f64,
    pub states: Vec<f64>,
    /// The size of the next step, once one is known.
    pub step: Option<f64>,
}

/// Moves the front, and hands on each step and its last states until `visit` returns false.
struct Follower<'a, V> {
    equations: &'a Equations<'a>,
    front: &'a mut Front,
    visit: V,
    is_done: bool,
}

impl<V: FnMut(DenseSegment, &[f64]) -> bool> SolOut for Follower<'_, V> {
    fn solout(
        &mut self,
        start: f64,
        end: &mut f64,
        states: &mut [f64],
        polynomial: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        let Some(polynomial) = polynomial else { return ControlFlag::Continue };
        let step = polynomial.step_params().1;
        // The library's Radau may accept a step that is NaN, or whose iteration it gave up on.
        // It then reports the size of the next attempt in place of this one's.
        if start + step != *end || first_invalid(states).is_some() {
            return ControlFlag::Interrupt;
        }
        self.equations.invalid.set(None);
        (self.front.time, self.front.step) = (*end, Some(step));
        self.front.states.copy_from_slice(states);
        self.is_done = !(self.visit)(polynomial.to_segment(), states);
        if self.is_done { ControlFlag::Interrupt } else { ControlFlag::Continue }
    }
}

impl Equations<'_> {
    pub fn crossings(&self, time: f64, states: &[f64], values: &mut [f64]) {
        self.system.crossings(self.origin + time, &states[..self.count], values);
    }

    /// Takes steps from the front until `visit` returns false, which it must within 64 steps.
    pub fn integrate(
        &self,
        front: &mut Front,
        mut visit: impl FnMut(DenseSegment, &[f64]) -> bool,
    ) -> Result<(), Problem> {
        if let Method::Fixed(step) = self.settings.method {
            while visit(self.fixed_step(front, step.as_secs_f64())?, &front.states) {}
            return Ok(());
        }
        let mut follower = Follower { equations: self, front, visit, is_done: false };
        loop {
            let last = self.adaptive_steps(&mut follower);
            if follower.is_done {
                return Ok(());
            }
            let front = &mut *follower.front;
            let step = last.min(front.step.unwrap_or(last)) / 4.0;
            if step < LEAST_STEP.max(16.0 * f64::EPSILON * front.time) {
                let invalid = self.invalid.get();
                return Err(invalid.unwrap_or_else(|| self.collapse(front, step)));
            }
            front.step = Some(step);
        }
    }

    /// Runs the library until it or the follower stops, and returns the last step that it tried.
    fn adaptive_steps<V>(&self, follower: &mut Follower<'_, V>) -> f64
    where
        V: FnMut(DenseSegment, &[f64]) -> bool,
    {
        let Settings { method, relative, absolute, max_step } = *self.settings;
        let (start, states) = (follower.front.time, follower.front.states.clone());
        let (longest, first_step) = (max_step.as_secs_f64(), follower.front.step);
        let (end, max_step) = (start + 128.0 * longest, Some(longest));
        let result = if method == Method::Stiff && self.count > 0 {
            // Radau loosens each tolerance to 0.1 x^(2/3), which suits the ends of its steps but
            // not the polynomial between them. This undoes that. It needs lists to do so only once.
            let scale = (10.0 * relative).powf(1.5) / relative;
            let list = |tolerance: f64| Tolerance::Vector(vec![scale * tolerance; self.count]);
            let first_step = first_step.or(Some(FIRST_STEP));
            let method = RADAU { max_step, first_step, ..RADAU::default() };
            method.solve(self, start, &states, end, list(relative), list(absolute), Some(follower))
        } else {
            // `beta` smooths the steps of a long run, which restarts and batches never allow.
            let method = DOPRI5 { max_step, first_step, beta: 0.0, ..DOPRI5::default() };
            let (relative, absolute) = (relative.into(), absolute.into());
            // From derivatives that are not finite, the library would guess a step of NaN.
            let method = match first_step.is_none() && !self.is_valid(start, &states) {
                true => DOPRI5 { first_step: Some(0.0), ..method },
                false => method,
            };
            method.solve(self, start, &states, end, relative, absolute, Some(follower))
        };
        result.map_or(0.0, |result| result.h.max(0.0))
    }

    fn is_valid(&self, time: f64, states: &[f64]) -> bool {
        self.derivative(time, states, &mut vec![0.0; states.len()]);
        self.invalid.get().is_none()
    }

    /// The library's own fixed step interpolates with the wrong slope at its start.
    fn fixed_step(&self, front: &mut Front, step: f64) -> Result<DenseSegment, Problem> {
        let (start, count) = (front.time, front.states.len());
        let mut hermite = vec![0.0; 4 * count];
        let (before, rest) = hermite.split_at_mut(count);
        let (first_rates, rest) = rest.split_at_mut(count);
        let (rates, after) = rest.split_at_mut(count);
        before.copy_from_slice(&front.states);
        self.derivative(start, before, first_rates);
        rates.copy_from_slice(first_rates);
        // `after` sums the weighted rates, while the front holds each trial point.
        for (part, weight) in [(0.5, 1.0), (0.5, 2.0), (1.0, 2.0)] {
            for index in 0..count {
                after[index] += weight * rates[index];
                front.states[index] = before[index] + part * step * rates[index];
            }
            self.derivative(start + part * step, &front.states, rates);
        }
        for index in 0..count {
            after[index] = before[index] + step / 6.0 * (after[index] + rates[index]);
        }
        self.derivative(start + step, after, rates);
        if let Some(problem) = self.invalid.get() {
            front.states.copy_from_slice(before);
            return Err(problem);
        }
        front.states.copy_from_slice(after);
        if let Some(index) = first_invalid(after) {
            return Err(Problem::State(index));
        }
        front.time += step;
        Ok(DenseSegment::new(hermite, start, step, RK4::interpolate))
    }

    /// Blames the state that changes fastest for its tolerance.
    pub fn collapse(&self, front: &Front, step: f64) -> Problem {
        let Settings { relative, absolute, .. } = self.settings;
        let mut rates = vec![0.0; front.states.len()];
        self.derivative(front.time, &front.states, &mut rates);
        let pace = |index: &usize| {
            rates[*index].abs() / (absolute + relative * front.states[*index].abs())
        };
        let fastest = (0..self.count).max_by(|a, b| pace(a).total_cmp(&pace(b)));
        Problem::Collapse(fastest.unwrap_or(0), step)
    }
}
