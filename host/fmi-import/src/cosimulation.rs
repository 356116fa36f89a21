//! Steps a Co-Simulation FMU, which never rolls back.
//!
//! An FMU normally *trails* the kernel: it takes a step when the kernel has reached the step's end,
//! so an input can cut the step short. One that may return early *leads* instead, so that the kernel
//! learns of its event in time. It steps a nanosecond after each point, when the inputs of that
//! instant are final, and its results wait until the kernel arrives. So only input that is expected
//! can end its step.

use crate::fmu::Point;
use crate::instance::{Call, Instance, Outcome};
use crate::model::Configured;
use crate::ports::Ports;
use tactus_abi::{Grid, Nanos};
use tactus_error::{Error, Result};

pub(crate) struct CoSimulation {
    has_variable_step: bool,
    has_event_mode: bool,
    leads: bool,
    start_time: f64,
    stop_time: Nanos,
    /// The step in seconds, the next regular point, and its number.
    step: f64,
    grid: Grid,
    count: u64,
    reached: Point,
    next_event: Point,
    /// What the last step led to, until the kernel is at its end.
    outcome: Option<Outcome>,
}

impl CoSimulation {
    pub fn new(configured: &Configured, stop_time: Option<Nanos>) -> Self {
        let Configured { options, interface, .. } = configured;
        let mut grid = options.step.grid(0);
        grid.advance();
        Self {
            has_variable_step: interface.has_variable_step,
            has_event_mode: interface.has_event_mode,
            leads: options.allows_early_return,
            start_time: options.start_time,
            stop_time: stop_time.unwrap_or(Nanos::MAX),
            step: options.step.as_secs_f64(),
            grid,
            count: 1,
            reached: Point::at(0, options.start_time),
            next_event: Point::NEVER,
            outcome: None,
        }
    }

    /// Goes on from the end of initialisation. Returns what [`run`](Self::run) does.
    pub fn start(&mut self, instance: &mut Instance, ports: &mut Ports) -> Result<Option<Nanos>> {
        if self.has_event_mode {
            return self.event(instance, ports);
        }
        ports.write_outputs(instance)?;
        ports.set_inputs(instance)?;
        Ok(Some(self.next(ports)))
    }

    /// Returns the time of the next call, or none if the FMU ends the run.
    pub fn run(
        &mut self,
        instance: &mut Instance,
        ports: &mut Ports,
        now: Nanos,
    ) -> Result<Option<Nanos>> {
        while let Some(loss) = ports.losses.take() {
            let other = if self.leads { "`fmi_early_return=false`, or " } else { "" };
            instance.warn(&format!(
                "{loss}, within one step, so the FMU misses a change; set {other}a shorter `fmi_step`"
            ));
        }
        if now > self.reached.instant {
            let target = self.target(ports);
            if self.leads || now >= target.instant {
                self.step(instance, target, now)?;
            } else if self.has_variable_step && ports.has_news() {
                self.step(instance, Point::at(now, self.start_time), now)?;
            } else {
                return Ok(Some(target.instant));
            }
        }
        if now < self.reached.instant {
            return Ok(Some(self.reached.instant));
        }
        let outcome = self.outcome.take();
        let needs_event =
            outcome.is_some_and(|it| it.needs_event) || self.next_event.instant <= now;
        if outcome.is_some() {
            ports.write_outputs(instance)?;
        }
        if outcome.is_some_and(|it| it.terminates) {
            return Ok(None);
        }
        if self.has_event_mode && (needs_event || ports.has_news()) {
            instance.enter(Call::EnterEventMode)?;
            return self.event(instance, ports);
        }
        ports.set_inputs(instance)?;
        Ok(Some(self.next(ports)))
    }

    fn event(&mut self, instance: &mut Instance, ports: &mut Ports) -> Result<Option<Nanos>> {
        let outcome = ports.settle(instance)?;
        ports.write_outputs(instance)?;
        if outcome.terminates {
            return Ok(None);
        }
        self.next_event = self.reached.next_event(outcome.time, self.start_time);
        instance.enter(Call::EnterStepMode)?;
        Ok(Some(self.next(ports)))
    }

    fn next(&self, ports: &Ports) -> Nanos {
        if self.leads { self.reached.instant + 1 } else { self.target(ports).instant }
    }

    /// The end of the next step, if no input comes first.
    fn target(&self, ports: &Ports) -> Point {
        let time = self.start_time + self.count as f64 * self.step;
        let regular = Point { instant: self.grid.instant(), time };
        if !self.has_variable_step {
            return regular;
        }
        let stop_time =
            if self.stop_time > self.reached.instant { self.stop_time } else { Nanos::MAX };
        let input = ports.expected.into_iter().find(|&it| self.leads && it > self.reached.instant);
        let other = stop_time.min(ports.next_tick()).min(input.unwrap_or(Nanos::MAX));
        let other = Point::at(other, self.start_time);
        // At one instant the FMU's own time wins, because it compares that exactly.
        let sooner = |a: Point, b: Point| if b.instant < a.instant { b } else { a };
        sooner(sooner(self.next_event, regular), other)
    }

    fn step(&mut self, instance: &Instance, target: Point, now: Nanos) -> Result<()> {
        let size = if self.has_variable_step { target.time - self.reached.time } else { self.step };
        let outcome = instance.step(self.reached.time, size)?;
        self.reached = match outcome.time.filter(|&time| time < target.time - 1e-9 * size) {
            Some(time) if self.leads => Point::of(time, self.start_time, now),
            Some(time) if !outcome.terminates => {
                return Err(Error::model(format!("the FMU returned early, at {time} s, which it was not allowed to"))
                    .help("its description must say `mightReturnEarlyFromDoStep`, and `fmi_early_return` be true"));
            }
            _ => target,
        };
        self.count += self.grid.advance_to(self.reached.instant.saturating_add(1));
        self.outcome = Some(outcome);
        Ok(())
    }
}
