//! A kernel whose ports are an FMU's variables.

use crate::logger::{Logger, Status};
use tactus_abi::{Item, Level, Nanos, Value, ValueRef};
use tactus_engine::{Engine, Interface};
use tactus_error::{Error, Result};
use tactus_fmi::variables::{Causality, Meaning, Variable};
use tactus_kernel::{ItemId, NetId, Observer};
use tactus_sandbox::Sandbox;

pub struct Run {
    pub engine: Engine<Sandbox>,
    pub watcher: Watcher,
    /// The item of each port.
    items: Vec<ItemId>,
}

/// Notes interrupts, and what passes through FIFOs and events.
#[derive(Default)]
pub struct Watcher {
    /// An interrupt has changed since this was cleared.
    pub is_interrupted: bool,
    nets: Vec<Net>,
}

#[derive(Clone, Default)]
struct Net {
    is_interrupt: bool,
    is_fifo: bool,
    count: u64,
    latest: Option<Value>,
}

impl Observer for Watcher {
    #[inline]
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        let Some(net) = self.nets.get_mut(net.index()) else { return };
        self.is_interrupted |= net.is_interrupt;
        net.count += 1;
        if net.is_fifo {
            net.latest.get_or_insert(Value::Word(0)).assign(value);
        }
    }
}

impl Run {
    /// `described` is the interface that the variables come from.
    pub fn new(
        engine: Engine<Sandbox>,
        described: &Interface,
        variables: &[Variable],
        is_interrupt: impl Fn(&Variable) -> bool,
    ) -> Result<Self> {
        let (interface, items) = engine.interface();
        let shape = |port: &Item| (port.name.clone(), port.ty, port.role);
        if !interface.ports.iter().map(shape).eq(described.ports.iter().map(shape)) {
            return Err(Error::input(
                "these parameters give the model other ports than the FMU has",
            )
            .help("export it again with them, as `host export --start-value NAME=VALUE`"));
        }
        let mut run = Self { engine, watcher: Watcher::default(), items };
        for output in variables.iter().filter(|it| it.causality == Causality::Output) {
            let is_interrupt = is_interrupt(output);
            if is_interrupt || output.meaning != Meaning::Signal {
                let index = run.engine.kernel.watch(run.items[output.source]).index();
                let nets = &mut run.watcher.nets;
                nets.resize(nets.len().max(index + 1), Net::default());
                nets[index].is_interrupt |= is_interrupt;
                nets[index].is_fifo |= output.meaning == Meaning::Latest;
            }
        }
        Ok(run)
    }

    #[inline]
    pub fn output<'a>(&'a self, variable: &'a Variable) -> ValueRef<'a> {
        let item = self.items[variable.source];
        let net = || &self.watcher.nets[self.engine.kernel.net(item).index()];
        let value = match variable.meaning {
            Meaning::Sent | Meaning::Notified => Some(ValueRef::Word(net().count)),
            Meaning::Latest => net().latest.as_ref().map(Value::as_ref),
            _ => self.engine.kernel.value(item),
        };
        value.unwrap_or_else(|| variable.start.as_ref())
    }

    #[inline]
    pub fn input(&mut self, variable: &Variable, value: ValueRef<'_>) -> Result<()> {
        self.engine.kernel.input(self.items[variable.source], value).map_err(Error::input)
    }

    #[inline]
    pub fn instant(&mut self, time: Nanos, logger: &Logger) -> Result<()> {
        let result = self.engine.run_instant(time, &mut self.watcher);
        if self.engine.log.has_lines() {
            self.pass_on_lines(logger);
        }
        result
    }

    #[cold]
    fn pass_on_lines(&mut self, logger: &Logger) {
        for message in self.engine.messages() {
            let status = if message.level <= Level::Warning { Status::Warning } else { Status::Ok };
            if logger.is_on() || message.level == Level::Error {
                logger.say(status, &message.to_string());
            }
        }
    }
}
