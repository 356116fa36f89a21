//! One running copy of a plugin.

use crate::component::ComponentCalls;
use crate::direct::DirectCalls;
use crate::guard::Guard;
use crate::plugin::Code;
use crate::{Limits, Log, Plugin, Veil, engine};
use std::sync::Arc;
use tactus_abi::packed::{Reply, Round, Run};
use tactus_abi::{PluginInfo, Structure, Value};
use tactus_error::{Error, Result};
use tactus_kernel::{Evaluator, Failure};
use wasmtime::Store;

/// Holds instances of a plugin's models, with one memory between them.
pub struct Sandbox {
    store: Store<Guard>,
    calls: Calls,
    veil: Option<Arc<Veil>>,
}

enum Calls {
    Direct(DirectCalls),
    Component(ComponentCalls),
}

impl Sandbox {
    /// A sandbox with no instances yet. Its lines in `log` carry `number`.
    pub fn new(plugin: &Plugin, limits: &Limits, log: Log, number: usize) -> Result<Self> {
        let sandbox = Self::of(&plugin.code, limits, log.veiled(plugin.veil.is_some()), number)?;
        Ok(Self { veil: plugin.veil.clone(), ..sandbox })
    }

    pub(crate) fn of(code: &Code, limits: &Limits, log: Log, number: usize) -> Result<Self> {
        let mut store = Guard::store(engine::engine()?, *limits, log, number);
        let calls = match code {
            Code::Direct(module) => DirectCalls::new(&mut store, module).map(Calls::Direct),
            Code::Component(code) => ComponentCalls::new(&mut store, code).map(Calls::Component),
        };
        match calls {
            Ok(calls) => Ok(Self { store, calls, veil: None }),
            Err(error) => Err(at_start(store.data_mut().explain(&error))),
        }
    }

    pub(crate) fn describe(&mut self) -> Result<PluginInfo, Failure> {
        self.store.data_mut().calls += 1;
        let info = match &self.calls {
            Calls::Direct(calls) => calls.describe(&mut self.store),
            Calls::Component(calls) => calls.describe(&mut self.store),
        };
        info.map_err(|error| self.store.data_mut().explain(&error))
    }

    /// Creates an instance of the plugin's model number `model`, with checked parameters.
    pub fn create(&mut self, model: u32, parameters: &[Value], seed: u64) -> Result<Structure> {
        self.store.data_mut().calls += 1;
        let all = self.veil.as_ref().map(|veil| veil.arguments(model, parameters));
        let parameters = all.as_deref().unwrap_or(parameters);
        let mut structure = match &self.calls {
            Calls::Direct(calls) => calls.create(&mut self.store, model, parameters, seed),
            Calls::Component(calls) => calls.create(&mut self.store, model, parameters, seed),
        };
        structure.iter_mut().filter(|_| self.veil.is_some()).for_each(Veil::hide_names);
        structure.map_err(|error| at_start(self.store.data_mut().explain(&error)))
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
}

pub(crate) fn at_start(failure: Failure) -> Error {
    let error = Error::model(format!("it failed before time began: {}", failure.message));
    failure.help.into_iter().fold(error, Error::help)
}
