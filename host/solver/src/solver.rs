//! Keeps the solution a little ahead of the kernel, and handles events when the kernel reaches them.

use crate::crossings::Crossings;
use crate::error::Problem;
use crate::stepper::{Equations, Front, first_invalid};
use crate::{Error, Layout, Method, Settings, System};
use ivp::dense::DenseSegment;
use tactus_abi::Nanos;

/// The most steps in one go.
const MAX_BATCH: usize = 32;

/// How many adaptive steps and events may fall within one longest step.
const MAX_WORK: u32 = 100_000;

/// How often the motion may lead through one crossing within a nanosecond.
const MAX_REPEATS: u32 = 3;

/// How often handlers may cause further events by their jumps.
const MAX_ROUNDS: u32 = 1_000;

/// The solution of one [`System`], from time 0 on.
///
/// Call [`advance`](Self::advance) at time 0, and then at each time that it returns. Between those
/// times, and never back in time, read the [`states`](Self::states) or [`restart`](Self::restart).
pub struct Solver {
    layout: Layout,
    settings: Settings,
    axis: Axis,
    present: Present,
    steps: Vec<DenseSegment>,
    front: Front,
    /// What waits at the front, and when the kernel gets there.
    ahead: Ahead,
    due: Nanos,
    pace: Pace,
    crossings: Crossings,
    crossed: Vec<usize>,
    /// For each crossing: the time of its last event, and how many it has had at this instant.
    events: Vec<(f64, u32)>,
    /// The time since which work has been counted, and the count.
    work: (f64, u32),
}

/// The solver counts seconds from its last restart, which is `offset` seconds after the instant
/// `instant`. An event keeps its exact time, so that rounding to nanoseconds never adds up.
#[derive(Default)]
struct Axis {
    instant: Nanos,
    offset: f64,
    /// The same time, as the system is told it.
    origin: f64,
}

struct Present {
    instant: Nanos,
    time: f64,
    states: Vec<f64>,
}

/// Chooses how many steps to take in one go. Each go has a fixed cost, but a restart wastes the
/// steps that lie ahead. So it starts with as many as were of use the last time, and then doubles.
#[derive(Default)]
struct Pace {
    /// The steps since the last restart, and whether an event caused that.
    taken: usize,
    is_after_event: bool,
    /// The steps that were of use after the last other restart, and after the last event.
    used: [usize; 2],
}

impl Pace {
    fn restart(&mut self, wasted: usize, is_event: bool) {
        self.used[usize::from(self.is_after_event)] = self.taken - wasted;
        (self.taken, self.is_after_event) = (0, is_event);
    }

    fn batch(&self) -> usize {
        self.taken.saturating_add(1).max(self.used[usize::from(self.is_after_event)]).min(MAX_BATCH)
    }
}

enum Ahead {
    Start,
    Steps,
    Event,
    Failure(Error),
}

impl Axis {
    fn time(&self, instant: Nanos) -> f64 {
        (instant - self.instant) as f64 / 1e9 - self.offset
    }

    fn instant(&self, time: f64) -> Nanos {
        self.instant.saturating_add(((time + self.offset) * 1e9).round() as Nanos)
    }
}

impl Solver {
    /// A solver at time 0.
    pub fn new(layout: Layout, settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        let mut states: Vec<f64> = layout.states.iter().map(|(_, start)| *start).collect();
        states.resize(states.len().max(1), 0.0);
        if let Some(index) = first_invalid(&states) {
            return Err(Problem::State(index).describe(&layout, &states));
        }
        let directions = layout.crossings.iter().map(|(_, direction)| *direction);
        Ok(Self {
            crossings: Crossings::new(directions, states.len()),
            crossed: Vec::new(),
            events: vec![(f64::NEG_INFINITY, 0); layout.crossings.len()],
            front: Front { time: 0.0, states: states.clone(), step: None },
            present: Present { instant: 0, time: 0.0, states },
            axis: Axis::default(),
            steps: Vec::new(),
            ahead: Ahead::Start,
            due: 0,
            pace: Pace::default(),
            work: (0.0, 0),
            layout,
            settings,
        })
    }

    /// The states at `now`. Reading them changes nothing in the solution.
    pub fn states(&mut self, now: Nanos) -> &[f64] {
        let present = &mut self.present;
        if now > present.instant {
            self.events.iter_mut().for_each(|(_, count)| *count = 0);
            (present.instant, present.time) = (now, self.axis.time(now).min(self.front.time));
            match self.steps.iter().rfind(|step| step.xold <= present.time) {
                Some(step) if present.time < self.front.time => {
                    step.interpolate(present.time, &mut present.states);
                }
                _ => present.states.copy_from_slice(&self.front.states),
            }
        }
        &present.states[..self.layout.states.len()]
    }

    /// Whether [`advance`](Self::advance) would start anew at `now`: at first, or for an event.
    pub fn has_event(&self, now: Nanos) -> bool {
        self.due <= now && matches!(self.ahead, Ahead::Start | Ahead::Event)
    }

    /// Handles the events at `now`, works ahead if need be, and returns the time of the next call.
    pub fn advance(&mut self, system: &dyn System, now: Nanos) -> Result<Nanos, Error> {
        self.states(now);
        while self.due <= now {
            match &self.ahead {
                Ahead::Start => self.begin(system, false)?,
                Ahead::Steps => self.work_ahead(system),
                Ahead::Event => self.reach_event(system)?,
                Ahead::Failure(error) => return Err(error.clone()),
            }
        }
        Ok(self.due)
    }

    /// Handles an event that is due, and no more. Call [`advance`](Self::advance) at this instant
    /// too, once inputs have had the chance to answer the event.
    pub fn handle_event(&mut self, system: &dyn System, now: Nanos) -> Result<(), Error> {
        self.states(now);
        match &self.ahead {
            Ahead::Start => self.begin(system, false),
            Ahead::Event if self.due <= now => self.reach_event(system),
            Ahead::Failure(error) if self.due <= now => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Starts anew at `now`, because the system has changed or `change` changes the states.
    /// A crossing that this takes across zero has its event. Call [`advance`](Self::advance) next.
    pub fn restart(
        &mut self,
        system: &dyn System,
        now: Nanos,
        change: impl FnOnce(&mut [f64]),
    ) -> Result<(), Error> {
        self.handle_event(system, now)?;
        change(&mut self.present.states[..self.layout.states.len()]);
        self.work.1 = 0;
        self.begin(system, false)
    }

    fn reach_event(&mut self, system: &dyn System) -> Result<(), Error> {
        self.present.time = self.front.time;
        self.present.states.copy_from_slice(&self.front.states);
        self.begin(system, true)
    }

    /// Starts a time axis at the present, and handles every crossing that is across.
    fn begin(&mut self, system: &dyn System, mut is_located: bool) -> Result<(), Error> {
        let Present { instant, time, ref mut states } = self.present;
        let offset = time - self.axis.time(instant);
        // Rounding must not take the time back across an event.
        let origin = (instant as f64 / 1e9 + offset).max(self.axis.origin + time);
        self.axis = Axis { instant, offset, origin };
        self.crossings.rewind(time);
        self.pace
            .restart(self.steps.drain(..).filter(|step| step.xold >= time).count(), is_located);
        let equations = equations(system, origin, &self.layout, &self.settings);
        for round in 0.. {
            if let Some(index) = first_invalid(states) {
                return Err(Problem::State(index).describe(&self.layout, states));
            }
            self.crossings.settle(&equations, states, &mut self.crossed);
            for &index in &self.crossed {
                let (last, count) = &mut self.events[index];
                *count += u32::from(is_located || *count == 0);
                if *count > MAX_REPEATS || round == MAX_ROUNDS {
                    return Err(Problem::EndlessEvents(index).describe(&self.layout, states));
                }
                // Where events crowd together, a long step would lose the next in its rounding.
                let gap = (origin - std::mem::replace(last, origin)).max(time);
                self.front.step = self.front.step.map(|step| match is_located {
                    true => step.min(16.0 * gap),
                    false => step,
                });
            }
            if self.crossed.is_empty() {
                break;
            }
            system.handle(origin, &mut states[..equations.count], &self.crossed);
            is_located = false;
        }
        self.front.states.copy_from_slice(states);
        (self.present.time, self.front.time) = (0.0, 0.0);
        (self.ahead, self.due) = (Ahead::Steps, instant);
        Ok(())
    }

    /// Replaces the steps, which all lie behind the next instant, by a batch of new ones.
    fn work_ahead(&mut self, system: &dyn System) {
        let equations = equations(system, self.axis.origin, &self.layout, &self.settings);
        let is_fixed = matches!(self.settings.method, Method::Fixed(_));
        let batch = if is_fixed { 1 } else { self.pace.batch() };
        self.steps.clear();
        self.crossings.forget(self.present.time);

        let mut found = Ok(None);
        let stepped = equations.integrate(&mut self.front, |step, end| {
            found = self.crossings.scan(&equations, &step, end, |index| self.events[index].1 > 0);
            self.steps.push(step);
            matches!(found, Ok(None)) && self.steps.len() < batch
        });
        if let (Some(step), Ok(Some(_)) | Err(_)) = (self.steps.last(), found) {
            self.front.time = found.ok().flatten().unwrap_or(step.xold);
            // The states must be those that the crossing was found with, to the bit.
            if self.front.time < step.xold + step.h {
                step.interpolate(self.front.time, &mut self.front.states);
            }
        }

        let time = self.axis.origin + self.front.time;
        if time - self.work.0 >= self.settings.max_step.as_secs_f64() {
            self.work = (time, 0);
        }
        self.pace.taken = self.pace.taken.saturating_add(self.steps.len());
        let is_event = matches!(found, Ok(Some(_)));
        self.work.1 += if is_fixed { u32::from(is_event) } else { self.steps.len() as u32 };
        let crawl = match self.work.1 > MAX_WORK {
            true => {
                Err(equations.collapse(&self.front, (time - self.work.0) / f64::from(MAX_WORK)))
            }
            false => Ok(()),
        };

        self.due = self.axis.instant(self.front.time);
        self.ahead = match stepped.and(found).and(crawl) {
            Ok(()) if is_event => Ahead::Event,
            Ok(()) => Ahead::Steps,
            Err(problem) => {
                // An input may yet put it right, in a later delta cycle of this instant.
                self.due = self.due.max(self.present.instant.saturating_add(1));
                Ahead::Failure(problem.describe(&self.layout, &self.front.states))
            }
        };
    }
}

fn equations<'a>(
    system: &'a dyn System,
    origin: f64,
    layout: &Layout,
    settings: &'a Settings,
) -> Equations<'a> {
    Equations { system, origin, count: layout.states.len(), settings, invalid: Default::default() }
}
