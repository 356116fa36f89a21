//! The trait through which the engine gets every evaluator.

use std::path::PathBuf;
use std::sync::Arc;
use tactus_abi::{Bounds, Parameter, Structure, Value};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, Evaluator};
use tactus_sandbox::Log;
use tactus_spec::{Description, ModelSpec, Setting, SourcedText};

/// Makes the evaluators of one build: sandboxes, FMUs, boards, or anything else that runs processes.
///
/// Each call gets the evaluators so far. It may add one, or put a new instance into one of them.
pub trait Factory {
    /// What the kernel calls. An enum lets one system mix several kinds.
    type Evaluator: Evaluator;

    /// Creates an instance of a model.
    fn create(
        &mut self,
        request: &Request<'_>,
        evaluators: &mut Vec<Self::Evaluator>,
    ) -> Result<Created>;

    /// The instances that stand for channels. By default a system that has any is refused.
    fn devices(
        &mut self,
        description: &Description,
        _evaluators: &mut Vec<Self::Evaluator>,
    ) -> Result<Vec<Device>> {
        let Some(channel) = description.channels.first() else { return Ok(Vec::new()) };
        let message =
            format!("`{}` is a channel, and no device can be opened here", channel.key.text);
        Err(channel.key.error(message).help("remove it and its connections"))
    }

    /// Comes last, when the design is whole and has no errors.
    fn finish(
        &mut self,
        _design: &mut Design,
        _evaluators: &mut Vec<Self::Evaluator>,
        _log: &Log,
    ) -> Result<()> {
        Ok(())
    }
}

/// One instance that the engine asks for.
pub struct Request<'a> {
    /// The whole system, for its seed and its limits.
    pub description: &'a Description,
    /// The instance.
    pub spec: &'a ModelSpec,
    /// Where its evaluator puts log lines.
    pub log: &'a Log,
    pub(crate) overrides: &'a [Setting],
    pub(crate) typed: &'a crate::TypedValues<'a>,
}

impl Request<'_> {
    /// Its parameters and start values, as text. Of two for one name, the later counts.
    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.spec.values.iter().chain(self.overrides)
    }

    /// Its name. A lone instance is named after its `model`.
    pub fn name<'n>(&'n self, model: &'n str) -> &'n str {
        if self.description.is_lone { model } else { &self.spec.name.text }
    }

    /// Says that `error` kept the instance `name` from being created, and points at its table.
    pub fn cannot_create(&self, name: &str, error: Error) -> Error {
        self.spec.name.locate(error.within(format_args!("cannot create `{name}`")))
    }
}

/// An instance that a factory has created.
pub struct Created {
    /// The result of [`Request::name`].
    pub name: String,
    /// The index of the evaluator that runs it.
    pub evaluator: usize,
    /// Its ports and processes.
    pub structure: Structure,
    /// Its model and its parameters.
    pub origin: Origin,
    /// The settings that name no parameter, which the engine takes for start values of inputs.
    pub start_values: Vec<Setting>,
}

/// Where an instance comes from.
#[derive(Clone, Debug)]
pub struct Origin {
    /// The plugin, model crate or FMU.
    pub source: PathBuf,
    /// The SHA-256 of the file that was loaded, in hex, if the factory read all of it.
    pub sha256: Option<Arc<str>>,
    /// The name of the model in it.
    pub model: String,
    /// What the model is, in its author's words.
    pub doc: String,
    /// Its parameters, without those that a seal has fixed.
    pub parameters: Vec<Parameter>,
    /// A value for each parameter.
    pub arguments: Vec<Value>,
    /// The inputs that were given a start value, each with that value as text. The engine fills it in.
    pub start_values: Vec<(String, String)>,
    /// The range of each input that declares one, by its index among the items.
    pub ranges: Vec<(u32, Bounds)>,
}

/// An instance that stands for a channel.
pub struct Device {
    /// The channel's name.
    pub name: SourcedText,
    /// The index of its evaluator, if it runs processes, as a board does.
    pub evaluator: Option<usize>,
    /// Its ports.
    pub structure: Structure,
}
