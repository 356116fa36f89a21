//! Advances time: steps, early return, intermediate updates and event mode.

use crate::instance::{Instance, Mode};
use tactus_abi::{Nanos, Period};
use tactus_error::{Error, Result};
use tactus_fmi::manifest::Manifest;

/// A step in progress. It pauses for each intermediate update, in which the importer calls back in.
pub struct Step {
    /// The end that was asked for, in the importer's time and in the kernel's.
    asked: (f64, Nanos),
    /// That end, or an earlier one.
    end: Nanos,
    has_updates: bool,
    phase: Phase,
}

#[derive(Clone, Copy)]
enum Phase {
    Advance,
    Run,
    Leave,
}

/// Why a step has paused.
pub enum Pause {
    /// The instant at this time is about to run, and takes the inputs that are set now.
    Inputs(f64),
    /// The instant at this time has settled.
    Outputs(f64),
    Done(Outcome),
}

pub struct Outcome {
    pub needs_event_mode: bool,
    pub has_stopped: bool,
    pub is_early: bool,
    pub time: f64,
}

impl Instance {
    #[inline]
    pub fn begin_step(&mut self, from: f64, size: f64, has_updates: bool) -> Result<Step> {
        self.expect(&[Mode::Step])?;
        let time = self.timeline.end_of_step(from, size)?;
        let end = self.timeline.nanos(time).max(self.now);
        self.check_stack()?;
        self.settle()?;
        Ok(Step { asked: (time, end), end, has_updates, phase: Phase::Advance })
    }

    #[inline]
    pub fn go_on(&mut self, step: &mut Step) -> Result<Pause> {
        if self.mode == Mode::Failed {
            self.expect(&[Mode::Step])?;
        }
        self.mode = Mode::Step;
        loop {
            let Some(run) = &mut self.run else { return Ok(Pause::Done(self.finish(step, false))) };
            let next = run.engine.kernel.next_time().unwrap_or(Nanos::MAX);
            match step.phase {
                Phase::Advance => {
                    let is_cut = run.watcher.is_interrupted && self.abilities.early_return;
                    if is_cut || self.now >= step.end || run.engine.kernel.has_stopped() {
                        return Ok(Pause::Done(self.finish(step, false)));
                    }
                    self.now = next.min(step.end);
                    step.phase = Phase::Run;
                    if step.has_updates {
                        self.now = self
                            .now
                            .min(next_update(&self.model.manifest, run.engine.kernel.now()));
                    }
                    if self.waits_for_inputs && (self.now, next) == (step.asked.1, step.asked.1) {
                        step.phase = Phase::Leave;
                        // This brings continuous outputs as close to the end as they can be.
                        if self.now - 1 > run.engine.kernel.now() {
                            let shown = run.instant(self.now - 1, &self.logger);
                            shown.inspect_err(|_| self.mode = Mode::Failed)?;
                        }
                    }
                    if step.has_updates && self.model.has_continuous_inputs {
                        return Ok(Pause::Inputs(self.pause(step)));
                    }
                }
                Phase::Run => {
                    self.run_instant()?;
                    step.phase = Phase::Advance;
                    if step.has_updates {
                        return Ok(Pause::Outputs(self.pause(step)));
                    }
                }
                Phase::Leave => return Ok(Pause::Done(self.finish(step, true))),
            }
        }
    }

    /// Ends the step at `time`, or as soon after it as can be.
    pub fn cut_short(&self, step: &mut Step, time: f64) {
        if self.abilities.early_return {
            step.end = step.end.min(self.timeline.nanos(time).max(self.now));
        }
    }

    fn pause(&mut self, step: &Step) -> f64 {
        self.mode = Mode::IntermediateUpdate;
        self.show_time(step)
    }

    #[inline]
    fn show_time(&mut self, Step { asked: (time, end), .. }: &Step) -> f64 {
        self.timeline.now = if self.now == *end { *time } else { self.timeline.seconds(self.now) };
        self.timeline.now
    }

    #[inline]
    fn finish(&mut self, step: &Step, has_work: bool) -> Outcome {
        let has_event = self.take_interrupt() || has_work;
        Outcome {
            needs_event_mode: has_event && self.abilities.event_mode,
            has_stopped: self.has_stopped(),
            is_early: self.now < step.asked.1 && self.abilities.early_return,
            time: self.show_time(step),
        }
    }

    #[inline]
    pub fn take_interrupt(&mut self) -> bool {
        self.run.as_mut().is_some_and(|run| std::mem::take(&mut run.watcher.is_interrupted))
    }

    /// Whether a model has ended the run.
    #[inline]
    pub fn has_stopped(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.engine.kernel.has_stopped())
    }

    pub fn enter_event_mode(&mut self) -> Result<()> {
        if !self.abilities.event_mode {
            return Err(Error::input("this instance was made without event mode")
                .help("instantiate it with `eventModeUsed` set"));
        }
        self.change_mode(&[Mode::Step], Mode::Event)
    }

    /// Settles the instant. An importer that allows no early return is told the time of the next.
    pub fn update_discrete_states(&mut self) -> Result<Option<f64>> {
        self.expect(&[Mode::Event])?;
        self.settle()?;
        self.take_interrupt();
        let next = self.run.as_ref().and_then(|run| run.engine.kernel.next_time());
        Ok(next.filter(|_| !self.abilities.early_return).map(|next| self.timeline.seconds(next)))
    }
}

/// The first time after `now` on the grid of intermediate updates.
fn next_update(manifest: &Manifest, now: Nanos) -> Nanos {
    let interval = manifest.update_interval.and_then(|(above, below)| Period::new(above, below));
    interval.map_or(Nanos::MAX, |interval| {
        let (above, below) = interval.ratio();
        let passed = (u128::from(now) * u128::from(below) / u128::from(above)) as u64;
        let later = (passed..).map(|count| interval.times(count)).find(|&time| time > now);
        later.unwrap_or(Nanos::MAX)
    })
}
