//! What a plugin declares about its models: the `types` interface of the WIT.

use crate::{Bounds, Logic, Nanos, Period, Problem, Type, Value, ValueRef, problem};
use std::fmt;

/// A plugin and the models that it holds.
#[derive(Clone, Debug, PartialEq)]
pub struct PluginInfo {
    /// The plugin's name.
    pub name: String,
    /// The plugin's own version.
    pub version: String,
    /// Instances share no state, so several may share a sandbox.
    pub instances_apart: bool,
    /// The kinds of model.
    pub models: Vec<ModelInfo>,
}

/// A kind of model.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelInfo {
    /// The model's name.
    pub name: String,
    /// What the model is, in its author's words.
    pub doc: String,
    /// Its settings.
    pub parameters: Vec<Parameter>,
}

/// A setting that is fixed when an instance is created.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// The parameter's name.
    pub name: String,
    /// What it means.
    pub doc: String,
    /// Its unit, or empty.
    pub unit: String,
    /// Its type.
    pub ty: Type,
    /// Without a default, the user must give a value.
    pub default: Option<Value>,
    /// The least value allowed.
    pub min: Option<Value>,
    /// The greatest value allowed.
    pub max: Option<Value>,
}

impl Parameter {
    /// Its range.
    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.min.clone(), max: self.max.clone() }
    }

    /// Reads a value that a user gave, and checks it against the type and the range.
    pub fn read(&self, text: &str) -> Result<Value, Problem> {
        let value = self.ty.read(text, &self.unit);
        let value = value.map_err(|problem| problem.within(format_args!("`{}`", self.name)))?;
        self.check(value.as_ref()).map(|()| value)
    }

    /// Checks that `value` is within the range.
    pub fn check(&self, value: ValueRef<'_>) -> Result<(), Problem> {
        self.bounds().check(&self.name, self.ty, value)
    }
}

/// What one instance is made of, with its sub-modules flattened.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Structure {
    /// Ports and private items.
    pub items: Vec<Item>,
    /// Methods, threads and tasks.
    pub processes: Vec<Process>,
}

/// A port, or a private signal, line, event, FIFO or clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    /// The name within the instance.
    pub name: String,
    /// What it means.
    pub doc: String,
    /// Its unit, or empty.
    pub unit: String,
    /// Which way it faces.
    pub role: Role,
    /// How it behaves.
    pub kind: ItemKind,
    /// The type of its values. An event's is `Bool`.
    pub ty: Type,
    /// The declared start value.
    pub start: Option<Value>,
}

impl Item {
    /// The declared start value, or the one that follows from the kind and type.
    pub fn start_value(&self) -> Value {
        self.start.clone().unwrap_or_else(|| match self.kind {
            ItemKind::Line => self.ty.filled(Logic::Z),
            _ => self.ty.initial(),
        })
    }
}

/// Which way an item faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A port that the model reads.
    Input,
    /// A port that the model writes.
    Output,
    /// A port to a resolved line.
    InOut,
    /// Not a port.
    Private,
}

/// How an item behaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ItemKind {
    /// Holds a value. A write shows in the next delta cycle.
    Signal,
    /// A signal whose value is resolved from all that drive it.
    Line,
    /// Wakes the processes that wait for it.
    Event,
    /// A queue of that capacity, or of the host's choice for 0.
    Fifo(u32),
    /// A boolean signal that the kernel drives.
    Clock(ClockSpec),
}

/// A clock, which starts low.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClockSpec {
    /// The time from one rising edge to the next.
    pub period: Period,
    /// The time of the first rising edge.
    pub offset: Nanos,
    /// The part of the period spent high.
    pub duty: f64,
}

impl ClockSpec {
    /// The time from a rising edge to the falling one, if that leaves both phases 1 ns or more.
    pub fn high_time(&self) -> Result<Nanos, String> {
        Ok(self.check()?)
    }

    /// As [`high_time`](Self::high_time), with the cause and the fix of an error kept apart.
    pub fn check(&self) -> Result<Nanos, Problem> {
        let (numerator, denominator) = self.period.ratio();
        let high = (numerator as f64 / denominator as f64 * self.duty).round() as Nanos;
        if high >= 1 && high < numerator / denominator {
            return Ok(high);
        }
        let Self { period, duty, .. } = self;
        Err(problem!(
            "a clock of period {period} and duty {duty} is high or low for under 1ns",
            "give a period of 2ns or more and a duty between 0 and 1"
        ))
    }
}

/// A method, thread or task.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    /// The name within the instance.
    pub name: String,
    /// How it runs.
    pub kind: ProcessKind,
    /// Whether a method or thread runs at time 0 without a trigger.
    pub initialize: bool,
    /// Its static sensitivity.
    pub sensitivity: Vec<Trigger>,
}

/// How a process runs.
#[derive(Clone, Debug, PartialEq)]
pub enum ProcessKind {
    /// Runs to its end each time it is triggered.
    Method,
    /// Runs once, and suspends at each wait.
    Thread,
    /// Runs in jobs on a simulated processor.
    Task(TaskSpec),
}

/// When a task is released, and how urgent it is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TaskSpec {
    /// The sensitivity releases jobs too, with or without a period.
    pub period: Option<Period>,
    /// The time of the first periodic release.
    pub offset: Nanos,
    /// 0 is the highest.
    pub priority: u32,
    /// From the release. Without one, the period.
    pub deadline: Option<Nanos>,
    /// The processor time that a job is expected to take. It serves only to check the load.
    pub execution: Option<Nanos>,
    /// With one, a job reads its inputs at its release, and its outputs show this much later.
    pub logical_time: Option<Nanos>,
    /// Only an interrupt handler can take the core from a job that has started.
    pub non_preemptive: bool,
    /// An interrupt handler outranks every other task, under any policy.
    pub interrupt: bool,
    /// The tasks of the same structure that precede it, by name.
    pub after: Vec<String>,
    /// The names of the resources that its jobs may lock.
    pub resources: Vec<String>,
}

/// Something to wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trigger {
    /// The item's number.
    pub item: u32,
    /// What must happen to it.
    pub edge: Edge,
}

/// What can happen to an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// A signal or line changed, an event was notified, or a FIFO received something.
    Changed,
    /// A boolean or logic value became 1.
    Rising,
    /// A boolean or logic value became 0.
    Falling,
    /// Something was taken out of a FIFO.
    Taken,
}

impl Edge {
    /// Every edge, in the order of their codes.
    pub const ALL: [Self; 4] = [Self::Changed, Self::Rising, Self::Falling, Self::Taken];
}

/// How much a log line matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Something went wrong.
    Error,
    /// Something may be wrong.
    Warning,
    /// News.
    Info,
    /// Detail for the model's author.
    Debug,
}

impl Level {
    /// Every level, in the order of their codes.
    pub const ALL: [Self; 4] = [Self::Error, Self::Warning, Self::Info, Self::Debug];
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["error", "warning", "info", "debug"][*self as usize])
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["input", "output", "inout", "private"][*self as usize])
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["changed", "rising", "falling", "taken"][*self as usize])
    }
}

impl fmt::Display for ItemKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Signal => "signal",
            Self::Line => "line",
            Self::Event => "event",
            Self::Fifo(_) => "FIFO",
            Self::Clock(_) => "clock",
        })
    }
}

impl fmt::Display for ProcessKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Method => "method",
            Self::Thread => "thread",
            Self::Task(_) => "task",
        })
    }
}
