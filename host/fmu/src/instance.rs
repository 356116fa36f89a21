//! One instance of the FMU: its modes, and getting and setting its variables.

use crate::logger::{Logger, Status};
use crate::model::Model;
use crate::run::Run;
use crate::timeline::Timeline;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use tactus_abi::{Level, Nanos, Problem, Type, Value, ValueRef};
use tactus_engine::TypedValues;
use tactus_error::{Error, Result};
use tactus_fmi::FmiType;
use tactus_fmi::scalar::{self, Scalar};
use tactus_fmi::variables::{Causality, Meaning, Variable};

/// The states of the standard's state machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Instantiated,
    Initialization,
    Step,
    Event,
    IntermediateUpdate,
    Terminated,
    Failed,
}

/// What the importer said that it can handle.
#[derive(Clone, Copy, Default)]
pub struct Abilities {
    pub event_mode: bool,
    pub early_return: bool,
}

pub struct Instance {
    pub mode: Mode,
    pub abilities: Abilities,
    /// Work at the very end of a step is left for event mode, or for the next step.
    pub waits_for_inputs: bool,
    pub timeline: Timeline,
    /// The communication point, or the time of an intermediate update.
    pub now: Nanos,
    /// From the first time that an output is needed.
    pub run: Option<Run>,
    pub logger: Rc<Logger>,
    /// The value of each parameter and input.
    values: Vec<Value>,
    /// The inputs that were set before initialisation, which makes these their start values.
    starts: HashMap<usize, Value>,
    /// The inputs that the kernel has yet to get.
    changed: Vec<usize>,
    is_changed: Vec<bool>,
    has_rounded: bool,
    pub model: Arc<Model>,
}

impl Instance {
    pub fn new(model: Arc<Model>, abilities: Abilities, logger: Rc<Logger>) -> Self {
        Self {
            mode: Mode::Instantiated,
            abilities,
            waits_for_inputs: model.has_inputs
                && (abilities.event_mode || model.manifest.inputs_first),
            timeline: Timeline::default(),
            now: 0,
            run: None,
            logger,
            values: model.variables.iter().map(|variable| variable.start.clone()).collect(),
            starts: HashMap::new(),
            changed: Vec::new(),
            is_changed: vec![false; model.variables.len()],
            has_rounded: false,
            model,
        }
    }

    pub fn reset(&mut self) -> Result<()> {
        if self.mode == Mode::IntermediateUpdate {
            return self.expect(&[Mode::Step]);
        }
        *self = Self::new(self.model.clone(), self.abilities, self.logger.clone());
        Ok(())
    }

    #[inline]
    pub fn expect(&self, allowed: &[Mode]) -> Result<()> {
        if allowed.contains(&self.mode) { Ok(()) } else { Err(self.wrong_mode(allowed[0])) }
    }

    #[cold]
    fn wrong_mode(&self, wanted: Mode) -> Error {
        let (state, help) = match self.mode {
            Mode::Failed => ("after a failure", "reset the instance, or free it"),
            Mode::Terminated => ("after termination", "reset the instance, or free it"),
            Mode::Instantiated => ("before initialization", "enter initialization mode first"),
            Mode::IntermediateUpdate => ("in an intermediate update", "return from the callback"),
            _ if wanted == Mode::Instantiated => ("at this point", "reset the instance first"),
            Mode::Initialization => ("in initialization mode", "exit that mode first"),
            _ if wanted == Mode::Initialization => ("after initialization", "reset the instance"),
            Mode::Event => ("in event mode", "update the discrete states, and enter step mode"),
            Mode::Step => ("in step mode", "enter event mode first"),
        };
        Error::input(format!("the call is not allowed {state}")).help(help)
    }

    pub fn change_mode(&mut self, from: &[Mode], to: Mode) -> Result<()> {
        self.expect(from).map(|()| self.mode = to)
    }

    pub fn set_up(&mut self, start: f64, stop: Option<f64>) -> Result<()> {
        self.expect(&[Mode::Instantiated])?;
        Timeline::new(start, stop).map(|timeline| self.timeline = timeline)
    }

    pub fn exit_initialization(&mut self) -> Result<()> {
        self.expect(&[Mode::Initialization])?;
        // In event mode the first instant waits for its inputs, like any other.
        match self.abilities.event_mode {
            true => self.start()?,
            false => self.settle()?,
        }
        self.take_interrupt();
        self.is_changed.fill(false);
        self.changed.iter().for_each(|&index| self.is_changed[index] = true);
        self.mode = if self.abilities.event_mode { Mode::Event } else { Mode::Step };
        Ok(())
    }

    pub fn switch_log(&mut self) {
        let level =
            if self.logger.is_on() { self.model.description.run.log_level } else { Level::Error };
        if let Some(run) = &self.run {
            run.engine.log.set_level(level);
        }
    }

    fn start(&mut self) -> Result<()> {
        if self.run.is_some() {
            return Ok(());
        }
        let model = &*self.model;
        let all = model.variables.iter().zip(&self.values);
        let parameters = all.filter(|(variable, _)| variable.meaning == Meaning::Parameter);
        let parameters = parameters.map(|(variable, value)| (&*variable.name, value)).collect();
        let starts = self.starts.iter().map(|(&at, value)| (&*model.variables[at].name, value));
        let engine = model.build(&TypedValues { parameters, start_values: starts.collect() })?;
        let is_told = self.abilities.event_mode || self.abilities.early_return;
        let is_interrupt = |output: &Variable| is_told && model.is_interrupt(output);
        self.run = Some(Run::new(engine, &model.interface, &model.variables, is_interrupt)?);
        self.switch_log();
        Ok(())
    }

    /// Runs the instant at `now`, if it has work or input.
    #[inline]
    pub fn settle(&mut self) -> Result<()> {
        let is_settled = |run: &Run| {
            run.engine.kernel.now() == self.now && run.engine.kernel.next_time() != Some(self.now)
        };
        if self.changed.is_empty() && self.run.as_ref().is_some_and(is_settled) {
            return Ok(());
        }
        self.start()?;
        self.check_stack()?;
        self.run_instant()
    }

    /// An importer may step on another thread than the one that it instantiated on.
    #[inline]
    pub fn check_stack(&self) -> Result<()> {
        tactus_sandbox::check_stack(self.model.description.limits.sandbox.stack)
    }

    /// Gives the kernel the inputs that have changed, and runs the instant at `now`, whether or not
    /// it has work. It does nothing before the instance has started.
    #[inline]
    pub fn run_instant(&mut self) -> Result<()> {
        let Some(run) = &mut self.run else { return Ok(()) };
        let mut result = Ok(());
        for &index in &self.changed {
            let variable = &self.model.variables[index];
            let value = match variable.meaning {
                Meaning::Notified => ValueRef::Word(1),
                Meaning::Sent => self.values[index - 1].as_ref(),
                _ => self.values[index].as_ref(),
            };
            result = result.and(run.input(variable, value));
        }
        // Until initialisation ends the marks stay, since the run may have to start anew.
        let is_marked = self.mode == Mode::Initialization;
        self.changed.drain(..).for_each(|index| self.is_changed[index] = is_marked);
        result.and_then(|()| run.instant(self.now, &self.logger)).inspect_err(|_| {
            self.mode = Mode::Failed;
        })
    }

    #[inline]
    pub fn get(&mut self, reference: u32, ty: FmiType) -> Result<Scalar<'_>> {
        let is_live = matches!(self.mode, Mode::Initialization | Mode::Step | Mode::Event);
        let is_output = self.model.variable(reference, ty)?.causality == Causality::Output;
        let is_due = self.mode != Mode::Step || !self.waits_for_inputs;
        if is_output && is_live && is_due {
            self.settle()?;
        }
        let variable = &self.model.variables[reference as usize];
        let value = match &self.run {
            _ if variable.meaning == Meaning::Time => return Ok(Scalar::Float(self.timeline.now)),
            Some(run) if is_output => run.output(variable),
            _ => self.values[reference as usize].as_ref(),
        };
        let scalar = scalar::export(ty, variable.ty, value);
        if let (Scalar::Float(x), Type::Unsigned(_) | Type::Signed(_)) = (&scalar, variable.ty)
            && x.abs() >= 2f64.powi(53)
            && !std::mem::replace(&mut self.has_rounded, true)
        {
            let text = format!("`{}` is too large for a Real to hold exactly", variable.name);
            self.logger.say(Status::Warning, &format!("{text}; export it with `--fmi 3`"));
        }
        Ok(scalar)
    }

    #[inline]
    pub fn set(&mut self, reference: u32, ty: FmiType, scalar: Scalar<'_>) -> Result<()> {
        use Mode::*;
        self.expect(&[Step, Event, IntermediateUpdate, Initialization, Instantiated])?;
        let (variable, index) = (self.model.variable(reference, ty)?, reference as usize);
        let refuse = |problem: Problem| {
            Error::from(problem).within(format_args!("cannot set `{}`", variable.name))
        };
        let is_early = matches!(self.mode, Instantiated | Initialization);
        let held = scalar::export(ty, variable.ty, self.values[index].as_ref());
        let value = match variable.causality {
            Causality::Input => scalar::import(ty, variable.ty, scalar).map_err(refuse)?,
            // Setting what was got changes nothing, even where a double cannot hold the value.
            Causality::Parameter if held == scalar => return Ok(()),
            Causality::Parameter if is_early => {
                let value = scalar::import(ty, variable.ty, scalar).map_err(refuse)?;
                let declared = &self.model.interface.parameters[variable.source];
                declared.check(value.as_ref()).map(|()| value).map_err(refuse)?
            }
            Causality::Parameter => {
                return Err(refuse(Problem::new(
                    "it is fixed",
                    "set it before initialization ends",
                )));
            }
            _ => {
                return Err(refuse(Problem::new(
                    "the FMU calculates it",
                    "set a parameter or an input",
                )));
            }
        };
        let limit = self.model.description.limits.kernel.value_bytes;
        if value.as_ref().bytes().len() > limit {
            return Err(refuse(Problem::new(
                "the value is too large",
                format!("give at most {limit} bytes"),
            )));
        }
        if value == self.values[index] {
            return Ok(());
        }
        let is_input = match variable.meaning {
            Meaning::Signal if self.mode == Instantiated => {
                self.starts.insert(index, value.clone());
                false
            }
            Meaning::Signal | Meaning::Drive => true,
            Meaning::Sent | Meaning::Notified => {
                value.as_ref().word() > self.values[index].as_ref().word()
            }
            _ => false,
        };
        self.values[index] = value;
        if is_input && !std::mem::replace(&mut self.is_changed[index], true) {
            self.changed.push(index);
        }
        if is_early {
            // Outputs may have been asked for already. Time 0 runs again, with all that is set.
            self.run = None;
            self.changed = (0..self.values.len()).filter(|&at| self.is_changed[at]).collect();
        }
        Ok(())
    }
}
