//! Holds a sandbox to its limits, and says in plain words why a call failed.

use crate::engine::{STACK, TICK};
use crate::{Limits, Log, Size, log};
use tactus_abi::{Level, Readable, nanos};
use tactus_kernel::Failure;
use wasmtime::{Engine, ResourceLimiter, Store, Trap, UpdateDeadline};

/// The elements of all tables together.
const MAX_TABLE: usize = 1 << 20;

/// How many checks a call may outlast once the run has been asked to end.
const GRACE_TICKS: u32 = 5;

/// The data of a sandbox's store.
pub struct Guard {
    /// Counts calls. A check that sees the same count as the last one is in the same call.
    pub calls: u64,
    checked_call: u64,
    ticks: u32,
    limits: Limits,
    memory: usize,
    table: usize,
    log: Log,
    sandbox: usize,
    /// Why the host ended the call.
    verdict: Option<Failure>,
}

impl Guard {
    pub fn store(engine: &Engine, limits: Limits, log: Log, sandbox: usize) -> Store<Self> {
        let (calls, checked_call, ticks, memory, table) = (1, 0, 0, 0, 0);
        let guard =
            Self { calls, checked_call, ticks, limits, memory, table, log, sandbox, verdict: None };
        let mut store = Store::new(engine, guard);
        store.limiter(|guard| guard);
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|mut store| store.data_mut().check_time());
        store
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    pub fn log(&self, process: u32, level: Level, text: &[u8]) {
        self.log.add(self.sandbox, process, level, text);
    }

    pub fn fail(&mut self, process: u32, text: &[u8]) -> wasmtime::Error {
        if self.log.is_veiled() {
            let failure = Failure::new("it gave a reason, which its seal keeps private");
            let help = "send its publisher the parameters and inputs of this run";
            return self.refuse(failure.help(help).in_process(process));
        }
        self.refuse(Failure::new(log::shorten(text)).in_process(process))
    }

    /// The failure behind the error of a call.
    #[cold]
    pub fn explain(&mut self, error: &wasmtime::Error) -> Failure {
        self.verdict.take().unwrap_or_else(|| match error.downcast_ref() {
            Some(Trap::StackOverflow) => {
                Failure::new(format!("it used more than its {} of stack", Size(STACK as u64)))
                    .help("look for recursion that does not end")
            }
            Some(Trap::MemoryOutOfBounds) => Failure::new("it reached outside its memory")
                .help("look for recursion that does not end, or a large array on the stack"),
            Some(Trap::UnreachableCodeReached) => Failure::new("it aborted, and gave no message"),
            _ => Failure::new(error.root_cause().to_string()),
        })
    }

    fn refuse(&mut self, failure: Failure) -> wasmtime::Error {
        let error = wasmtime::Error::msg(failure.message.clone());
        self.verdict = Some(failure);
        error
    }

    /// Checks are counted rather than timed, so a suspended process is not held against a model.
    fn check_time(&mut self) -> wasmtime::Result<UpdateDeadline> {
        let is_same_call = std::mem::replace(&mut self.checked_call, self.calls) == self.calls;
        self.ticks = if is_same_call { self.ticks.saturating_add(1) } else { 0 };
        let endless = "look for a loop that has no `.await`";
        if TICK * self.ticks >= self.limits.call_time {
            let limit = Readable(nanos(self.limits.call_time));
            let failure = Failure::new(format!("it ran for over {limit} without waiting"));
            let raise = "if it does end, raise `call_time` under [limits] in a system file";
            return Err(self.refuse(failure.help(format!("{endless}; {raise}"))));
        }
        if self.ticks >= GRACE_TICKS && self.log.is_interrupted() {
            let failure = Failure::new("it was still busy when the run was interrupted");
            return Err(self.refuse(failure.help(endless)));
        }
        Ok(UpdateDeadline::Continue(1))
    }
}

impl ResourceLimiter for Guard {
    fn memory_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.memory = self.memory.saturating_add(to - from);
        if self.memory as u64 <= self.limits.memory.0 {
            return Ok(true);
        }
        let failure =
            Failure::new(format!("it needs more than its {} of memory", self.limits.memory));
        let help =
            "look for a list that only grows, or raise `memory` under [limits] in a system file";
        Err(self.refuse(failure.help(help)))
    }

    fn table_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.table = self.table.saturating_add(to - from);
        if self.table <= MAX_TABLE {
            return Ok(true);
        }
        Err(self.refuse(Failure::new(format!("its tables need more than {MAX_TABLE} elements"))))
    }

    fn instances(&self) -> usize {
        64
    }

    fn tables(&self) -> usize {
        16
    }

    fn memories(&self) -> usize {
        4
    }
}
