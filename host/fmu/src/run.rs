//! A kernel whose ports are an FMU's variables.

use crate::logger::{Logger, Status};
use tactus::bundle::{Interface, Started};
use tactus_abi::{Item, Level, Nanos, Printable, Readable, Value, ValueRef};
use tactus_error::{Error, Result};
use tactus_fmi_export::variables::{Causality, Meaning, Variable};
use tactus_kernel::{Fault, ItemId, Kernel, NetId, Observer};
use tactus_sandbox::{Log, Sandbox};

pub struct Run {
    pub kernel: Kernel<Sandbox>,
    pub log: Log,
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
        Started { kernel, log, interface, items }: Started,
        described: &Interface,
        variables: &[Variable],
        is_interrupt: impl Fn(&Variable) -> bool,
    ) -> Result<Self> {
        let shape = |port: &Item| (port.name.clone(), port.ty, port.role);
        if !interface.ports.iter().map(shape).eq(described.ports.iter().map(shape)) {
            return Err(Error::input(
                "these parameters give the model other ports than the FMU has",
            )
            .help("export it again with them, as `host export --start-value NAME=VALUE`"));
        }
        let mut run = Self { kernel, log, watcher: Watcher::default(), items };
        for output in variables.iter().filter(|it| it.causality == Causality::Output) {
            let is_interrupt = is_interrupt(output);
            if is_interrupt || output.meaning != Meaning::Signal {
                let index = run.kernel.watch(run.items[output.source]).index();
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
        let net = || &self.watcher.nets[self.kernel.net(item).index()];
        let value = match variable.meaning {
            Meaning::Sent | Meaning::Notified => Some(ValueRef::Word(net().count)),
            Meaning::Latest => net().latest.as_ref().map(Value::as_ref),
            _ => self.kernel.value(item),
        };
        value.unwrap_or_else(|| variable.start.as_ref())
    }

    #[inline]
    pub fn input(&mut self, variable: &Variable, value: ValueRef<'_>) -> Result<()> {
        self.kernel.input(self.items[variable.source], value).map_err(Error::input)
    }

    #[inline]
    pub fn instant(&mut self, time: Nanos, logger: &Logger) -> Result<()> {
        let result = self.kernel.run_instant(time, &mut self.watcher);
        if self.log.has_lines() {
            self.pass_on_lines(logger);
        }
        result.map_err(failure)
    }

    #[cold]
    fn pass_on_lines(&self, logger: &Logger) {
        let now = self.kernel.now();
        for line in self.log.take(now) {
            let from = self.kernel.process(line.sandbox, line.process);
            let from = from.map(|(instance, process)| format!("{}.{process}: ", instance.name));
            let (from, text) = (from.unwrap_or_default(), Printable(&line.text));
            let status = if line.level <= Level::Warning { Status::Warning } else { Status::Ok };
            if logger.is_on() || line.level == Level::Error {
                logger.say(status, &format!("[{}] {}: {from}{text}", Readable(now), line.level));
            }
        }
    }
}

#[cold]
fn failure(fault: Fault) -> Error {
    fault.help.iter().fold(Error::model(fault.to_string()), Error::help)
}
