//! A whole run: paced, with its stimulus, traces and summary.

mod files;
mod foresight;
mod outside;
mod progress;
mod remote;
mod steering;
mod summary;
mod tracer;
mod view;

pub(crate) use files::Stimulated;
pub use remote::{Command, Remote, State, Status};
pub use summary::{Ending, Summary};
pub(crate) use tracer::select;

use crate::Simulation;
use files::{Files, Inputs};
use foresight::Foresight;
use outside::Outside;
use progress::Progress;
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, nanos};
use tactus_error::Result;
use tactus_realtime::{Interrupt, Pacer, Wake};
use tracer::Tracer;

/// How often a long wait looks up from its work.
const GLANCE: Duration = Duration::from_millis(250);

impl Simulation {
    /// Finds every error that [`run`](Self::run) would find before it starts. It changes no file.
    ///
    /// It tries each device that can be opened with no effect on it or on its peers.
    pub fn check(&mut self) -> Result<()> {
        let inputs = Files::prepare(self)?.inputs;
        self.stimulated = inputs.map(Inputs::survey).transpose()?.unwrap_or_default();
        Outside::probe(self)
    }

    /// Runs from the present time as the system's [`Settings`](crate::Settings) say, until the end or
    /// until `interrupt` is triggered. Models' log lines go to standard error.
    ///
    /// If the run fails, the traces up to then and the summary file are still written.
    pub fn run(&mut self, interrupt: &Interrupt) -> Result<Summary> {
        let result = self.run_to_end(interrupt);
        self.remote.take().iter().for_each(|remote| remote.end(self));
        self.capture = None;
        result
    }

    fn run_to_end(&mut self, interrupt: &Interrupt) -> Result<Summary> {
        let Files {
            mut inputs,
            traced,
            outputs,
            summary: summary_file,
            schedule,
            mut outside,
            view,
            checker,
        } = Files::prepare(self)?;
        let stop = self.settings.stop_time.map(nanos);
        let unused = inputs.as_mut().map_or(Ok(None), |inputs| inputs.unused(stop))?;
        let foresight = Foresight::new(self, inputs.as_ref())?;
        let mut pacer = Pacer::new(&self.settings.pacing, interrupt.clone())?;
        self.log.set_interrupt(interrupt.flag());
        self.open_boards(interrupt)?;
        outside.iter_mut().try_for_each(|outside| outside.open(self, &pacer))?;
        let mut tracer = Tracer::start(self, &traced, outputs, schedule, view.as_ref())?;
        tracer.checker = checker;
        tracer.bridge = outside.map(|outside| outside.start(self)).transpose()?;
        // Every other thread of the run has started, so none inherits this.
        let boost = self.settings.setup.apply()?;
        pacer.set_throttled(boost.is_throttled());
        let mut run = Run {
            tracer,
            progress: Progress::new(&self.settings),
            end: stop.map(|time| time.min(Nanos::MAX - 1)),
            simulation: self,
            inputs,
            foresight,
            pacer,
            instants: 0,
            began: Instant::now(),
        };
        let is_bridged = run.tracer.bridge.is_some();
        let mut ending = if is_bridged { run.all_bridged_instants() } else { run.all_instants() };
        let Run { mut tracer, mut pacer, instants, began, .. } = run;

        let wall_time = began.elapsed();
        if let Some(bridge) = &mut tracer.bridge {
            ending = both(ending, bridge.finish(&mut pacer, self.kernel.now()));
        }
        let mut summary = Summary::new(self, wall_time, instants, pacer.report());
        summary.notes.extend(boost.warning().into_iter().chain(unused));
        drop(boost);
        tracer.bridge.iter().for_each(|bridge| summary.add_outside(bridge));
        summary.trace_stalls = tracer.recorder.stalls();
        let written = tracer.recorder.finish(self.kernel.now());
        let written = written.and(tracer.schedule.finish(&self.kernel.schedule_report(0)));
        let ending = both(ending, written);
        summary.ending = *ending.as_ref().unwrap_or(&Ending::Failed);
        let error = ending.as_ref().err();
        let checked = tracer.checker.map_or(Ok(()), |checker| checker.finish(&mut summary, error));
        let saved = summary_file.map(|file| file.write_all(summary.to_json(error).as_bytes()));
        self.remote.iter().for_each(|remote| remote.end(self));
        let shown = view.map(|view| view.finish(&summary, error));
        let report = self.settings.report_file.as_ref().filter(|_| matches!(shown, Some(Ok(()))));
        let written = [Some(checked), saved, shown].into_iter().flatten();
        written.fold(ending, both).map(|_| summary).map_err(|error| match report {
            Some(path) => error.note(format!("the report is in {}", path.display())),
            None => error,
        })
    }
}

/// The outcome of a run and of its clean-up. If both failed, the second error is a note.
fn both(ending: Result<Ending>, after: Result<()>) -> Result<Ending> {
    match (ending, after) {
        (Err(first), Err(second)) => Err(first.note(second.message())),
        (ending, after) => after.and(ending),
    }
}

struct Run<'a> {
    simulation: &'a mut Simulation,
    inputs: Option<Inputs>,
    foresight: Option<Foresight>,
    tracer: Tracer,
    pacer: Pacer,
    progress: Option<Progress>,
    /// The stop time.
    end: Option<Nanos>,
    instants: u64,
    began: Instant,
}

impl Run<'_> {
    fn all_instants(&mut self) -> Result<Ending> {
        // The wall clock starts after the first instant, which does the work of starting up.
        let start = self.simulation.kernel.now();
        self.instant(start)?;
        self.pacer.end_at(self.end.unwrap_or(Nanos::MAX));
        self.pacer.start(start);
        loop {
            let time = match self.next() {
                Ok(time) => self.or_check(time),
                Err(ending) => return Ok(ending),
            };
            match self.pacer.wait_at_most(time, GLANCE)? {
                Wake::Due => self.instant(time)?,
                Wake::Early => self.look_now(),
                Wake::Interrupted => return Ok(Ending::Interrupted),
            }
            self.show_progress();
        }
    }

    fn look_now(&mut self) {
        self.progress.iter_mut().for_each(Progress::look_now);
    }

    #[inline]
    fn show_progress(&mut self) {
        if let Some(progress) = &mut self.progress
            && let Some(line) = progress.line(self.simulation.kernel.now(), &self.pacer)
        {
            self.tracer.recorder.progress(line);
        }
    }

    /// When the kernel or the stimulus next has work. Never is `Nanos::MAX`.
    #[inline]
    fn work(&self) -> Nanos {
        let row = self.inputs.as_ref().and_then(|inputs| inputs.next);
        self.simulation.kernel.next_time().unwrap_or(Nanos::MAX).min(row.unwrap_or(Nanos::MAX))
    }

    /// `time`, or an earlier one at which the checks must see the signals.
    #[inline]
    fn or_check(&self, time: Nanos) -> Nanos {
        let checker = self.tracer.checker.as_ref();
        let checker = checker.filter(|_| self.simulation.kernel.is_continuous());
        checker.map_or(time, |checker| checker.next_time().min(time))
    }

    /// Whether only the checks asked for the coming instant, which then gets no row in a trace.
    #[inline]
    fn is_for_checks(&self, time: Nanos) -> bool {
        self.tracer.checker.as_ref().is_some_and(|checker| checker.next_time() == time)
            && time < self.work().min(self.end.unwrap_or(Nanos::MAX))
            && !self.simulation.kernel.has_input()
    }

    /// The time of the next instant, or why there is none.
    #[inline]
    fn next(&self) -> Result<Nanos, Ending> {
        let (kernel, recorder) = (&self.simulation.kernel, &self.tracer.recorder);
        if kernel.has_stopped() {
            return Err(Ending::Stopped);
        }
        if recorder.failed() || recorder.console_closed() || self.tracer.schedule.failed() {
            return Err(Ending::Interrupted);
        }
        let next = self.work();
        match self.end {
            Some(end) if kernel.now() >= end => Err(Ending::StopTime),
            Some(end) => Ok(next.min(end)),
            None if next == Nanos::MAX => Err(Ending::Idle),
            None => Ok(next),
        }
    }

    #[inline]
    fn instant(&mut self, time: Nanos) -> Result<()> {
        let is_for_checks = self.is_for_checks(time);
        let simulation = &mut *self.simulation;
        if let Some(inputs) = &mut self.inputs {
            inputs.apply(time, &mut simulation.kernel, self.tracer.bridge.as_deref_mut())?;
        }
        if let Some(foresight) = &mut self.foresight {
            foresight.tell(time, self.inputs.as_ref(), &mut simulation.kernel);
        }
        let result = simulation.kernel.run_instant(time, &mut self.tracer);
        let result = result.map_err(|fault| simulation.failure(&fault));
        if !is_for_checks {
            self.tracer.recorder.settle(time);
        }
        if let Some(checker) = &mut self.tracer.checker {
            checker.settle(time);
        }
        self.instants += 1;
        if simulation.log.has_lines() {
            for message in simulation.messages() {
                self.tracer.recorder.message(message.to_string());
            }
        }
        result
    }
}
