//! Works out which model an instance is, and with which parameters.

use super::Setting;
use crate::ModelSpec;
use crate::given::Given;
use std::path::PathBuf;
use tactus_abi::{Parameter, Structure, Value};
use tactus_error::find_name;
use tactus_error::{Error, Result, closest, one_of, suggest};
use tactus_sandbox::{Plugin, Sandbox};

/// Where an instance comes from.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub source: PathBuf,
    pub model: String,
    pub doc: String,
    pub parameters: Vec<Parameter>,
    /// A value for each parameter.
    pub arguments: Vec<Value>,
}

/// An instance that is ready to be created.
pub(crate) struct Request {
    pub name: String,
    pub origin: Origin,
    /// The settings that name no parameter.
    pub starts: Vec<Setting>,
    model: u32,
    place: Given,
}

impl Request {
    pub fn new(
        plugin: &Plugin,
        spec: &ModelSpec,
        overrides: &[Setting],
        is_lone: bool,
    ) -> Result<Self> {
        let index = select(plugin, spec, is_lone)?;
        let model = &plugin.info().models[index];
        let name = if is_lone { &model.name } else { &spec.name.text }.clone();
        let mut values: Vec<_> = model.parameters.iter().map(|p| p.default.clone()).collect();
        let mut starts = Vec::new();
        for (key, given) in spec.values.iter().chain(overrides) {
            match find_name(&key.text, model.parameters.iter().map(|parameter| &*parameter.name)) {
                Some(index) => values[index] = Some(argument(&model.parameters[index], given)?),
                None => starts.push((key.clone(), given.clone())),
            }
        }
        let missing = |parameter: &Parameter| {
            let Parameter { name: key, ty, .. } = parameter;
            let slip = closest(key, starts.iter().map(|(given, _)| &given.text));
            let help = match slip {
                Some(slip) => format!("`{slip}` is given; did you mean `{key}`?"),
                None if is_lone => format!("add `--start-value {key}=VALUE`"),
                None => format!("add `params = {{ {key} = VALUE }}`"),
            };
            spec.name.error(format!("`{name}` needs its parameter `{key}`, a {ty}")).help(help)
        };
        let arguments = values.into_iter().zip(&model.parameters);
        let arguments = arguments.map(|(value, parameter)| value.ok_or_else(|| missing(parameter)));
        let origin = Origin {
            source: spec.path.clone(),
            model: model.name.clone(),
            doc: model.doc.clone(),
            parameters: model.parameters.clone(),
            arguments: arguments.collect::<Result<_>>()?,
        };
        Ok(Self { name, origin, starts, model: index as u32, place: spec.name.clone() })
    }

    pub fn create(&self, sandbox: &mut Sandbox, seed: u64) -> Result<Structure> {
        let created = sandbox.create(self.model, &self.origin.arguments, mix(seed, &self.name));
        created.map_err(|error| self.blame(error))
    }

    pub fn blame(&self, error: Error) -> Error {
        self.place.blame(error.within(format!("cannot create `{}`", self.name)))
    }
}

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

pub(crate) fn argument(parameter: &Parameter, given: &Given) -> Result<Value> {
    parameter.read(&given.text).map_err(|problem| given.blame(problem.into()))
}

/// An instance's seed: FNV-1a of its name from the run's seed, then SplitMix64's finaliser.
/// It depends on no other instance, and recorded results depend on its staying as it is.
fn mix(seed: u64, name: &str) -> u64 {
    let spread = |word: u64| {
        let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ word >> 31
    };
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    spread(name.bytes().fold(spread(seed) ^ 0xcbf2_9ce4_8422_2325, step))
}
