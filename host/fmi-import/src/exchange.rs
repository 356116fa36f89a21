//! Integrates a Model Exchange FMU with the solver of the continuous models.
//!
//! The solver works ahead of the kernel, but only with calls that change nothing in the FMU. A step
//! counts as completed, and an event is handled, when the kernel has arrived.

use crate::fmu::Point;
use crate::instance::{Call, Instance};
use crate::model::Configured;
use crate::ports::Ports;
use std::cell::RefCell;
use std::time::Duration;
use tactus_abi::{Grid, Nanos};
use tactus_error::{Error, Result};
use tactus_solver::{Direction, Layout, Settings, Solver, System};

pub(crate) struct Exchange {
    solver: Solver,
    /// The next communication point.
    grid: Grid,
    needs_completed_step: bool,
    progress: Progress,
}

struct Progress {
    start_time: f64,
    /// The FMU's time stays between these two.
    last_event: Point,
    next_event: Point,
    has_ended: bool,
}

/// The FMU as the solver sees it during one instant.
struct Equations<'a>(RefCell<Parts<'a>>);

struct Parts<'a> {
    instance: &'a mut Instance,
    ports: &'a mut Ports,
    progress: &'a mut Progress,
    now: Nanos,
    failure: Option<Error>,
}

impl Exchange {
    /// Goes on from the end of initialisation. Also returns what [`run`](Self::run) does.
    pub fn start(
        configured: &Configured,
        instance: &mut Instance,
        ports: &mut Ports,
    ) -> Result<(Self, Option<Nanos>)> {
        let Configured { model, options, interface, elements, .. } = configured;
        let names = |list: &[usize]| {
            list.iter().flat_map(|&index| elements[index].clone()).collect::<Vec<_>>()
        };
        let (description, start_time) = (&model.description, options.start_time);
        let (derivatives, mut indicators) =
            (names(&description.derivatives), names(&description.indicators));
        indicators
            .extend((0..description.indicator_count).map(|index| format!("indicator[{index}]")));

        let last_event = Point::at(0, start_time);
        let mut progress =
            Progress { start_time, last_event, next_event: Point::NEVER, has_ended: false };
        let mut states = vec![0.0; derivatives.len()];
        Parts { instance, ports, progress: &mut progress, now: 0, failure: None }
            .settle(last_event, &mut states)?;

        let mut settings = Settings::default();
        settings.method = options.method;
        settings.max_step = Duration::from_nanos(options.step.times(1));
        if let Some(tolerance) = options.tolerance {
            settings.relative = tolerance.clamp(1e-13, 0.1);
            settings.absolute = settings.relative / 100.0;
        }
        let state = |name: &String| name.strip_prefix("der_").unwrap_or(name).to_owned();
        let layout = Layout {
            states: derivatives.iter().map(state).zip(states).collect(),
            crossings: indicators.into_iter().map(|name| (name, Direction::Either)).collect(),
        };
        let solver = Solver::new(layout, settings).map_err(unsolved)?;
        let mut this =
            Self { solver, grid: options.step.grid(0), needs_completed_step: false, progress };
        let next = this.run(instance, ports, 0)?;
        this.needs_completed_step = interface.needs_completed_step;
        Ok((this, next))
    }

    /// Shows the continuous outputs at `now`, which changes nothing in the solution.
    pub fn show(&mut self, instance: &mut Instance, ports: &mut Ports, now: Nanos) -> Result<()> {
        instance.set_point(self.progress.point(now).time, self.solver.states(now))?;
        ports.show_outputs(instance, now >= self.grid.instant())
    }

    /// Returns the time of the next call, or none if the FMU ends the run.
    pub fn run(
        &mut self,
        instance: &mut Instance,
        ports: &mut Ports,
        now: Nanos,
    ) -> Result<Option<Nanos>> {
        let Self { solver, progress, .. } = self;
        let mut needs_event = progress.next_event.instant <= now || ports.has_news();
        if self.needs_completed_step && now > progress.last_event.instant {
            instance.set_point(progress.point(now).time, solver.states(now))?;
            let outcome = instance.complete_step()?;
            needs_event |= outcome.needs_event;
            progress.has_ended |= outcome.terminates;
        }
        let mut next = Nanos::MAX;
        if !progress.has_ended {
            let equations =
                Equations(RefCell::new(Parts { instance, ports, progress, now, failure: None }));
            let restarted = match needs_event {
                true => solver.restart(&equations, now, |states| equations.event(None, states)),
                false => Ok(()),
            };
            let solved = restarted.and_then(|()| solver.advance(&equations, now));
            let Parts { failure, progress, .. } = equations.0.into_inner();
            failure.map_or(Ok(()), Err)?;
            if !progress.has_ended {
                next = solved.map_err(unsolved)?;
            }
        }
        if !progress.has_ended {
            instance.set_point(progress.point(now).time, solver.states(now))?;
        }
        ports.write_outputs(instance)?;
        self.grid.advance_to(now.saturating_add(1));
        let next =
            next.min(self.grid.instant()).min(progress.next_event.instant).min(ports.next_tick());
        Ok((!progress.has_ended).then_some(next))
    }
}

fn unsolved(error: tactus_solver::Error) -> Error {
    Error::model(error.message).help("check the inputs and parameters, or try `fmi_solver=stiff`")
}

impl Progress {
    fn point(&self, now: Nanos) -> Point {
        match self.next_event.instant <= now {
            true => self.next_event,
            false => Point { instant: now, time: self.time(now as f64 / 1e9) },
        }
    }

    /// The FMU's time for one of the solver's.
    fn time(&self, seconds: f64) -> f64 {
        (self.start_time + seconds).max(self.last_event.time).min(self.next_event.time)
    }
}

impl Parts<'_> {
    /// Takes the FMU from Event Mode back to continuous time, and gets its states.
    fn settle(&mut self, point: Point, states: &mut [f64]) -> Result<()> {
        let outcome = self.ports.settle(self.instance)?;
        self.progress.last_event = point;
        self.progress.next_event = point.next_event(outcome.time, self.progress.start_time);
        self.progress.has_ended = outcome.terminates;
        if !outcome.terminates {
            self.instance.enter(Call::EnterContinuousTimeMode)?;
        }
        self.instance.get_vector(Call::GetContinuousStates, states)
    }
}

impl Equations<'_> {
    /// Handles an event at the solver's time, or else at the kernel's.
    fn event(&self, seconds: Option<f64>, states: &mut [f64]) {
        let parts = &mut *self.0.borrow_mut();
        if parts.failure.is_some() || parts.progress.has_ended {
            return;
        }
        let mut point = parts.progress.point(parts.now);
        point.time = seconds.map_or(point.time, |seconds| parts.progress.time(seconds));
        let entered = parts
            .instance
            .set_point(point.time, states)
            .and_then(|()| parts.instance.enter(Call::EnterEventMode));
        parts.failure = entered.and_then(|()| parts.settle(point, states)).err();
    }

    /// Gets a vector at a trial point. Where the FMU has none, NaN makes the solver turn back or stop.
    fn evaluate(&self, which: Call, seconds: f64, states: &[f64], values: &mut [f64]) {
        let Parts { instance, progress, failure, .. } = &mut *self.0.borrow_mut();
        if failure.is_some() || progress.has_ended {
            return values.fill(f64::NAN);
        }
        let set = instance.set_point(progress.time(seconds), states);
        if let Err(error) = set.and_then(|()| instance.get_vector(which, values)) {
            *failure = instance.has_failed().then_some(error);
            values.fill(f64::NAN);
        }
    }
}

impl System for Equations<'_> {
    fn derivatives(&self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.evaluate(Call::GetContinuousStateDerivatives, time, states, rates);
    }

    fn crossings(&self, time: f64, states: &[f64], values: &mut [f64]) {
        self.evaluate(Call::GetEventIndicators, time, states, values);
        // To FMI, zero is on the negative side. To the solver it is on neither.
        values
            .iter_mut()
            .filter(|value| **value == 0.0)
            .for_each(|value| *value = -f64::MIN_POSITIVE);
    }

    fn handle(&self, time: f64, states: &mut [f64], _crossed: &[usize]) {
        self.event(Some(time), states);
    }
}
