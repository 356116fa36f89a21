//! Processors, task settings and shared resources: as a user gives them, and what comes of them.

mod apply;
mod file;
mod load;
mod schedule;
mod write;

pub(crate) use apply::apply;
pub(crate) use file::{read, read_model, read_run};
pub use schedule::Schedule;
use tactus_abi::{FromText, Problem, from_str_by_text, problem};
pub(crate) use write::{write, write_model};

use crate::given::Given;
use crate::{ModelSpec, System};
use std::fmt::{self, Display};
use std::path::PathBuf;
use tactus_error::suggest;
use tactus_kernel::Overrun;

const CPU: &[&str] =
    &["policy", "cores", "partitioned", "speed", "context_switch", "ideal", "overrun", "on_miss"];

const TASK: &[&str] = &[
    "cpu",
    "core",
    "period",
    "offset",
    "priority",
    "deadline",
    "execution",
    "logical_time",
    "preemptive",
    "interrupt",
    "after",
    "overrun",
    "on_miss",
];

const RESOURCE: &[&str] = &["members", "protocol"];

/// The settings of a run that concern tasks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scheduling {
    /// A CSV file with a row per finished job.
    pub jobs_file: Option<PathBuf>,
    /// A JSON file with the schedule, which Perfetto opens.
    pub schedule_file: Option<PathBuf>,
    /// What a release does while the last job is unfinished, unless a processor or task says.
    pub overrun: Overrun,
    /// What a missed deadline does, unless a processor or task says.
    pub on_miss: OnMiss,
    /// Makes every processor ideal, so that jobs take no time.
    pub ideal: bool,
}

/// What a missed deadline does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnMiss {
    /// It is counted, and the run goes on.
    #[default]
    Count,
    /// It ends the run, as a model's failure does.
    Fail,
}

impl Display for OnMiss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["count", "fail"][*self as usize])
    }
}

from_str_by_text!(OnMiss);

impl FromText for OnMiss {
    fn from_text(text: &str) -> Result<Self, Problem> {
        choose(text, &[Self::Count, Self::Fail])
    }
}

/// Reads `queue`, `skip` or `abort`.
pub fn parse_overrun(text: &str) -> Result<Overrun, String> {
    Ok(overrun(text)?)
}

fn overrun(text: &str) -> Result<Overrun, Problem> {
    choose(text, Overrun::ALL)
}

/// The choice with this name, in any letter case and with any separator.
fn choose<T: Copy + Display>(text: &str, choices: &[T]) -> Result<T, Problem> {
    let name = text.trim().to_lowercase().replace(['_', ' '], "-");
    choices.iter().copied().find(|choice| choice.to_string() == name).ok_or_else(|| {
        let help = suggest(&name, "choices", choices.iter().map(T::to_string));
        problem!("`{text}` is not a choice here", "{help}")
    })
}

/// The keys of a processor, a task or a shared resource, as a system file has them.
#[derive(Clone, Debug)]
pub struct Keys {
    name: Given,
    values: Vec<(Given, Given)>,
}

impl Keys {
    /// Sets a key, or adds to a key that takes a list. Errors show when the system is built.
    pub fn set(&mut self, key: &str, value: impl Display) -> &mut Self {
        self.values.push((Given::new(key), Given::new(value)));
        self
    }

    fn add<'a>(list: &'a mut Vec<Self>, name: &str) -> &'a mut Self {
        list.push_mut(Self { name: Given::new(name), values: Vec::new() })
    }
}

/// The tables `[cpu.NAME]` and `[resource.NAME]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Platform {
    cpus: Vec<Keys>,
    resources: Vec<Keys>,
    /// The system is built only to measure execution times.
    is_trial: bool,
}

/// Where an instance's tasks run, and what is set in place of what they declare.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mapping {
    /// `cpu` and `core`, for all of its tasks.
    shared: Vec<(Given, Given)>,
    tasks: Vec<Keys>,
}

impl System {
    /// Adds a processor, with the keys of `[cpu.NAME]`.
    pub fn add_cpu(&mut self, name: &str) -> &mut Keys {
        Keys::add(&mut self.platform.cpus, name)
    }

    /// Adds a shared resource, with the keys of `[resource.NAME]`.
    pub fn add_resource(&mut self, name: &str) -> &mut Keys {
        Keys::add(&mut self.platform.resources, name)
    }
}

impl ModelSpec {
    /// Puts the instance's tasks on a processor. By default they have one of their own.
    pub fn cpu(&mut self, name: &str) -> &mut Self {
        self.mapping.shared.push((Given::new("cpu"), Given::new(name)));
        self
    }

    /// Overrides a task's settings, with the keys of `[model.NAME.task.TASK]`.
    pub fn task(&mut self, name: &str) -> &mut Keys {
        Keys::add(&mut self.mapping.tasks, name)
    }
}
