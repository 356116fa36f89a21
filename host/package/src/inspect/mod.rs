//! What a plugin or a system holds, for people and as JSON.

mod sealed;
mod text;

pub(crate) use sealed::public_interface;

use serde_json::{Value as Json, json};
use std::collections::HashMap;
use tactus_abi::{
    Bounds, Item, ItemKind, Parameter, Process, ProcessKind, Readable, Role, Structure, Value,
};
use tactus_engine::{Engine, Origin, PluginFactory, Plugins};
use tactus_error::Result;
use tactus_kernel::{Design, Evaluator};
use tactus_spec::Description;

/// The result of `System::inspect`. `Display` gives the text of `host inspect`.
#[derive(Clone, Debug)]
pub struct Inspection(Json);

impl Inspection {
    /// The same facts as JSON, with no list cut short.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.0)
    }
}

/// Describes each instance of a system, or each model of a lone plugin.
///
/// `build` builds the system, without loading native code. A plugin that is only listed needs no build.
pub fn inspect<E: Evaluator>(
    description: &Description,
    mut plugins: Plugins,
    build: impl FnOnce(&mut Plugins) -> Result<Engine<E>>,
) -> Result<Inspection> {
    if !description.is_lone {
        return system(description, &build(&mut plugins)?, &plugins).map(Inspection);
    }
    let spec = &description.models[0];
    if spec.is_fmu() {
        let fmu = tactus_fmi_import::Model::read(&spec.path)?;
        return Ok(Inspection(json!({
            "name": fmu.name(),
            "version": fmu.version(),
            "standard": fmu.standard(),
            "models": [first_model(&build(&mut plugins)?)],
        })));
    }
    let public = sealed::public_part(&spec.path, description, &plugins.keys)?;
    if let Some(whole) = public.as_ref().and_then(|public| sealed::without_key(public, description))
    {
        return Ok(Inspection(whole));
    }
    // What is asked for by name must be there, while a model that is merely listed may lack a parameter.
    if spec.model.is_none() && description.start_values.is_empty() {
        return all_models(description, &mut plugins).map(Inspection);
    }
    let mut model = first_model(&build(&mut plugins)?);
    let mut whole = match public {
        Some(public) => {
            model["processes"] = json!([]);
            public
        }
        None => heading(description, &mut plugins)?,
    };
    whole["models"] = json!([model]);
    Ok(Inspection(whole))
}

fn system<E: Evaluator>(
    description: &Description,
    engine: &Engine<E>,
    plugins: &Plugins,
) -> Result<Json> {
    let design = engine.kernel.design();
    let instance = |index: usize| {
        let mut json = model(engine.origins.get(index), design, index);
        json["name"] = design.instances()[index].name.clone().into();
        if let Some(origin) = engine.origins.get(index) {
            json["model"] = origin.model.clone().into();
            json["source"] = origin.source.to_string_lossy().into();
            if !description.models[index].is_fmu()
                && let Some(public) =
                    sealed::public_part(&origin.source, description, &plugins.keys)?
            {
                sealed::replace_processes(&mut json, public);
            }
        }
        Ok(json)
    };
    let instances: Vec<_> = (0..design.instances().len()).map(instance).collect::<Result<_>>()?;
    Ok(json!({ "instances": instances }))
}

/// What a lone plugin says of itself.
fn heading(description: &Description, plugins: &mut Plugins) -> Result<Json> {
    let (_, plugin) = plugins.load(&description.models[0], &description.limits.sandbox)?;
    Ok(json!({
        "name": plugin.info().name,
        "version": plugin.info().version,
        "interface": plugin.interface_version(),
        "publisher": null,
    }))
}

/// A lone plugin and all its models. One that cannot be created is listed with its problem.
fn all_models(description: &Description, plugins: &mut Plugins) -> Result<Json> {
    let (_, plugin) = plugins.load(&description.models[0], &description.limits.sandbox)?;
    let mut whole = heading(description, plugins)?;
    let models = plugin.info().models.iter().map(|listed| {
        alone(description, plugins, &listed.name).unwrap_or_else(|error| {
            let parameters = listed.parameters.iter().map(|it| parameter(it, None));
            json!({
                "name": listed.name,
                "doc": listed.doc,
                "parameters": Vec::from_iter(parameters),
                "problem": format!("{}; {}", error.message(), error.fix().unwrap_or("tell its author")),
            })
        })
    });
    whole["models"] = models.collect();
    Ok(whole)
}

/// The model `name` of a lone plugin, with nothing around it.
fn alone(description: &Description, plugins: &mut Plugins, name: &str) -> Result<Json> {
    let (models, limits) = (description.models.clone(), description.limits);
    let mut alone = Description { is_lone: true, models, limits, ..Description::default() };
    alone.models_mut()[0].model(name);
    Ok(first_model(&Engine::build(&alone, &mut PluginFactory::new(plugins))?))
}

fn first_model<E: Evaluator>(engine: &Engine<E>) -> Json {
    model(engine.origins.first(), engine.kernel.design(), 0)
}

fn model(origin: Option<&Origin>, design: &Design, index: usize) -> Json {
    let instance = &design.instances()[index];
    let parameters =
        origin.iter().flat_map(|origin| origin.parameters.iter().zip(&origin.arguments));
    let parameters = parameters.map(|(declared, value)| parameter(declared, Some(value)));
    let ranges: HashMap<_, _> =
        origin.iter().flat_map(|it| &it.ranges).map(|(index, it)| (*index, it)).collect();
    let ports = instance.items().zip(0..).filter(|((_, item), _)| item.role != Role::Private);
    let ports = ports.map(|((id, item), index)| {
        let driver = design.partner(id).filter(|_| item.role != Role::Output);
        port(item, ranges.get(&index).copied(), driver.map(|driver| design.name(driver)))
    });
    let processes = instance.structure.processes.iter();
    json!({
        "name": origin.map(|origin| &origin.model),
        "doc": origin.map(|origin| &origin.doc),
        "parameters": parameters.collect::<Vec<_>>(),
        "ports": ports.collect::<Vec<_>>(),
        "processes": processes.map(|found| process(found, &instance.structure)).collect::<Vec<_>>(),
    })
}

fn parameter(declared: &Parameter, value: Option<&Value>) -> Json {
    let show =
        |value: Option<&Value>| value.map(|value| declared.ty.show(value.as_ref()).to_string());
    json!({
        "name": declared.name,
        "type": declared.ty.to_string(),
        "unit": declared.unit,
        "value": show(value),
        "default": show(declared.default.as_ref()),
        "min": show(declared.min.as_ref()),
        "max": show(declared.max.as_ref()),
        "doc": declared.doc,
    })
}

fn port(item: &Item, range: Option<&Bounds>, driver: Option<String>) -> Json {
    let show = |end: &Option<Value>| Some(item.ty.show(end.as_ref()?.as_ref()).to_string());
    let holds_value = !matches!(item.kind, ItemKind::Event | ItemKind::Fifo(_));
    json!({
        "name": item.name,
        "direction": item.role.to_string(),
        "kind": item.kind.to_string().to_lowercase(),
        "type": (item.kind != ItemKind::Event).then(|| item.ty.to_string()),
        "unit": item.unit,
        "start": holds_value.then(|| item.ty.show(item.start_value().as_ref()).to_string()),
        "min": range.and_then(|range| show(&range.min)),
        "max": range.and_then(|range| show(&range.max)),
        "driver": driver,
        "doc": item.doc,
    })
}

fn process(process: &Process, structure: &Structure) -> Json {
    let triggers = process
        .sensitivity
        .iter()
        .map(|trigger| format!("{} {}", structure.items[trigger.item as usize].name, trigger.edge));
    let mut json = json!({
        "name": process.name,
        "kind": process.kind.to_string(),
        "on": triggers.collect::<Vec<_>>(),
    });
    if let ProcessKind::Task(task) = &process.kind {
        let time = |time: Option<u64>| Json::from(time.map(|time| Readable(time).to_string()));
        json["period"] = task.period.map(|period| period.to_string()).into();
        json["offset"] = Readable(task.offset).to_string().into();
        json["priority"] = task.priority.into();
        json["deadline"] = time(task.deadline);
        json["execution"] = time(task.execution);
        json["logical_time"] = time(task.logical_time);
        json["preemptive"] = (!task.non_preemptive).into();
        json["interrupt"] = task.interrupt.into();
        json["after"] = task.after.clone().into();
        json["locks"] = task.resources.clone().into();
    }
    json
}
