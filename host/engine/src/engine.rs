//! A built system: stepping it, reading it and setting it.

use crate::{Message, Names, Origin};
use std::collections::HashMap;
use std::time::Duration;
use tactus_abi::{Bounds, Data, Item, Nanos, Parameter, Readable, Value, ValueRef};
use tactus_error::{Error, Result, find_name};
use tactus_kernel::{Evaluator, Fault, ItemId, Kernel, NetId, Observer};
use tactus_sandbox::Log;
use tactus_spec::SourcedText;

/// How many log lines wait for [`Engine::messages`] before more are dropped.
const MAX_MESSAGES: usize = 100_000;

/// A kernel, with the names and the origins of what is in it. It starts before the instant at time 0.
pub struct Engine<E> {
    /// The kernel. A caller with a loop of its own reads it and gives it input directly.
    pub kernel: Kernel<E>,
    /// The names of its items.
    pub names: Names,
    /// Where each of the first instances, which are the models, comes from.
    pub origins: Vec<Origin>,
    /// What the models log.
    pub log: Log,
    /// Start values have changed a parameter or an input from what the models' own tables say.
    /// It is worked out only for a system with expectations.
    pub has_other_values: bool,
    /// The names of the channels.
    pub(crate) devices: Vec<SourcedText>,
    pub(crate) ranges: HashMap<ItemId, Bounds>,
    pub(crate) warnings: Vec<String>,
    /// The stack that a model may use.
    pub(crate) stack: tactus_sandbox::Size,
    pub(crate) history: History,
    pub(crate) messages: Vec<Message>,
}

/// The changes of the watched nets.
#[derive(Default)]
pub(crate) struct History {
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

impl<E: Evaluator> Engine<E> {
    /// Refuses a thread that has no room for a model's stack. An engine may have moved to another
    /// thread since it was built.
    #[inline]
    pub fn check_stack(&self) -> Result<()> {
        if self.origins.is_empty() { Ok(()) } else { tactus_sandbox::check_stack(self.stack) }
    }

    /// The range that an input declares.
    pub fn range(&self, id: ItemId) -> Option<&Bounds> {
        self.ranges.get(&id)
    }

    /// What the build has found that is allowed but probably not meant, fit for a terminal.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// When the kernel next has work, or input to take in.
    #[inline]
    pub fn next_time(&self) -> Option<Nanos> {
        let has_input = self.kernel.has_input() && !self.kernel.has_stopped();
        if has_input { Some(self.kernel.now()) } else { self.kernel.next_time() }
    }

    /// Runs the instant at `time`, and tells `observer` what happens in it.
    #[inline]
    pub fn run_instant(&mut self, time: Nanos, observer: &mut impl Observer) -> Result<()> {
        self.kernel.run_instant(time, observer).map_err(|fault| self.failure(&fault))
    }

    /// Runs the next instant that has work, and returns its time.
    pub fn step(&mut self) -> Result<Option<Nanos>> {
        self.check_stack()?;
        let time = self.next_time();
        // With no work this does nothing but repeat a model's error.
        self.instant(time.unwrap_or(self.kernel.now()))?;
        Ok(time)
    }

    /// Runs through the instant at `time`, unless a model ends the run before.
    pub fn run_until(&mut self, time: Nanos) -> Result<()> {
        let end = time.min(Nanos::MAX - 1);
        if end < self.kernel.now() {
            let (end, now) = (Readable(end), Readable(self.kernel.now()));
            return Err(Error::input(format!("cannot run until {end}, because the time is {now}"))
                .help("give a later time, or build the simulation again"));
        }
        self.check_stack()?;
        loop {
            let time = self.next_time().map_or(end, |next| next.min(end));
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

    /// The port or private item with this name.
    pub fn find(&self, name: &str) -> Result<ItemId> {
        self.names.find(self.kernel.design(), name)
    }

    /// The name of an item, as a trace has it.
    pub fn name_of(&self, id: ItemId) -> String {
        self.names.of(self.kernel.design(), id)
    }

    /// Each parameter of each model, with its full name and its value.
    pub fn parameters(&self) -> impl Iterator<Item = (String, &Parameter, &Value)> {
        let models = self.kernel.design().instances().iter().zip(&self.origins);
        models.flat_map(move |(instance, origin)| {
            origin.parameters.iter().zip(&origin.arguments).map(move |(parameter, value)| {
                let name = match self.names.is_lone {
                    true => parameter.name.clone(),
                    false => format!("{}.{}", instance.name, parameter.name),
                };
                (name, parameter, value)
            })
        })
    }

    /// The parameter that `--start-value` sets by this name.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        let all = Vec::from_iter(self.parameters());
        find_name(name, all.iter().map(|(name, ..)| &**name)).map(|index| all[index].1)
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
        let time = Duration::from_nanos(self.kernel.now());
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

    /// The error for a fault. That of a board is a device's, and so no model is at fault.
    #[cold]
    fn failure(&self, fault: &Fault) -> Error {
        let with_help = |error: Error| match &fault.help {
            Some(help) => error.help(help),
            None => error,
        };
        if let Some(device) =
            self.devices.iter().find(|it| Some(&it.text) == fault.instance.as_ref())
        {
            return with_help(device.error(format!("channel {fault}")));
        }
        let mut error = with_help(Error::model(fault.to_string()));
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

    fn typed<T: Data>(&self, name: &str) -> Result<ItemId> {
        let id = self.find(name)?;
        match self.kernel.design().item(id).ty {
            ty if ty == T::TYPE => Ok(id),
            ty => Err(Error::input(format!("`{name}` has the type {ty}, not {}", T::TYPE))),
        }
    }
}
