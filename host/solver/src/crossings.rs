//! Keeps track of the side of zero that each crossing is on, and finds where that changes.

use crate::Direction;
use crate::error::Problem;
use crate::stepper::Equations;
use ivp::dense::DenseSegment;

/// How many points of each step are looked at.
const SAMPLES: u32 = 4;

/// How closely a change of side is located, as a part of the time between two such points.
const PRECISION: f64 = 1e-13;

pub(crate) struct Crossings {
    list: Vec<Crossing>,
    /// The changes of side that are no events: when, and of which crossing.
    flips: Vec<(f64, usize)>,
    /// What the system last gave, and the states that it was given.
    values: Vec<f64>,
    states: Vec<f64>,
}

struct Crossing {
    direction: Direction,
    /// Its side and value at the front. At first it has no side.
    is_above: Option<bool>,
    value: f64,
    /// Its value at the point that is being looked at.
    next: f64,
}

impl Crossing {
    fn is_across(&self, value: f64) -> bool {
        self.is_above.is_some_and(|is_above| if is_above { value < 0.0 } else { value > 0.0 })
    }

    /// Whether to leave its present side is an event.
    fn is_armed(&self) -> bool {
        match self.direction {
            Direction::Rising => self.is_above == Some(false),
            Direction::Falling => self.is_above == Some(true),
            Direction::Either => true,
        }
    }

    fn flip(&mut self) {
        self.is_above = self.is_above.map(|is_above| !is_above);
    }
}

impl Crossings {
    pub fn new(directions: impl Iterator<Item = Direction>, states: usize) -> Self {
        let crossing = |direction| Crossing { direction, is_above: None, value: 0.0, next: 0.0 };
        let list: Vec<_> = directions.map(crossing).collect();
        Self { values: vec![0.0; list.len()], list, flips: Vec::new(), states: vec![0.0; states] }
    }

    /// Goes back to the sides at `time`.
    pub fn rewind(&mut self, time: f64) {
        for (_, index) in self.flips.drain(..).filter(|&(when, _)| when > time) {
            self.list[index].flip();
        }
    }

    /// No rewind will go back before `time`.
    pub fn forget(&mut self, time: f64) {
        self.flips.retain(|&(when, _)| when > time);
    }

    /// Takes the sides at the start of the time axis, and lists the changes that are events.
    /// A crossing that is NaN keeps its side; [`scan`](Self::scan) reports it.
    pub fn settle(&mut self, equations: &Equations<'_>, states: &[f64], crossed: &mut Vec<usize>) {
        crossed.clear();
        equations.crossings(0.0, states, &mut self.values);
        for (index, (crossing, &value)) in self.list.iter_mut().zip(&self.values).enumerate() {
            crossing.value = value;
            if crossing.is_across(value) {
                crossed.extend(crossing.is_armed().then_some(index));
                crossing.flip();
            } else if crossing.is_above.is_none() && !value.is_nan() {
                let is_zero_above = crossing.direction != Direction::Rising;
                crossing.is_above = Some(value > 0.0 || value == 0.0 && is_zero_above);
            }
        }
    }

    /// Follows a step to the states `end`, and returns the time just past its first event, if it has one.
    /// `has_fired` tells which crossings have had an event at the start of the time axis.
    pub fn scan(
        &mut self,
        equations: &Equations<'_>,
        step: &DenseSegment,
        end: &[f64],
        has_fired: impl Fn(usize) -> bool,
    ) -> Result<Option<f64>, Problem> {
        if self.list.is_empty() {
            return Ok(None);
        }
        let mut from = step.xold;
        for sample in 1..=SAMPLES {
            let to = step.xold + step.h * f64::from(sample) / f64::from(SAMPLES);
            match sample {
                SAMPLES => equations.crossings(to, end, &mut self.values),
                _ => _ = self.evaluate(equations, step, to),
            }
            if let Some(index) = self.values.iter().position(|value| value.is_nan()) {
                return Err(Problem::Crossing(index));
            }
            self.list.iter_mut().zip(&self.values).for_each(|(own, &value)| own.next = value);
            let mut first: Option<f64> = None;
            for index in 0..self.list.len() {
                let is_at_zero = from == 0.0 && (self.list[index].value == 0.0 || has_fired(index));
                let event = self.follow(equations, step, index, (from, to), is_at_zero);
                first = first.into_iter().chain(event).reduce(f64::min);
            }
            if first.is_some() {
                return Ok(first);
            }
            from = to;
        }
        Ok(None)
    }

    /// Follows one crossing from one point to the next, up to its first event.
    fn follow(
        &mut self,
        equations: &Equations<'_>,
        step: &DenseSegment,
        index: usize,
        (from, to): (f64, f64),
        is_at_zero: bool,
    ) -> Option<f64> {
        let crossing = &mut self.list[index];
        let (mut near, end) = ((from, crossing.value), (to, crossing.next));
        crossing.value = crossing.next;
        let is_hidden = is_at_zero && !crossing.is_across(end.1);
        let turn = is_hidden.then(|| self.excursion(equations, step, index, near.1, end)).flatten();
        for far in turn.into_iter().chain([end]) {
            if self.list[index].is_across(far.1) {
                let time = self.locate(equations, step, index, near, far);
                if self.list[index].is_armed() {
                    return Some(time);
                }
                self.list[index].flip();
                self.flips.push((time, index));
            }
            near = far;
        }
        None
    }

    /// A function that starts at zero may go across and come back before the first point, as a ball
    /// does in a low bounce. This looks ever closer to the start, for as long as it is curved there.
    fn excursion(
        &mut self,
        equations: &Equations<'_>,
        step: &DenseSegment,
        index: usize,
        start: f64,
        (mut time, mut value): (f64, f64),
    ) -> Option<(f64, f64)> {
        for _ in 0..12 {
            time /= 16.0;
            let before = std::mem::replace(&mut value, self.evaluate(equations, step, time)[index]);
            if self.list[index].is_across(value) {
                return Some((time, value));
            }
            if value == start || 64.0 * (value - start).abs() > (before - start).abs() {
                break;
            }
        }
        None
    }

    /// The Illinois method, between a time and value on each side. It returns a time that is across.
    fn locate(
        &mut self,
        equations: &Equations<'_>,
        step: &DenseSegment,
        index: usize,
        mut near: (f64, f64),
        mut far: (f64, f64),
    ) -> f64 {
        let precision = (PRECISION * (far.0 - near.0)).max(4.0 * f64::EPSILON * far.0);
        let (mut was_across, mut rounds) = (None, 0);
        while far.0 - near.0 > precision {
            let width = far.0 - near.0;
            let secant = width * near.1 / (near.1 - far.1);
            // Halving ends the search on a function that is flat or jumps.
            let is_stuck = rounds >= 8 && rounds % 2 == 0 || !secant.is_finite();
            let offset = if is_stuck { width / 2.0 } else { secant };
            let time = near.0 + offset.max(precision / 2.0).min(width - precision / 2.0);
            let value = self.evaluate(equations, step, time)[index];
            let is_across = self.list[index].is_across(value);
            let (moved, kept) =
                if is_across { (&mut far, &mut near) } else { (&mut near, &mut far) };
            *moved = (time, value);
            if was_across.replace(is_across) == Some(is_across) {
                kept.1 /= 2.0;
            }
            rounds += 1;
        }
        far.0
    }

    fn evaluate(&mut self, equations: &Equations<'_>, step: &DenseSegment, time: f64) -> &[f64] {
        step.interpolate(time, &mut self.states);
        equations.crossings(time, &self.states, &mut self.values);
        &self.values
    }
}
