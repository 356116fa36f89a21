//! The keys of processors, tasks and shared resources. The engine checks their values.

use crate::values::choose;
use crate::{Setting, SourcedText};
use std::fmt::{self, Display};
use tactus_abi::{FromText, Problem, from_str_by_text};

/// The keys of `[cpu.NAME]`.
pub const CPU: &[&str] =
    &["policy", "cores", "partitioned", "speed", "context_switch", "ideal", "overrun", "on_miss"];

/// The keys of `[model.NAME.task.TASK]`.
pub const TASK: &[&str] = &[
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

/// The keys of `[resource.NAME]`.
pub const RESOURCE: &[&str] = &["members", "protocol"];

/// The keys among those that take a list.
pub(crate) const LISTS: &[&str] = &["after", "members"];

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

/// The keys of a processor, a task or a shared resource, as a system file has them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableKeys {
    #[doc(hidden)]
    pub name: SourcedText,
    #[doc(hidden)]
    pub values: Vec<Setting>,
}

impl TableKeys {
    /// Sets a key, or adds to a key that takes a list. Errors show when the system is built.
    pub fn set(&mut self, key: &str, value: impl Display) -> &mut Self {
        self.values.push((SourcedText::new(key), SourcedText::new(value)));
        self
    }

    /// Adds a table with no keys yet to a list.
    #[doc(hidden)]
    pub fn add<'a>(list: &'a mut Vec<Self>, name: &str) -> &'a mut Self {
        list.push_mut(Self { name: SourcedText::new(name), values: Vec::new() })
    }
}
