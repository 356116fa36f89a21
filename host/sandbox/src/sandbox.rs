//! One running copy of a plugin.

use crate::component::ComponentCalls;
use crate::direct::DirectCalls;
use crate::guard::Guard;
use crate::limits::Declared;
use crate::plugin::{Code, Compiled};
use crate::wasi::Wasi;
use crate::{Grant, Limits, Log, Plugin, Veil, engine, stack};
use std::sync::Arc;
use tactus_abi::packed::{Reply, Round, Run};
use tactus_abi::{Bounds, ItemKind, Level, PluginInfo, Problem, Role, Structure, Value};
use tactus_error::{Error, Result};
use tactus_kernel::{Evaluator, Failure, Fault};
use wasmtime::Store;

/// Holds instances of a plugin's models, with one memory between them.
pub struct Sandbox {
    store: Store<Guard>,
    calls: Calls,
    veil: Option<Arc<Veil>>,
    declared: Declared,
    ranges: Vec<(u32, Bounds)>,
    is_repeatable: bool,
}

enum Calls {
    Direct(DirectCalls),
    Component(ComponentCalls),
}

impl Sandbox {
    /// A sandbox with no instances yet. Its lines in `log` carry `number`.
    pub fn new(plugin: &Plugin, limits: &Limits, log: Log, number: usize) -> Result<Self> {
        Self::with_grants(plugin, limits, log, number, &[])
    }

    /// The same, with folders that its models may use through WASI.
    pub fn with_grants(
        plugin: &Plugin,
        limits: &Limits,
        log: Log,
        number: usize,
        grants: &[Grant],
    ) -> Result<Self> {
        let log = log.veiled(plugin.veil.is_some());
        let sandbox = Self::of(&plugin.code, limits, log, number, grants)?;
        Ok(Self { veil: plugin.veil.clone(), ..sandbox })
    }

    pub(crate) fn of(
        code: &Code,
        limits: &Limits,
        log: Log,
        number: usize,
        grants: &[Grant],
    ) -> Result<Self> {
        stack::check(limits.stack)?;
        let (engine, wasi) = (engine::engine(limits)?, Wasi::new(grants)?);
        let mut store = Guard::store(&engine, *limits, log, number, wasi);
        let calls = Guard::begin_start_up(&mut store).and_then(|()| match &code.compiled {
            Compiled::Direct(module) => {
                DirectCalls::new(&mut store, module, code.version).map(Calls::Direct)
            }
            Compiled::Component(component) => {
                ComponentCalls::new(&mut store, component, code.version).map(Calls::Component)
            }
        });
        match calls {
            Ok(calls) => Ok(Self {
                store,
                calls,
                veil: None,
                declared: Declared::default(),
                ranges: Vec::new(),
                is_repeatable: false,
            }),
            Err(error) => Err(engine::exhausted(&error)
                .unwrap_or_else(|| at_start(store.data_mut().explain(&error)))),
        }
    }

    pub(crate) fn describe(&mut self) -> Result<PluginInfo, Failure> {
        let info = Guard::begin_start_up(&mut self.store).and_then(|()| match &self.calls {
            Calls::Direct(calls) => calls.describe(&mut self.store),
            Calls::Component(calls) => calls.describe(&mut self.store),
        });
        info.map_err(|error| self.store.data_mut().explain(&error))
    }

    /// Creates an instance of the plugin's model number `model`, with checked parameters.
    pub fn create(&mut self, model: u32, parameters: &[Value], seed: u64) -> Result<Structure> {
        self.store.data_mut().wasi.add_seed(seed);
        self.store.data_mut().ranges = Some(Default::default());
        let all = self.veil.as_ref().map(|veil| veil.arguments(model, parameters));
        let parameters = all.as_deref().unwrap_or(parameters);
        let mut structure =
            Guard::begin_start_up(&mut self.store).and_then(|()| match &self.calls {
                Calls::Direct(calls) => calls.create(&mut self.store, model, parameters, seed),
                Calls::Component(calls) => calls.create(&mut self.store, model, parameters, seed),
            });
        if let Ok(structure) = &mut structure
            && self.veil.is_some()
        {
            Veil::hide_names(structure);
        }
        let guard = self.store.data_mut();
        let ranges = guard.ranges.take().unwrap_or_default();
        let structure = structure.map_err(|error| at_start(guard.explain(&error)))?;
        guard.flush_output();
        self.declared.add(&structure, guard.limits()).map_err(at_start)?;
        self.ranges = ranges.into_iter().collect();
        check_ranges(&structure, &self.ranges)?;
        Ok(structure)
    }

    /// The ranges of the inputs of the instance that was created last, by their index among its items.
    pub fn take_ranges(&mut self) -> Vec<(u32, Bounds)> {
        std::mem::take(&mut self.ranges)
    }

    /// Makes a call that runs out of wall time end the run, even where a failure would only freeze
    /// the sandbox. A replay could not freeze it at the same moment.
    pub fn keep_repeatable(&mut self) {
        self.is_repeatable = true;
    }

    #[cold]
    fn failure(&mut self, error: &wasmtime::Error, round: &Round<'_>) -> Failure {
        let mut failure = self.store.data_mut().explain(error);
        failure.process = failure.process.or(match (&self.calls, round.runs) {
            (_, [only]) => Some(Run::decode(only).process),
            (Calls::Direct(calls), _) => calls.process(&self.store),
            (Calls::Component(_), _) => None,
        });
        failure
    }
}

impl Evaluator for Sandbox {
    #[inline]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.store.data_mut().calls += 1;
        let called = match &mut self.calls {
            Calls::Direct(calls) => calls.evaluate(&mut self.store, round),
            Calls::Component(calls) => calls.evaluate(&mut self.store, round),
        };
        if let Err(error) = called {
            return Err(self.failure(&error, round));
        }
        let reply = match &self.calls {
            Calls::Direct(calls) => calls.reply(&self.store),
            Calls::Component(calls) => calls.reply(),
        };
        reply.ok_or_else(|| {
            Failure::new("its reply is no whole list of effects within its memory")
                .help("the plugin breaks the rules of the model interface; tell its author")
        })
    }

    fn freeze(&mut self, fault: &Fault) -> bool {
        if self.is_repeatable && self.store.data().ran_out_of_time {
            return false;
        }
        let help = fault.help.iter().map(|help| format!("; {help}")).collect::<String>();
        let text = format!("its sandbox is frozen, because {fault}{help}");
        self.store.data().remark(Level::Error, text);
        true
    }
}

fn check_ranges(structure: &Structure, ranges: &[(u32, Bounds)]) -> Result<(), Problem> {
    ranges.iter().try_for_each(|(index, bounds)| match structure.items.get(*index as usize) {
        Some(item) if item.role == Role::Input && item.kind != ItemKind::Event => {
            bounds.check_declared(&item.name, item.ty)
        }
        _ => Err(Problem::new(
            format!("it declares a range for item {index}, which is no input"),
            "tell its author",
        )),
    })
}

pub(crate) fn at_start(failure: Failure) -> Error {
    let error = Error::model(format!("it failed before time began: {}", failure.message));
    match failure.help {
        Some(help) => error.help(help),
        None => error,
    }
}
