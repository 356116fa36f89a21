//! What runs processes for the kernel, and how it can fail.

use std::fmt;
use tactus_abi::packed::{Reply, Round};
use tactus_abi::{Nanos, Readable};

/// Runs the processes of one or more instances: a sandbox, or native code.
pub trait Evaluator {
    /// Takes in the round's updates, runs its processes in order, and returns their effects.
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure>;

    /// It has failed, under [`OnFault::Continue`](crate::OnFault). If it returns true, the run goes
    /// on without it, and it is not called again.
    fn freeze(&mut self, _fault: &Fault) -> bool {
        false
    }
}

impl<E: Evaluator + ?Sized> Evaluator for Box<E> {
    #[inline]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        (**self).evaluate(round)
    }

    fn freeze(&mut self, fault: &Fault) -> bool {
        (**self).freeze(fault)
    }
}

/// Why an evaluator cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The process that was running, by the evaluator's own number.
    pub process: Option<u32>,
    /// What happened.
    pub message: String,
    /// The fix, if one is known.
    pub help: Option<String>,
}

impl Failure {
    /// A failure of no particular process.
    pub fn new(message: impl Into<String>) -> Self {
        Self { process: None, message: message.into(), help: None }
    }

    /// Names the process that was running.
    pub fn in_process(mut self, process: u32) -> Self {
        self.process = Some(process);
        self
    }

    /// Gives the fix.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

/// What ended a run: a [`Failure`] with its place and time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The simulated time.
    pub time: Nanos,
    /// The index of the evaluator at fault, if it is one alone.
    pub evaluator: Option<usize>,
    /// The instance at fault, if it is one alone.
    pub instance: Option<String>,
    /// Its process, if that is known.
    pub process: Option<String>,
    /// What happened. It may hold a model's text, unescaped.
    pub message: String,
    /// The fix, if one is known.
    pub help: Option<String>,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(instance) = &self.instance {
            write!(f, "`{instance}` failed ")?;
        }
        if let Some(process) = &self.process {
            write!(f, "in process `{process}` ")?;
        }
        write!(f, "at {}: {}", Readable(self.time), self.message)
    }
}

impl std::error::Error for Fault {}
