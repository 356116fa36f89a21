//! A simulation that a program steps and inspects.

use crate::boards::BoardSpec;
use crate::channels::ChannelSpec;
use crate::evaluator::AnyEvaluator;
use crate::factory::{HostFactory, Purpose};
use crate::run::Stimulated;
use crate::{Remote, Settings, System};
use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::{Data, Item, Printable, ValueRef, nanos};
use tactus_channels::Plan;
use tactus_engine::{Engine, Message, Plugins};
use tactus_error::Result;

/// A system that is ready to run, or is running. It starts before the instant at time 0.
///
/// Stepping is unpaced, and reads and writes no file. Ports are named as in a trace.
pub struct Simulation {
    pub(crate) engine: Engine<AnyEvaluator>,
    pub(crate) settings: Settings,
    /// The system file, if there is one.
    pub(crate) path: Option<PathBuf>,
    /// What no output may replace.
    pub(crate) files_read: Vec<PathBuf>,
    /// What the stimulus drives, once it has been checked.
    pub(crate) stimulated: Stimulated,
    pub(crate) boards: Vec<BoardSpec>,
    pub(crate) channels: Vec<ChannelSpec>,
    pub(crate) plan: Plan,
    /// The open devices of a run that has ended.
    pub(crate) devices: Option<Box<tactus_channels::Bridge>>,
    pub(crate) remote: Option<Remote>,
    /// What a live page shows.
    pub(crate) capture: Option<tactus_report::Capture>,
}

/// A sandbox that failed, and that the run went on without.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frozen {
    /// All the instances that it held.
    pub instances: Vec<String>,
    /// The simulated time of the failure.
    pub time: Duration,
    /// What happened. It may hold a model's text, unescaped.
    pub error: String,
}

impl Simulation {
    /// Builds a system, with the plugins that earlier builds of it have loaded.
    pub(crate) fn new(system: &System, plugins: &mut Plugins, purpose: Purpose) -> Result<Self> {
        let plan = system.plan()?;
        let mut factory = HostFactory::new(system, plugins, purpose);
        let engine = Engine::build(&system.describe(), &mut factory)?;
        Ok(Self {
            engine,
            settings: Settings { stop_time: factory.stop_time, ..system.settings.clone() },
            path: system.description.path.clone(),
            files_read: system.files_read(),
            stimulated: Stimulated::default(),
            boards: system.boards.clone(),
            channels: system.channels.clone(),
            plan,
            devices: None,
            remote: None,
            capture: None,
        })
    }

    /// The time of the last instant.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.engine.kernel.now())
    }

    /// The time of the next instant that has work, if there is one.
    pub fn next_time(&self) -> Option<Duration> {
        self.engine.next_time().map(Duration::from_nanos)
    }

    /// Whether a model has ended the run, or failed.
    pub fn has_stopped(&self) -> bool {
        self.engine.kernel.has_stopped()
    }

    /// How many times a process has run.
    pub fn activations(&self) -> u64 {
        self.engine.kernel.activations()
    }

    /// Runs the next instant that has work, and returns its time.
    pub fn step(&mut self) -> Result<Option<Duration>> {
        Ok(self.engine.step()?.map(Duration::from_nanos))
    }

    /// Runs through the instant at `time`, unless a model ends the run before.
    pub fn run_until(&mut self, time: Duration) -> Result<()> {
        self.engine.run_until(nanos(time))
    }

    /// Every port's name and declaration.
    pub fn ports(&self) -> impl Iterator<Item = (String, &Item)> {
        self.engine.ports()
    }

    /// The value of a port or a private signal.
    pub fn get<T: Data>(&self, name: &str) -> Result<T> {
        self.engine.get(name)
    }

    /// The same, in its stored form.
    pub fn value(&self, name: &str) -> Result<ValueRef<'_>> {
        self.engine.value(name)
    }

    /// Gives input at the present time, which the next step takes in: sets a free input, drives
    /// a line, adds to a FIFO, or notifies an event (with `true`).
    pub fn set<T: Data>(&mut self, name: &str, value: T) -> Result<()> {
        self.engine.set(name, value)
    }

    /// The same, from the stored form.
    pub fn set_value(&mut self, name: &str, value: ValueRef<'_>) -> Result<()> {
        self.engine.set_value(name, value)
    }

    /// Keeps every change of a port or private signal from now on, for [`changes`](Self::changes).
    pub fn watch(&mut self, name: &str) -> Result<()> {
        self.engine.watch(name)
    }

    /// Takes the changes of a watched item since the last call, those of each delta cycle included.
    /// Ports that are wired together share one list.
    pub fn changes<T: Data>(&mut self, name: &str) -> Result<Vec<(Duration, T)>> {
        self.engine.changes(name)
    }

    /// Takes the lines that models have logged since the last call, at most 100,000.
    pub fn messages(&mut self) -> Vec<Message> {
        self.engine.messages()
    }

    /// The sandboxes that have failed so far, under [`OnFault::Continue`](tactus_kernel::OnFault).
    pub fn frozen(&self) -> Vec<Frozen> {
        let instances = self.engine.kernel.design().instances();
        let frozen = self.engine.kernel.frozen().iter().map(|fault| {
            let held = instances.iter().filter(|instance| instance.evaluator == fault.evaluator);
            Frozen {
                instances: held.map(|instance| instance.name.clone()).collect(),
                time: Duration::from_nanos(fault.time),
                error: fault.to_string(),
            }
        });
        frozen.collect()
    }
}

impl Frozen {
    pub(crate) fn warning(&self) -> String {
        let (names, error) = (tactus_error::one_of(&self.instances), Printable(&self.error));
        match self.instances.len() {
            1 => format!("the run went on without {names}, because {error}"),
            _ => format!(
                "the run went on without {names}, because {error}; they share a sandbox, \
                 and `isolate = true` gives an instance its own"
            ),
        }
    }
}
