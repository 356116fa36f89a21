//! Creates instances in sandboxes: which model each is, with which parameters, and in which sandbox.

use super::Plugins;
use crate::{Created, Factory, Origin, Request};
use std::collections::HashMap;
use tactus_abi::{Level, ModelInfo, Parameter, Value};
use tactus_error::{Result, closest, find_name, one_of, suggest};
use tactus_sandbox::{Grant, Plugin, Sandbox};
use tactus_spec::{FolderSpec, ModelSpec, Setting};

const NO_WASI: &str = "its `folders` have no effect, because its plugin is built without WASI and so \
    cannot open files; build it with `cargo build --release --target wasm32-wasip2`, and run that file";

/// A factory for systems of plugins and clocks. A factory of more kinds passes its plugins on to one.
pub struct PluginFactory<'a> {
    plugins: &'a mut Plugins,
    /// The evaluator that the instances of each plugin share, if their grants are equal.
    shared: HashMap<(usize, Vec<Grant>), usize>,
}

/// An evaluator that can be a sandbox.
pub trait HoldsSandbox: From<Sandbox> {
    /// The sandbox, if it is one.
    fn sandbox(&mut self) -> Option<&mut Sandbox>;
}

impl HoldsSandbox for Sandbox {
    fn sandbox(&mut self) -> Option<&mut Sandbox> {
        Some(self)
    }
}

impl Factory for PluginFactory<'_> {
    type Evaluator = Sandbox;

    fn create(&mut self, request: &Request<'_>, sandboxes: &mut Vec<Sandbox>) -> Result<Created> {
        self.create_among(request, sandboxes)
    }
}

impl<'a> PluginFactory<'a> {
    /// A factory for one build.
    pub fn new(plugins: &'a mut Plugins) -> Self {
        Self { plugins, shared: HashMap::new() }
    }

    /// As [`Factory::create`], among evaluators of any kind.
    pub fn create_among<E: HoldsSandbox>(
        &mut self,
        request: &Request<'_>,
        evaluators: &mut Vec<E>,
    ) -> Result<Created> {
        let (spec, description) = (request.spec, request.description);
        let limits = &description.limits.sandbox;
        let (number, plugin) = self.plugins.load(spec, limits)?;
        let index = select(&plugin, spec, description.is_lone)?;
        let model = &plugin.info().models[index];
        let name = request.name(&model.name).to_owned();
        let (arguments, start_values) = arguments(request, model)?;
        let failed = |error| request.cannot_create(&name, error);

        let (next, grants) = (evaluators.len(), grants(spec)?);
        let evaluator = match plugin.info().instances_apart && !spec.isolate {
            true => *self.shared.entry((number, grants.clone())).or_insert(next),
            false => next,
        };
        if evaluator == next {
            let sandbox = Sandbox::with_grants(&plugin, limits, request.log.clone(), next, &grants);
            evaluators.push(sandbox.map_err(failed)?.into());
        }
        let sandbox = evaluators[evaluator].sandbox().expect("only sandboxes are shared");
        let seed = instance_seed(description.run.seed, &name);
        let structure = sandbox.create(index as u32, &arguments, seed).map_err(failed)?;
        if !grants.is_empty() && !plugin.imports_wasi() {
            request.log.remark(evaluator, Level::Warning, NO_WASI.into());
        }
        let origin = Origin {
            source: spec.path.clone(),
            sha256: self.plugins.digests.get(&number).cloned(),
            model: model.name.clone(),
            doc: model.doc.clone(),
            parameters: model.parameters.clone(),
            arguments,
            start_values: Vec::new(),
            ranges: sandbox.take_ranges(),
        };
        Ok(Created { name, evaluator, structure, origin, start_values })
    }
}

/// A value for each parameter, and the settings that name none.
fn arguments(request: &Request<'_>, model: &ModelInfo) -> Result<(Vec<Value>, Vec<Setting>)> {
    let (name, parameters) = (request.name(&model.name), &model.parameters);
    let mut values = Vec::from_iter(parameters.iter().map(|parameter| parameter.default.clone()));
    let mut others = Vec::new();
    for (key, given) in request.settings() {
        match find_name(&key.text, parameters.iter().map(|parameter| &*parameter.name)) {
            Some(index) => {
                let value = parameters[index].read(&given.text);
                values[index] = Some(value.map_err(|problem| given.locate(problem))?);
            }
            None => others.push((key.clone(), given.clone())),
        }
    }
    if !request.typed.parameters.is_empty() {
        for (parameter, value) in parameters.iter().zip(&mut values) {
            let full_name = request.description.full_name(name, &parameter.name);
            if let Some(&typed) = request.typed.parameters.get(&*full_name) {
                *value = Some(typed.clone());
            }
        }
    }
    let missing = |Parameter { name: key, ty, .. }: &Parameter| {
        let help = match closest(key, others.iter().map(|(given, _)| &given.text)) {
            Some(slip) => format!("`{slip}` is given; did you mean `{key}`?"),
            None if request.description.is_lone => format!("add `--start-value {key}=VALUE`"),
            None => format!("add `params = {{ {key} = VALUE }}`"),
        };
        request.spec.name.error(format!("`{name}` needs its parameter `{key}`, a {ty}")).help(help)
    };
    let values =
        values.into_iter().zip(parameters).map(|(value, it)| value.ok_or_else(|| missing(it)));
    Ok((values.collect::<Result<_>>()?, others))
}

/// The index of the model that an instance is.
fn select(plugin: &Plugin, spec: &ModelSpec, is_lone: bool) -> Result<usize> {
    let names = plugin.info().models.iter().map(|model| &*model.name);
    let (path, first) = (spec.path.display(), &plugin.info().models[0].name);
    match &spec.model {
        Some(name) => find_name(&name.text.replace(['-', '_'], ""), names.clone())
            .filter(|_| names.clone().all(|known| known != name.text))
            .or_else(|| find_name(&name.text, names.clone()))
            .ok_or_else(|| {
                let error = name.error(format!("`{path}` has no model `{}`", name.text));
                error.help(suggest(&name.text, "models", names))
            }),
        None if names.len() == 1 => Ok(0),
        None => {
            let error =
                spec.source.error(format!("`{path}` holds several models: {}", one_of(names)));
            Err(error.help(match is_lone {
                true => format!("pick one, like `--model {first}`"),
                false => format!("pick one, with a line like `model = \"{first}\"`"),
            }))
        }
    }
}

/// The folders that an instance may use, in a form that is equal however they were written.
pub fn grants(spec: &ModelSpec) -> Result<Vec<Grant>> {
    let mut grants: Vec<Grant> = Vec::new();
    for FolderSpec { name, path, source, is_writable } in &spec.folders {
        let grant = Grant::new(&name.text, path, *is_writable).map_err(|it| source.locate(it))?;
        if grants.iter().any(|other| other.name() == grant.name()) {
            let error = name.error(format!("two folders are granted as `{}`", grant.name()));
            return Err(error.help("rename one"));
        }
        grants.push(grant);
    }
    grants.sort();
    Ok(grants)
}

/// An instance's seed: FNV-1a of its name from the run's seed, then SplitMix64's finaliser.
/// It depends on no other instance, and recorded results depend on its staying as it is.
fn instance_seed(seed: u64, name: &str) -> u64 {
    let spread = |word: u64| {
        let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ word >> 31
    };
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    spread(name.bytes().fold(spread(seed) ^ 0xcbf2_9ce4_8422_2325, step))
}
