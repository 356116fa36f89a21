//! An FMU as a model: its parameters, and what a user's settings make of it.

use crate::archive::{Archive, EXPORT_AGAIN};
use crate::description::{Description, Interface};
use crate::variable::{Dimension, FmiType, Variable, plain_name};
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tactus_abi::{Bounds, Data, FromText, Parameter, Period, Problem, Type, Value, problem};
use tactus_error::{Error, Result, find_name};
use tactus_solver::Method;

/// The most values in all variables together, and the most event indicators.
const MAX_VALUES: u64 = 1_000_000;

/// What an FMU says about itself.
pub struct Model {
    pub(crate) path: PathBuf,
    pub(crate) description: Description,
}

/// A [`Model`] with a user's settings.
pub struct Configured {
    /// The FMU's parameters, an array's one by one, and then the importer's own.
    pub parameters: Vec<Parameter>,
    /// A value for each.
    pub arguments: Vec<Value>,
    /// The index of each setting that names no parameter, with the name and text that it has for a
    /// port. One for a whole array gives one for each element.
    pub others: Vec<(usize, String, String)>,
    pub(crate) model: Model,
    pub(crate) options: Options,
    pub(crate) interface: Interface,
    /// The names of each variable's elements.
    pub(crate) elements: Vec<Vec<String>>,
    /// The variables that the user has set, with all their elements.
    pub(crate) given: BTreeMap<usize, Vec<Value>>,
}

/// How the importer runs an instance.
pub(crate) struct Options {
    pub is_exchange: bool,
    pub step: Period,
    pub start_time: f64,
    pub method: Method,
    pub tolerance: Option<f64>,
    pub allows_early_return: bool,
    pub shows_locals: bool,
}

/// An error, and the setting at fault if it is one.
type Refusal = (Option<usize>, Error);

impl Model {
    /// Checks the archive and reads its description.
    pub fn read(path: &Path) -> Result<Self> {
        let description = open(path)?.description().and_then(|text| Description::parse(&text));
        let description = description.map_err(|error| unusable(path, error))?;
        Ok(Self { path: path.into(), description })
    }

    /// The model's name, fit for an instance.
    pub fn name(&self) -> &str {
        &self.description.name
    }

    /// What it is, in its author's words.
    pub fn doc(&self) -> &str {
        &self.description.doc
    }

    /// Its own version.
    pub fn version(&self) -> &str {
        &self.description.version
    }

    /// The standard and the interfaces that it offers, like `FMI 3.0 Co-Simulation`.
    pub fn standard(&self) -> String {
        let Description { is_fmi3, cosimulation, exchange, .. } = &self.description;
        let kinds = [(cosimulation, "Co-Simulation"), (exchange, "Model Exchange")];
        let kinds: Vec<_> = kinds.iter().filter(|it| it.0.is_some()).map(|it| it.1).collect();
        format!("FMI {}.0 {}", 2 + u8::from(*is_fmi3), kinds.join(" and "))
    }

    /// Applies settings, each a name and a text. Of two for one name, the later counts.
    /// An error comes with the index of the setting at fault, if it is one.
    pub fn configure(self, settings: &[(&str, &str)]) -> Result<Configured, Refusal> {
        let variables = &self.description.variables;
        let elements = elements(variables, settings)?;
        let (mut parameters, mut owners) = (Vec::new(), Vec::new());
        for (index, variable) in variables.iter().enumerate().filter(|(_, it)| it.is_settable) {
            for (element, name) in elements[index].iter().enumerate() {
                parameters.push(parameter(variable, name, element));
                owners.push(index);
            }
        }
        parameters.extend(own_parameters(&self.description));
        let default = |it: &Parameter| it.default.clone().unwrap_or_else(|| it.ty.initial());
        let mut arguments: Vec<_> = parameters.iter().map(default).collect();

        let exact: HashMap<_, _> = parameters.iter().map(|it| &*it.name).zip(0..).collect();
        let mut inputs: Vec<(&Variable, &str)> = Vec::new();
        for (variable, names) in variables.iter().zip(&elements) {
            if variable.causality == "input" && variable.kind != FmiType::Clock {
                inputs.extend(names.iter().map(|name| (variable, name.as_str())));
            }
        }
        let (mut others, mut given) = (Vec::new(), BTreeMap::new());
        for (setting, &(name, text)) in settings.iter().enumerate() {
            let blame = |error| (Some(setting), error);
            for (name, text) in spread(variables, &elements, name, text).map_err(blame)? {
                let names = || parameters.iter().map(|it| &*it.name);
                let is_port = || variables.iter().any(|it| it.name == name);
                let alike = || find_name(&name, names()).filter(|_| !is_port());
                let Some(index) = exact.get(&*name).copied().or_else(alike) else {
                    if let Some(index) = find_name(&name, inputs.iter().map(|it| it.1)) {
                        let (variable, name) = inputs[index];
                        parameter(variable, name, 0).read(text).map_err(|it| blame(it.into()))?;
                    }
                    others.push((setting, name, text.into()));
                    continue;
                };
                arguments[index] = parameters[index].read(text).map_err(|it| blame(it.into()))?;
                given.extend(owners.get(index).map(|&owner| (owner, Vec::new())));
            }
        }
        for (owner, argument) in owners.iter().zip(&arguments) {
            given.entry(*owner).and_modify(|values| values.push(argument.clone()));
        }
        let (options, interface) = options(&self.description, &arguments[owners.len()..])
            .map_err(|error| (None, error))?;
        Ok(Configured {
            parameters,
            arguments,
            others,
            model: self,
            options,
            interface,
            elements,
            given,
        })
    }
}

impl Configured {
    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The range of each input that declares one, by its name.
    pub fn input_ranges(&self) -> HashMap<String, Bounds> {
        let variables = self.model.description.variables.iter().zip(&self.elements);
        let mut ranges = HashMap::new();
        for (variable, names) in variables.filter(|(it, _)| it.causality == "input") {
            let range = Bounds { min: variable.min.clone(), max: variable.max.clone() };
            if range != Bounds::default() && range.check_declared("", variable.kind.ty()).is_ok() {
                ranges.extend(names.iter().map(|name| (name.clone(), range.clone())));
            }
        }
        ranges
    }

    /// How long the FMU's default experiment lasts.
    pub fn default_span(&self) -> Option<Duration> {
        let span = self.model.description.stop_time? - self.options.start_time;
        (span > 0.0).then(|| Duration::from_nanos((span * 1e9).round() as u64))
    }
}

pub(crate) fn open(path: &Path) -> Result<Archive> {
    // Opening a pipe would wait for its writer.
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        return Err(unusable(path, Error::input("it is not a file").help("give the zipped FMU")));
    }
    let file = File::open(path).map_err(|cause| Error::file("read", path, &cause))?;
    Archive::open(file).map_err(|error| unusable(path, error))
}

pub(crate) fn unusable(path: &Path, error: Error) -> Error {
    error.within(format!("cannot load `{}`", path.display()))
}

/// The names of each variable's elements, in row-major order, at the sizes that the settings give.
fn elements(
    variables: &[Variable],
    settings: &[(&str, &str)],
) -> Result<Vec<Vec<String>>, Refusal> {
    let mut sizes = HashMap::new();
    for variable in variables.iter().filter(|it| it.kind == FmiType::UInt64) {
        sizes.extend(
            variable.start.first().map(|start| (variable.reference, start.as_ref().word())),
        );
    }
    for (setting, (name, text)) in settings.iter().enumerate() {
        let found = find_name(&plain_name(name), variables.iter().map(|it| &*it.name));
        let found = found.map(|index| &variables[index]);
        if let Some(it) =
            found.filter(|it| it.causality == "structuralParameter" && it.dimensions.is_empty())
        {
            let value = parameter(it, &it.name, 0).read(text).map_err(Error::from);
            sizes.insert(
                it.reference,
                value.map_err(|error| (Some(setting), error))?.as_ref().word(),
            );
        }
    }
    let mut total = 0u64;
    let names = |variable: &Variable| {
        let size = |dimension: &Dimension| match dimension {
            Dimension::Fixed(size) => Ok(*size),
            Dimension::Variable(reference) => sizes.get(reference).copied().ok_or_else(|| {
                Error::input(format!("the size of `{}` is an unknown variable", variable.name))
                    .help(EXPORT_AGAIN)
            }),
        };
        let sizes = variable.dimensions.iter().map(size).collect::<Result<Vec<_>>>()?;
        total = total
            .saturating_add(sizes.iter().fold(1, |all, size| size.max(&1).saturating_mul(all)));
        if total > MAX_VALUES || sizes.len() > 16 {
            return Err(too_many(&format!("with `{}`, the variables", variable.name)));
        }
        Ok(sizes.iter().fold(vec![variable.name.clone()], |names, &size| {
            names
                .iter()
                .flat_map(|name| (0..size).map(move |index| format!("{name}[{index}]")))
                .collect()
        }))
    };
    variables.iter().map(names).collect::<Result<_>>().map_err(|error| (None, error))
}

fn too_many(what: &str) -> Error {
    Error::input(format!("{what} have over {MAX_VALUES} values, or over 16 dimensions"))
        .help("make the arrays smaller")
}

/// A setting for each element, if `name` is an array's. One value serves for all.
fn spread<'a>(
    variables: &[Variable],
    elements: &[Vec<String>],
    name: &str,
    text: &'a str,
) -> Result<Vec<(String, &'a str)>> {
    let name = plain_name(name);
    let found = find_name(&name, variables.iter().map(|it| &*it.name));
    let Some(index) = found.filter(|&index| !variables[index].dimensions.is_empty()) else {
        return Ok(vec![(name, text)]);
    };
    let (names, texts) = (&elements[index], text.split_whitespace().collect::<Vec<_>>());
    if texts.len() != 1 && texts.len() != names.len() {
        return Err(Error::input(format!(
            "`{name}` has {} elements, not {}",
            names.len(),
            texts.len()
        ))
        .help("give them all with spaces between, or one value for all"));
    }
    Ok(names.iter().cloned().zip(texts.into_iter().cycle()).collect())
}

fn parameter(variable: &Variable, name: &str, element: usize) -> Parameter {
    Parameter {
        name: name.into(),
        doc: variable.doc.clone(),
        unit: variable.unit.clone(),
        ty: variable.kind.ty(),
        default: variable.start_of(element).cloned(),
        min: variable.min.clone(),
        max: variable.max.clone(),
    }
}

/// The error for one of the importer's own parameters.
fn bad_option(name: &str, problem: Problem) -> Error {
    problem.within(format_args!("`{name}`")).into()
}

/// The parameters that [`options`] reads, in its order.
fn own_parameters(description: &Description) -> [Parameter; 7] {
    let own = |name: &str, ty, default, doc: &str| Parameter {
        name: format!("fmi_{name}"),
        doc: doc.into(),
        unit: String::new(),
        ty,
        default: Some(default),
        min: None,
        max: None,
    };
    let text = |text: &str| Value::Bytes(text.into());
    let interface = if description.cosimulation.is_some() { "cs" } else { "me" };
    let step = description.step.or(Period::new(1_000_000, 1)).unwrap_or(Period::SHORTEST);
    let [start, tolerance] =
        [description.start_time, description.tolerance].map(|it| it.unwrap_or(0.0));
    [
        own(
            "interface",
            Type::Text,
            text(interface),
            "cs for Co-Simulation, me for Model Exchange",
        ),
        own("step", Type::Period, step.to_value(), "The communication step"),
        own("start_time", Type::F64, start.to_value(), "The FMU's time at time 0, in seconds"),
        own("solver", Type::Text, text("explicit"), "For me: explicit, stiff, or a fixed step"),
        own("tolerance", Type::F64, tolerance.to_value(), "Relative; 0 leaves it to the solver"),
        own("early_return", Type::Bool, true.to_value(), "For cs: lets the FMU end a step early"),
        own("locals", Type::Bool, false.to_value(), "Makes outputs of the local variables"),
    ]
}

fn options(description: &Description, values: &[Value]) -> Result<(Options, Interface)> {
    let value = |index: usize| values[index].as_ref();
    let text = |index| String::from_utf8_lossy(value(index).bytes()).trim().to_lowercase();
    let (is_exchange, interface, title) = match &*text(0) {
        "cs" => (false, &description.cosimulation, "Co-Simulation"),
        "me" => (true, &description.exchange, "Model Exchange"),
        other => {
            return Err(bad_option(
                "fmi_interface",
                problem!("`{other}` is no interface", "give cs or me"),
            ));
        }
    };
    let interface = interface.clone().ok_or_else(|| {
        match description.cosimulation.is_some() || description.exchange.is_some() {
            true => {
                Error::input(format!("the FMU has no {title}")).help("leave out `fmi_interface`")
            }
            false => Error::input("the FMU has neither Co-Simulation nor Model Exchange")
                .help("export it with one of them"),
        }
    })?;
    if description.indicator_count as u64 > MAX_VALUES {
        return Err(too_many("the event indicators"));
    }
    let (start_time, tolerance) = (f64::from_value(value(2)), f64::from_value(value(4)));
    if !start_time.is_finite() {
        return Err(bad_option(
            "fmi_start_time",
            Problem::new("it is not finite", "give a number of seconds"),
        ));
    }
    if !(0.0..1.0).contains(&tolerance) {
        return Err(bad_option(
            "fmi_tolerance",
            Problem::new("it is out of range", "give 0, or a number below 1"),
        ));
    }
    let options = Options {
        is_exchange,
        step: Period::from_value(value(1)),
        start_time,
        method: FromText::from_text(&text(3))
            .map_err(|problem| bad_option("fmi_solver", problem))?,
        tolerance: (tolerance > 0.0).then_some(tolerance),
        allows_early_return: bool::from_value(value(5))
            && interface.returns_early
            && interface.has_variable_step,
        shows_locals: bool::from_value(value(6)),
    };
    Ok((options, interface))
}
