//! A whole run: paced, with its stimulus, traces and summary.

mod checks;
mod files;
mod outside;
mod progress;
mod provenance;
mod remote;
mod results;
mod select;
mod steering;
mod summary;
mod tracer;
mod upcoming_input;
mod view;

pub(crate) use files::Stimulated;
pub use remote::{Command, Remote, State, Status};
pub(crate) use select::select;
pub use summary::Summary;

use crate::Simulation;
use files::{Files, Inputs};
use outside::Outside;
use progress::Progress;
use results::Circumstances;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, nanos};
use tactus_error::Result;
use tactus_expect::Ending;
use tactus_files::Cancel;
use tactus_realtime::{Interrupt, Pacer, Wake};
use tracer::Tracer;
use upcoming_input::UpcomingInput;

/// How often a long wait is broken off, so that the status line can be renewed.
const GLANCE: Duration = Duration::from_millis(250);

impl Simulation {
    /// Finds every error that [`run`](Self::run) would find before it starts. It changes no file.
    ///
    /// It tries each device that can be opened with no effect on it or on its peers.
    pub fn check(&mut self) -> Result<()> {
        let inputs = Files::prepare(self, &Cancel::default())?.inputs;
        self.stimulated = inputs.map(Inputs::survey).transpose()?.unwrap_or_default();
        Outside::probe(self)
    }

    /// Whether a run has ended and left devices open, as [`Settings::hold_devices`](crate::Settings::hold_devices) asks.
    pub fn holds_devices(&self) -> bool {
        self.devices.is_some() && !self.channels.is_empty() && self.settings.replay_file.is_none()
    }

    /// Runs from the present time as the system's [`Settings`](crate::Settings) say, until the end or
    /// until `interrupt` is triggered. Models' log lines go to standard error.
    ///
    /// If the run fails, the traces up to then and the summary file are still written. A run that
    /// returns a summary may yet have missed an expectation, or be incomplete: see its
    /// [`conclusion`](Summary::conclusion).
    pub fn run(&mut self, interrupt: &Interrupt) -> Result<Summary> {
        let result = self.run_to_end(interrupt);
        interrupt.set_winding_up(false);
        if !self.settings.hold_devices {
            self.devices = None;
        }
        if let Some(remote) = self.remote.take() {
            remote.end(self);
        }
        self.capture = None;
        result
    }

    fn run_to_end(&mut self, interrupt: &Interrupt) -> Result<Summary> {
        let Files { mut inputs, traced, outputs, results, schedule, mut outside, view, checker } =
            Files::prepare(self, &Cancel::new(interrupt.flag()))?;
        self.engine.check_stack()?;
        let provenance =
            (!results.is_empty() || view.is_some()).then(|| Arc::new(provenance::json(self)));
        let stop = self.settings.stop_time.map(nanos);
        let doubts = inputs.as_mut().map_or(Ok(Vec::new()), |inputs| inputs.warnings(stop))?;
        let notes = [self.engine.warnings(), &doubts].concat();
        let upcoming_input = UpcomingInput::new(self, inputs.as_ref())?;
        let mut pacer = Pacer::new(&self.settings.pacing, interrupt.clone())?;
        self.engine.log.set_interrupt(interrupt.flag());
        self.open_boards(interrupt)?;
        if let Some(outside) = &mut outside {
            outside.open(self, &pacer)?;
        }
        results.remove_earlier()?;
        let mut tracer =
            Tracer::start(self, &traced, outputs, schedule, view.as_ref(), provenance.as_deref())?;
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
            upcoming_input,
            pacer,
            instants: 0,
            began: Instant::now(),
        };
        let is_bridged = run.tracer.bridge.is_some();
        let mut ending = if is_bridged { run.all_bridged_instants() } else { run.all_instants() };
        let Run { mut tracer, mut pacer, instants, began, .. } = run;

        interrupt.set_winding_up(true);
        let wall_time = began.elapsed();
        if let Some(bridge) = &mut tracer.bridge {
            ending = both(ending, bridge.finish(&mut pacer, self.engine.kernel.now()));
        }
        let mut summary = Summary::new(self, wall_time, instants, pacer.report());
        summary.notes.extend(boost.warning().into_iter().chain(notes));
        summary.provenance = provenance;
        drop(boost);
        if let Some(bridge) = &tracer.bridge {
            summary.add_outside(bridge);
        }
        summary.trace_stalls = tracer.recorder.stalls();
        let mut found = Circumstances {
            lost_its_reader: ending == Ok(Ending::Interrupted)
                && tracer.recorder.console_closed()
                && !interrupt.is_triggered(),
            has_cut_recording: tracer
                .bridge
                .as_ref()
                .and_then(|it| it.recorded_end())
                .is_some_and(|(_, is_whole)| !is_whole),
            cut_traces: Vec::new(),
        };
        let written =
            tracer.recorder.finish(self.engine.kernel.now()).map(|cut| found.cut_traces = cut);
        let end = self.engine.kernel.now();
        let written =
            written.and(tracer.schedule.finish(&self.engine.kernel.schedule_report(end), end));
        let ending = both(ending, written);
        summary.ending = *ending.as_ref().unwrap_or(&Ending::Failed);
        let cut = found
            .cut_traces
            .iter()
            .map(|path| format!("the interrupt left `{}` without its last rows", path.display()));
        summary.notes.extend(cut);

        let early_end = results::early_end(self, &summary, &found);
        if let Some(checker) = tracer.checker {
            let is_broken_off = early_end.is_some() && summary.ending != Ending::Stopped;
            summary.checked = checker.finish(&checks::totals(&summary, is_broken_off));
        }
        if let Some(remote) = &self.remote {
            remote.stop_answering();
        }
        // Closing a serial line can take long, so it comes after the results are written.
        self.devices = tracer.bridge;
        let shortfall = early_end.or_else(|| results::losses(&summary, &found));
        let shortfall = shortfall.or_else(|| results::unchecked(self, &summary));
        results.conclude(self, &mut summary, shortfall.as_ref(), ending.err(), view.as_ref())?;
        Ok(summary)
    }
}

/// The result of a run and of its clean-up. If both failed, the second error is a note.
fn both(ending: Result<Ending>, after: Result<()>) -> Result<Ending> {
    match (ending, after) {
        (Err(first), Err(second)) => Err(first.note(second.message())),
        (ending, after) => after.and(ending),
    }
}

struct Run<'a> {
    simulation: &'a mut Simulation,
    inputs: Option<Inputs>,
    upcoming_input: Option<UpcomingInput>,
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
        let start = self.simulation.engine.kernel.now();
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
        if let Some(progress) = &mut self.progress {
            progress.look_now();
        }
    }

    #[inline]
    fn show_progress(&mut self) {
        if let Some(progress) = &mut self.progress
            && let Some(line) = progress.line(self.simulation.engine.kernel.now(), &self.pacer)
        {
            self.tracer.recorder.progress(line);
        }
    }

    /// When the kernel or the stimulus next has work. It is `Nanos::MAX` if neither has any.
    #[inline]
    fn work(&self) -> Nanos {
        let row = self.inputs.as_ref().and_then(|inputs| inputs.next);
        self.simulation
            .engine
            .kernel
            .next_time()
            .unwrap_or(Nanos::MAX)
            .min(row.unwrap_or(Nanos::MAX))
    }

    /// Returns `time`, or an earlier one at which the checks must see the signals.
    #[inline]
    fn or_check(&self, time: Nanos) -> Nanos {
        let checker = self.tracer.checker.as_ref();
        let checker = checker.filter(|_| self.simulation.engine.kernel.is_continuous());
        checker.map_or(time, |checker| checker.next_time().min(time))
    }

    /// Whether only the checks asked for the coming instant, which then gets no row in a trace.
    #[inline]
    fn is_for_checks(&self, time: Nanos) -> bool {
        self.tracer.checker.as_ref().is_some_and(|checker| checker.next_time() == time)
            && time < self.work().min(self.end.unwrap_or(Nanos::MAX))
            && !self.simulation.engine.kernel.has_input()
    }

    /// The time of the next instant, or why there is none.
    #[inline]
    fn next(&self) -> Result<Nanos, Ending> {
        let (kernel, recorder) = (&self.simulation.engine.kernel, &self.tracer.recorder);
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
            inputs.apply(time, &mut simulation.engine.kernel, self.tracer.bridge.as_deref_mut())?;
        }
        if let Some(upcoming_input) = &mut self.upcoming_input {
            upcoming_input.tell(time, self.inputs.as_ref(), &mut simulation.engine.kernel);
        }
        let result = simulation.engine.run_instant(time, &mut self.tracer);
        if !is_for_checks {
            self.tracer.recorder.settle(time);
        }
        if let Some(checker) = &mut self.tracer.checker {
            checker.settle(time);
        }
        self.instants += 1;
        if simulation.engine.log.has_lines() {
            for message in simulation.messages() {
                self.tracer.recorder.message(message.to_string());
            }
        }
        result
    }
}
