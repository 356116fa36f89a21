//! Holds a sandbox to its limits, and says in plain words why a call failed.

use crate::engine::{self, TICK};
use crate::wasi::Wasi;
use crate::{Limits, Log, log};
use std::collections::BTreeMap;
use tactus_abi::{Bounds, Level, Readable, Value, nanos};
use tactus_kernel::Failure;
use wasmtime::{Engine, ResourceLimiter, Result, Store, Trap, UpdateDeadline};

/// How many checks a call may outlast once the run has been asked to end.
const GRACE_TICKS: u32 = 5;

/// Calls before time 0 build a whole model, so they have at least this much fuel.
const START_FUEL: u64 = 1_000_000_000;

/// How much one component call may copy out, at least. Declarations grow as they are copied.
const LEAST_COPY: u64 = 128 << 20;

const ENDLESS: &str = "look for a loop that has no `.await`";

/// The data of a sandbox's store.
pub struct Guard {
    /// Counts calls. A check that sees the same count as the last one is in the same call.
    pub calls: u64,
    checked_call: u64,
    /// The watchdog's count at the first check of that call.
    first_tick: u32,
    limits: Limits,
    /// The fuel that this call began with.
    fuel: u64,
    memory: usize,
    table: usize,
    log: Log,
    sandbox: usize,
    /// Why the host ended the call.
    verdict: Option<Failure>,
    /// The ranges that the instance being created has declared, by item. Outside `create` there is no list.
    pub ranges: Option<BTreeMap<u32, Bounds>>,
    /// The last failure came from the wall clock, so another run would not have it at the same point.
    pub ran_out_of_time: bool,
    pub wasi: Box<Wasi>,
}

impl Guard {
    pub fn store(
        engine: &Engine,
        limits: Limits,
        log: Log,
        sandbox: usize,
        wasi: Wasi,
    ) -> Store<Self> {
        let guard = Self {
            calls: 0,
            checked_call: 0,
            first_tick: 0,
            limits,
            fuel: 0,
            memory: 0,
            table: 0,
            log,
            sandbox,
            verdict: None,
            ranges: None,
            ran_out_of_time: false,
            wasi: Box::new(wasi),
        };
        let mut store = Store::new(engine, guard);
        store.limiter(|guard| guard);
        store.set_hostcall_fuel(limits.memory.0.max(LEAST_COPY) as usize);
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|mut store| {
            store.data_mut().check_time().map(|()| UpdateDeadline::Continue(1))
        });
        store
    }

    /// Starts the time and the fuel of a call that comes before time 0.
    pub fn begin_start_up(store: &mut Store<Self>) -> Result<()> {
        store.data_mut().calls += 1;
        Self::fill(store, START_FUEL)
    }

    /// Gives a round its fuel, if fuel is counted.
    pub fn refuel(store: &mut Store<Self>) -> Result<()> {
        Self::fill(store, 0)
    }

    fn fill(store: &mut Store<Self>, least: u64) -> Result<()> {
        let Some(fuel) = store.data().limits.fuel else { return Ok(()) };
        store.data_mut().fuel = fuel.max(least);
        store.set_fuel(fuel.max(least))
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn log(&self, process: u32, level: Level, text: &[u8]) {
        self.log.add(self.sandbox, process, level, text, self.limits.log_rate);
    }

    pub fn declare_range(&mut self, item: u32, min: Option<u64>, max: Option<u64>) -> Result<()> {
        let Some(ranges) = self.ranges.as_mut().filter(|_| (item as usize) < self.limits.ports)
        else {
            let failure =
                Failure::new("it declares a range outside `create`, or for an item that it lacks");
            return Err(self.refuse(failure.help("tell its author")));
        };
        ranges.insert(item, Bounds { min: min.map(Value::Word), max: max.map(Value::Word) });
        self.check_time()
    }

    /// Logs the host's own words about this sandbox.
    pub fn remark(&self, level: Level, text: String) {
        self.log.remark(self.sandbox, level, text);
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
        self.flush_output();
        let mut failure = self.verdict.take().unwrap_or_else(|| match error.downcast_ref() {
            Some(Trap::StackOverflow) => {
                Failure::new(format!("it used more than its {} of stack", self.limits.stack))
                    .help(raise("look for recursion that does not end", "stack"))
            }
            Some(Trap::OutOfFuel) => {
                Failure::new(format!("it used up its {} units of fuel without waiting", self.fuel))
                    .help(raise(ENDLESS, "fuel"))
            }
            Some(Trap::MemoryOutOfBounds) => Failure::new("it reached outside its memory")
                .help("look for recursion that does not end, or a large array on the stack"),
            Some(Trap::UnreachableCodeReached) => Failure::new(self.with_last_words("it aborted")),
            _ => match engine::exhausted(error) {
                Some(error) => Failure::new(error.message()).help(error.fix().unwrap_or_default()),
                None => Failure::new(error.root_cause().to_string()),
            },
        });
        // A model that gives up after a denial most likely does so because of it.
        failure.help = failure.help.or_else(|| self.last_denial());
        failure
    }

    /// Adds what this call last wrote to standard error, where C's `assert` leaves its message.
    pub fn with_last_words(&self, what: &str) -> String {
        match self.last_error_line() {
            _ if self.log.is_veiled() => what.into(),
            Some(line) => format!("{what}, after it wrote: {line}"),
            None => format!("{what}, and gave no message"),
        }
    }

    pub fn refuse(&mut self, failure: Failure) -> wasmtime::Error {
        let error = wasmtime::Error::msg(failure.message.clone());
        self.verdict = Some(failure);
        error
    }

    /// Compiled code comes here once a tick, from a loop or a function's entry. Each host function
    /// comes here too, since a long row of calls to it has neither.
    pub fn check_time(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.checked_call, self.calls) != self.calls {
            self.first_tick = engine::ticks();
        }
        // The call may have begun just before a tick, so the first one does not count.
        let ticks = engine::ticks().wrapping_sub(self.first_tick).saturating_sub(1);
        if TICK * ticks >= self.limits.call_time {
            self.ran_out_of_time = true;
            let limit = Readable(nanos(self.limits.call_time));
            let failure = Failure::new(format!("it ran for over {limit} without waiting"));
            return Err(self.refuse(failure.help(raise(ENDLESS, "call_time"))));
        }
        if ticks >= GRACE_TICKS && self.log.is_interrupted() {
            let failure = Failure::new("it was still busy when the run was interrupted");
            return Err(self.refuse(failure.help(ENDLESS)));
        }
        Ok(())
    }
}

/// The help for a limit that was passed.
pub fn raise(first: &str, key: &str) -> String {
    format!("{first}, or raise `{key}` under [limits] in a system file")
}

/// Growth past a module's own maximum fails in the ordinary way, and so is not counted.
impl ResourceLimiter for Guard {
    fn memory_growing(&mut self, from: usize, to: usize, most: Option<usize>) -> Result<bool> {
        if most.is_some_and(|most| to > most) {
            return Ok(false);
        }
        self.memory = self.memory.saturating_add(to - from);
        if self.memory as u64 <= self.limits.memory.0 {
            return Ok(true);
        }
        let failure =
            Failure::new(format!("it needs more than its {} of memory", self.limits.memory));
        Err(self.refuse(failure.help(raise("look for a list that only grows", "memory"))))
    }

    fn table_growing(&mut self, from: usize, to: usize, most: Option<usize>) -> Result<bool> {
        if most.is_some_and(|most| to > most) {
            return Ok(false);
        }
        self.table = self.table.saturating_add(to - from);
        let limit = self.limits.table_elements;
        if self.table <= limit {
            return Ok(true);
        }
        let failure = Failure::new(format!("its tables need more than {limit} elements"));
        Err(self.refuse(failure.help(raise("tell its author", "table_elements"))))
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
