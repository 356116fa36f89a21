//! The discrete-event kernel, with the scheduling rules of IEEE 1666.
//!
//! Describe a system in a [`Design`], turn it into a [`Kernel`], and call
//! [`Kernel::run_instant`] for each time that [`Kernel::next_time`] gives. The kernel does no I/O,
//! reads no clock and keeps no global state. Processes run in [`Evaluator`]s, which it does not trust.
//!
//! # The order of simultaneous work
//!
//! An instant takes in outside input first, then the time-outs, notifications and clock edges that
//! are due, in the order in which they were set. Processes run in the order in which they became
//! runnable, grouped by evaluator. At time 0, and among those with the same static trigger, that is
//! the order of declaration.
//!
//! The jobs of tasks are activated, preempted and started, in that order, when an instant has no
//! other delta cycle to run. A job whose last segment ends at that instant has terminated by then.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod agenda;
mod bodies;
mod continuous;
mod design;
mod effects;
mod elaborate;
mod evaluator;
mod freeze;
mod kernel;
mod limits;
mod link;
mod nets;
mod observer;
mod queue;
mod state;
mod tasks;
mod timers;
mod validate;
mod wiring;

pub use design::{Design, Instance, ItemId};
pub use evaluator::{Evaluator, Failure, Fault};
pub use kernel::Kernel;
pub use limits::{Limits, OnFault};
pub use nets::NetId;
pub use observer::Observer;
pub use tasks::{
    CoreReport, ExpectedLoad, Job, Mark, Overrun, Policy, Processor, Protocol, Range, Resource,
    ScheduleReport, Slice, Task, TaskReport, TaskSettings,
};
pub use validate::{DEFAULT_CAPACITY, MAX_CAPACITY, check_name};
pub use wiring::{Mismatch, Side};

/// Stands for no process, event, timer or body in an index.
const NONE: u32 = u32::MAX;

/// The writer of what comes from outside the simulation, or from a clock.
const OUTSIDE: u32 = u32::MAX - 1;
