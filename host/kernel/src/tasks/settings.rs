//! What a user can choose about processors, tasks and resources.

use std::fmt;
use tactus_abi::{Nanos, Problem, Readable, TaskSpec, problem};

/// A simulated processor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Processor {
    /// Its name in the system.
    pub name: String,
    /// Which ready job runs. Fixed priority by default.
    pub policy: Policy,
    /// From 1, the default, to [`Processor::MAX_CORES`].
    pub cores: u32,
    /// Each task stays on one core. By default the cores share one ready queue.
    pub partitioned: bool,
    /// Execution times are divided by this. It is 1 by default.
    pub speed: f64,
    /// What a core spends before each start or resumption of a job, 0 by default.
    pub context_switch: Nanos,
    /// Jobs and context switches take no time.
    pub ideal: bool,
}

impl Processor {
    /// The most cores of one processor.
    pub const MAX_CORES: u32 = 256;

    /// A processor with the default settings.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            policy: Policy::FixedPriority,
            cores: 1,
            partitioned: false,
            speed: 1.0,
            context_switch: 0,
            ideal: false,
        }
    }

    /// Finds what [`Design::add_processor`](crate::Design::add_processor) would refuse.
    pub fn check(&self) -> Result<(), Problem> {
        let (cores, most, speed) = (self.cores, Self::MAX_CORES, self.speed);
        if !(1..=most).contains(&cores) {
            Err(problem!("a processor cannot have {cores} cores", "give 1 to {most}"))
        } else if !(speed > 0.0 && speed.is_finite()) {
            Err(problem!(
                "{speed} is not a speed",
                "give a number above 0, like 2 for twice as fast"
            ))
        } else {
            Ok(())
        }
    }
}

/// Which ready job runs. Of equally urgent jobs the one released first does, and none preempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// The lowest priority number.
    FixedPriority,
    /// The shortest period. A task without one goes by its deadline.
    RateMonotonic,
    /// The shortest relative deadline.
    DeadlineMonotonic,
    /// The earliest absolute deadline.
    Edf,
}

impl Policy {
    /// Every policy.
    pub const ALL: &[Self] =
        &[Self::FixedPriority, Self::RateMonotonic, Self::DeadlineMonotonic, Self::Edf];
}

/// What a release does while the task's last job is unfinished.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overrun {
    /// The new job waits its turn.
    #[default]
    Queue,
    /// No new job is made.
    Skip,
    /// The unfinished job is dropped for the new one.
    Abort,
}

impl Overrun {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Queue, Self::Skip, Self::Abort];
}

/// What holding a resource does to a job's urgency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// It is at once as urgent as the most urgent task that may lock the resource.
    #[default]
    Ceiling,
    /// It is as urgent as the most urgent job that waits for the resource.
    Inheritance,
    /// Nothing, which allows unbounded priority inversion.
    None,
}

impl Protocol {
    /// Every protocol.
    pub const ALL: &[Self] = &[Self::Ceiling, Self::Inheritance, Self::None];
}

/// How one task is scheduled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TaskSettings {
    /// What its model declared, or the user in its place. The two lists of names cannot be changed.
    pub spec: TaskSpec,
    /// An index into [`Design::processors`](crate::Design::processors). Without one, the task runs
    /// on a default processor that belongs to its instance.
    pub processor: Option<usize>,
    /// Its core on a partitioned processor. Without one, the core with the least expected load.
    pub core: Option<u32>,
    /// What a release does while its last job is unfinished.
    pub overrun: Overrun,
    /// A missed deadline ends the run with a fault.
    pub fail_on_miss: bool,
}

impl TaskSettings {
    /// The relative deadline: the declared one or the period, and no more than the logical time.
    pub fn deadline(&self) -> Option<Nanos> {
        let spec = &self.spec;
        let deadline = spec.deadline.or(spec.period.map(|period| period.times(1)));
        deadline.into_iter().chain(spec.logical_time).min()
    }

    pub(super) fn check(&self, processors: &[Processor]) -> Result<(), Problem> {
        let spec = &self.spec;
        if spec.deadline == Some(0) || spec.logical_time == Some(0) {
            return Err(Problem::new("a deadline or logical time cannot be 0", "give 1ns or more"));
        }
        if let (Some(time), Some(period)) = (spec.logical_time, spec.period)
            && time > period.times(1)
        {
            let time = Readable(time);
            return Err(problem!(
                "the logical time, {time}, is longer than the period",
                "give {period} or less"
            ));
        }
        let missing = || "its processor does not exist".to_owned();
        let processor = self.processor.map(|index| processors.get(index).ok_or_else(missing));
        match (self.core, processor.transpose()?) {
            (None, _) => Ok(()),
            (Some(core), Some(Processor { name, cores, .. })) if core >= *cores => {
                let last = cores - 1;
                Err(problem!("`{name}` has no core {core}", "give 0 to {last}"))
            }
            (Some(_), Some(processor)) if processor.partitioned || processor.cores == 1 => Ok(()),
            (Some(_), _) => Err(problem!(
                "only a partitioned processor keeps a task on one core",
                "put the task on a `cpu` that has `partitioned = true`"
            )),
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["fixed-priority", "rate-monotonic", "deadline-monotonic", "edf"][*self as usize])
    }
}

impl fmt::Display for Overrun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["queue", "skip", "abort"][*self as usize])
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["ceiling", "inheritance", "none"][*self as usize])
    }
}
