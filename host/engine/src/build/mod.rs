//! Turns a description into a kernel, and finds every error in it on the way.

mod nominal;
mod tasks;
mod wiring;

use crate::{Created, Device, Engine, Factory, Interface, Names, Origin, Request};
use std::collections::{HashMap, HashSet};
use tactus_abi::{Bounds, ClockSpec, Item, ItemKind, Role, Structure, Type, Value};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, Evaluator, ItemId, Kernel};
use tactus_sandbox::Log;
use tactus_spec::{Description, Setting, SourcedText};

/// Values that are checked already and replace a description's own, as an FMU's importer sets them.
/// Each is known by its name in the [`Interface`].
#[derive(Default)]
pub struct TypedValues<'a> {
    /// Parameters of plugins.
    pub parameters: HashMap<&'a str, &'a Value>,
    /// Start values of free inputs.
    pub start_values: HashMap<&'a str, &'a Value>,
}

impl<E: Evaluator> Engine<E> {
    /// Creates and wires the instances of a description.
    pub fn build(
        description: &Description,
        factory: &mut impl Factory<Evaluator = E>,
    ) -> Result<Self> {
        Self::build_with(description, factory, &TypedValues::default())
    }

    /// The same, with some values replaced.
    ///
    /// The design gets the models first, in their order, then the clocks, and then the devices.
    /// Processes that are runnable together run in that order, so results depend on it.
    pub fn build_with(
        description: &Description,
        factory: &mut impl Factory<Evaluator = E>,
        typed: &TypedValues<'_>,
    ) -> Result<Self> {
        let mut taken = InstanceNames::default();
        let models = description.models.iter().filter(|_| !description.is_lone);
        let clocks = description.clocks.iter().map(|(name, _)| name);
        models.map(|spec| &spec.name).chain(clocks).try_for_each(|name| taken.add(name))?;

        let (mut design, mut evaluators, log) = (Design::new(), Vec::new(), Log::default());
        log.set_level(description.run.log_level);
        let (mut origins, mut starts, mut has_other_values) = (Vec::new(), Vec::new(), false);
        for (spec, overrides) in description.models.iter().zip(&description.overrides()?) {
            let request = Request { description, spec, log: &log, overrides, typed };
            let Created { name, evaluator, structure, origin, start_values } =
                factory.create(&request, &mut evaluators)?;
            let instance = design.add(&name, Some(evaluator), structure);
            let instance =
                instance.map_err(|problem| request.cannot_create(&name, problem.into()))?;
            if !has_other_values && !description.expectations.is_empty() {
                has_other_values = nominal::is_changed(spec, overrides, &origin, instance);
            }
            origins.push(origin);
            starts.push(start_values);
        }
        for (name, clock) in &description.clocks {
            add_clock(&mut design, name, *clock)?;
        }
        let mut devices = Vec::new();
        for Device { name, evaluator, structure } in
            factory.devices(description, &mut evaluators)?
        {
            taken.add(&name)?;
            let context = format!("channel `{}`", name.text);
            design
                .add(&name.text, evaluator, structure)
                .map_err(|problem| name.locate(problem.within(context)))?;
            devices.push(name);
        }

        let names = Names::new(&design, description.is_lone);
        for (sink, source) in description.connections.iter() {
            wiring::connect(&mut design, &names, sink, source)?;
        }
        let (ranges, warnings) = set_start_values(&mut design, &names, &mut origins, &starts)?;
        if !typed.start_values.is_empty() {
            for id in Interface::items(&design, origins.len()) {
                if let Some(&value) = typed.start_values.get(&*names.of(&design, id)) {
                    design.set_start(id, value.clone()).map_err(Error::input)?;
                }
            }
        }
        tasks::apply(description, &mut design)?;
        factory.finish(&mut design, &mut evaluators, &log)?;
        let kernel = Kernel::new(design, evaluators, description.limits.kernel);
        let (stack, (history, messages)) = (description.limits.sandbox.stack, Default::default());
        Ok(Self {
            kernel,
            names,
            origins,
            log,
            has_other_values,
            devices,
            ranges,
            warnings,
            stack,
            history,
            messages,
        })
    }
}

/// Gives the inputs their start values. Returns the range of each input that has one, and a warning
/// for each start value outside it.
fn set_start_values(
    design: &mut Design,
    names: &Names,
    origins: &mut [Origin],
    starts: &[Vec<Setting>],
) -> Result<(HashMap<ItemId, Bounds>, Vec<String>)> {
    let (mut ranges, mut warnings) = (HashMap::new(), Vec::new());
    for (instance, (origin, starts)) in origins.iter_mut().zip(starts).enumerate() {
        if !origin.ranges.is_empty() {
            let items = Vec::from_iter(design.instances()[instance].items().map(|(id, _)| id));
            ranges.extend(
                origin.ranges.iter().map(|(index, it)| (items[*index as usize], it.clone())),
            );
        }
        let mut given = Vec::new();
        for start in starts {
            let id = wiring::set_start(design, instance, origin, start)?;
            given.extend((!given.contains(&id)).then_some(id));
        }
        for id in given {
            let (port, value) = (design.item(id), design.item(id).start_value());
            origin.start_values.push((port.name.clone(), port.ty.show(value.as_ref()).to_string()));
            if let Some(range) = ranges.get(&id)
                && let Err(problem) = range.check(&names.of(design, id), port.ty, value.as_ref())
            {
                let (cause, range) = (problem.cause, range.words(port.ty));
                warnings.push(format!(
                    "the start value {cause}, which takes {range}, and is used as it is"
                ));
            }
        }
    }
    Ok((ranges, warnings))
}

fn add_clock(design: &mut Design, name: &SourcedText, clock: ClockSpec) -> Result<()> {
    clock.check().map_err(|problem| name.locate(problem))?;
    let out = Item {
        name: "out".into(),
        doc: String::new(),
        unit: String::new(),
        role: Role::Output,
        kind: ItemKind::Clock(clock),
        ty: Type::Bool,
        start: None,
    };
    let structure = Structure { items: vec![out], processes: Vec::new() };
    let added = design.add(&name.text, None, structure);
    added.map(drop).map_err(|problem| name.locate(problem))
}

/// The names that instances have taken.
#[derive(Default)]
struct InstanceNames(HashSet<String>);

impl InstanceNames {
    fn add(&mut self, name: &SourcedText) -> Result<()> {
        let allowed = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '[' | ']');
        let text = &name.text;
        let starts_well = text.starts_with(|c: char| c.is_alphanumeric() || c == '_');
        if !starts_well || text.len() > 256 || !text.chars().all(allowed) {
            let error = name.error(format!("`{text}` cannot be the name of an instance"));
            return Err(error.help("use up to 256 letters, digits, `_` and `-`"));
        }
        if !self.0.insert(text.clone()) {
            return Err(name.error(format!("two instances are named `{text}`")).help("rename one"));
        }
        Ok(())
    }
}
