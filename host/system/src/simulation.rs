//! A simulation that a program steps and inspects.

use crate::build::{Origin, full_name};
use crate::channels::ChannelSpec;
use crate::names::Names;
use crate::run::Stimulated;
use crate::runner::Runner;
use crate::{Settings, System};
use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::{
    Data, Item, Level, Nanos, Parameter, Printable, Readable, Value, ValueRef, nanos,
};
use tactus_channels::Plan;
use tactus_error::find_name;
use tactus_error::{Error, Result};
use tactus_kernel::{Fault, ItemId, Kernel, NetId, Observer};
use tactus_sandbox::Log;

/// How many log lines wait for [`Simulation::messages`] before more are dropped.
const MAX_MESSAGES: usize = 100_000;

/// A system that is ready to run, or is running. It starts before the instant at time 0.
///
/// Stepping is unpaced, and reads and writes no file. Ports are named as in a trace.
pub struct Simulation {
    pub(crate) kernel: Kernel<Runner>,
    pub(crate) names: Names,
    pub(crate) settings: Settings,
    /// The system file, if there is one.
    pub(crate) path: Option<PathBuf>,
    /// What no output may replace.
    pub(crate) files_read: Vec<PathBuf>,
    /// What the stimulus drives, once it has been checked.
    pub(crate) stimulated: Stimulated,
    /// Where each of the first instances, which are the models, comes from.
    pub(crate) origins: Vec<Origin>,
    pub(crate) log: Log,
    pub(crate) boards: Vec<crate::boards::BoardSpec>,
    pub(crate) channels: Vec<ChannelSpec>,
    pub(crate) plan: Plan,
    pub(crate) remote: Option<crate::Remote>,
    /// What a live page shows.
    pub(crate) capture: Option<tactus_report::Capture>,
    history: History,
    messages: Vec<Message>,
}

/// A line of the run's log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The simulated time.
    pub time: Duration,
    /// How much it matters.
    pub level: Level,
    /// `instance.process`, the instance alone outside a process, or empty for the host's own lines.
    pub from: String,
    /// The text, unescaped. `Display` escapes it.
    pub text: String,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}] {}: ", Readable(nanos(self.time)), self.level)?;
        if !self.from.is_empty() {
            write!(f, "{}: ", self.from)?;
        }
        Printable(&self.text).fmt(f)
    }
}

#[derive(Default)]
struct History {
    now: Nanos,
    nets: HashMap<NetId, Vec<(Nanos, Value)>>,
}

impl Observer for History {
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        if let Some(changes) = self.nets.get_mut(&net) {
            changes.push((self.now, value.to_value()));
        }
    }
}

impl Simulation {
    /// The parameter that `--start-value` sets by this name.
    pub(crate) fn parameter(&self, name: &str) -> Option<&Parameter> {
        let mut all = Vec::new();
        for (instance, origin) in self.kernel.design().instances().iter().zip(&self.origins) {
            let named = |it| (full_name(&instance.name, it, self.names.is_lone), it);
            all.extend(origin.parameters.iter().map(named));
        }
        find_name(name, all.iter().map(|(name, _)| &**name)).map(|index| all[index].1)
    }

    pub(crate) fn new(
        system: &System,
        kernel: Kernel<Runner>,
        names: Names,
        origins: Vec<Origin>,
        log: Log,
        plan: Plan,
    ) -> Self {
        let channels = system.channels.clone();
        let settings = system.settings.clone();
        let (history, messages) = Default::default();
        let boards = system.boards.clone();
        Self {
            kernel,
            names,
            settings,
            path: system.path.clone(),
            files_read: system.files_read(),
            stimulated: Stimulated::default(),
            origins,
            log,
            boards,
            channels,
            plan,
            remote: None,
            capture: None,
            history,
            messages,
        }
    }

    /// The time of the last instant.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.kernel.now())
    }

    /// The time of the next instant that has work, if there is one.
    pub fn next_time(&self) -> Option<Duration> {
        self.next_instant().map(Duration::from_nanos)
    }

    /// Whether a model has ended the run, or failed.
    pub fn has_stopped(&self) -> bool {
        self.kernel.has_stopped()
    }

    /// How many times a process has run.
    pub fn activations(&self) -> u64 {
        self.kernel.activations()
    }

    /// Runs the next instant that has work, and returns its time.
    pub fn step(&mut self) -> Result<Option<Duration>> {
        let time = self.next_instant();
        // With no work this does nothing but repeat a model's error.
        self.instant(time.unwrap_or(self.kernel.now()))?;
        Ok(time.map(Duration::from_nanos))
    }

    /// Runs through the instant at `time`, unless a model ends the run before.
    pub fn run_until(&mut self, time: Duration) -> Result<()> {
        let end = nanos(time).min(Nanos::MAX - 1);
        if end < self.kernel.now() {
            let (end, now) = (Readable(end), Readable(self.kernel.now()));
            return Err(Error::input(format!("cannot run until {end}, because the time is {now}"))
                .help("give a later time, or build the simulation again"));
        }
        loop {
            let time = self.next_instant().map_or(end, |next| next.min(end));
            self.instant(time)?;
            if time == end || self.kernel.has_stopped() {
                return Ok(());
            }
        }
    }

    /// Every port's name and declaration.
    pub fn ports(&self) -> impl Iterator<Item = (String, &Item)> {
        let design = self.kernel.design();
        let ports = design.instances().iter().flat_map(|instance| instance.ports());
        ports.map(|(id, port)| (self.names.of(design, id), port))
    }

    /// The value of a port or a private signal.
    pub fn get<T: Data>(&self, name: &str) -> Result<T> {
        self.typed::<T>(name).and_then(|_| self.value(name)).map(T::from_value)
    }

    /// The same, in its stored form.
    pub fn value(&self, name: &str) -> Result<ValueRef<'_>> {
        self.kernel.value(self.find(name)?).ok_or_else(|| {
            Error::input(format!("`{name}` is a FIFO or an event, and holds no value"))
                .help("`watch` it, and take what passes with `changes`")
        })
    }

    /// Gives input at the present time, which the next step takes in: sets a free input, drives
    /// a line, adds to a FIFO, or notifies an event (with `true`).
    pub fn set<T: Data>(&mut self, name: &str, value: T) -> Result<()> {
        self.typed::<T>(name).and_then(|_| self.set_value(name, value.to_value().as_ref()))
    }

    /// The same, from the stored form.
    pub fn set_value(&mut self, name: &str, value: ValueRef<'_>) -> Result<()> {
        self.kernel.input(self.find(name)?, value).map_err(Error::input)
    }

    /// Keeps every change of a port or private signal from now on, for [`changes`](Self::changes).
    pub fn watch(&mut self, name: &str) -> Result<()> {
        let net = self.kernel.watch(self.find(name)?);
        self.history.nets.entry(net).or_default();
        Ok(())
    }

    /// Takes the changes of a watched item since the last call, those of each delta cycle included.
    /// Ports that are wired together share one list.
    pub fn changes<T: Data>(&mut self, name: &str) -> Result<Vec<(Duration, T)>> {
        let net = self.kernel.net(self.typed::<T>(name)?);
        let changes = self.history.nets.get_mut(&net).ok_or_else(|| {
            Error::input(format!("`{name}` is not watched")).help("call `watch` before stepping")
        })?;
        let typed =
            |(time, value): (_, Value)| (Duration::from_nanos(time), T::from_value(value.as_ref()));
        Ok(changes.drain(..).map(typed).collect())
    }

    /// Takes the lines that models have logged since the last call, at most 100,000.
    pub fn messages(&mut self) -> Vec<Message> {
        self.collect_messages();
        std::mem::take(&mut self.messages)
    }

    /// When the kernel next has work, or input to take in.
    #[inline]
    pub(crate) fn next_instant(&self) -> Option<Nanos> {
        let has_input = self.kernel.has_input() && !self.kernel.has_stopped();
        if has_input { Some(self.kernel.now()) } else { self.kernel.next_time() }
    }

    fn instant(&mut self, time: Nanos) -> Result<()> {
        self.history.now = time;
        let result = self.kernel.run_instant(time, &mut self.history);
        if self.log.has_lines() {
            self.collect_messages();
        }
        result.map_err(|fault| self.failure(&fault))
    }

    fn collect_messages(&mut self) {
        let time = self.now();
        for line in self.log.take(self.kernel.now()) {
            let from = match self.kernel.process(line.sandbox, line.process) {
                Some((instance, process)) => format!("{}.{process}", instance.name),
                None => {
                    let instances = self.kernel.design().instances().iter();
                    let mut held = instances.filter(|found| found.evaluator == Some(line.sandbox));
                    let first = held.next().map_or("", |instance| &instance.name);
                    held.next()
                        .map_or(first.into(), |_| format!("{first} (or another in its sandbox)"))
                }
            };
            self.messages.push(Message { time, level: line.level, from, text: line.text });
        }
        self.messages.truncate(MAX_MESSAGES);
    }

    #[cold]
    pub(crate) fn failure(&self, fault: &Fault) -> Error {
        if let Some(error) = self.board_failure(fault) {
            return error;
        }
        let mut error = fault.help.iter().fold(Error::model(fault.to_string()), Error::help);
        let mut models = self.kernel.design().instances().iter().zip(&self.origins);
        if let Some((instance, origin)) =
            models.find(|(instance, _)| Some(&instance.name) == fault.instance.as_ref())
        {
            let (name, model, source) = (&instance.name, &origin.model, origin.source.display());
            error = error.note(match name == model {
                true => format!("`{name}` comes from `{source}`"),
                false => format!("`{name}` is the model `{model}` of `{source}`"),
            });
        }
        error
    }

    fn find(&self, name: &str) -> Result<ItemId> {
        self.names.find(self.kernel.design(), name)
    }

    fn typed<T: Data>(&self, name: &str) -> Result<ItemId> {
        let id = self.find(name)?;
        match self.kernel.design().item(id).ty {
            ty if ty == T::TYPE => Ok(id),
            ty => Err(Error::input(format!("`{name}` has the type {ty}, not {}", T::TYPE))),
        }
    }
}
