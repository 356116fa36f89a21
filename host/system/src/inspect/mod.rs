//! What a plugin or a system holds, for people and as JSON.

mod sealed;
mod text;

pub(crate) use sealed::public_interface;

use crate::System;
use crate::build::{Origin, Request};
use crate::plugins::Plugins;
use serde_json::{Value as Json, json};
use tactus_abi::{
    Item, ItemKind, Parameter, Process, ProcessKind, Readable, Role, Structure, Value,
};
use tactus_error::Result;
use tactus_kernel::Design;
use tactus_sandbox::{Log, Plugin, Sandbox};

/// The result of [`System::inspect`]. `Display` gives the text of `host inspect`.
#[derive(Clone, Debug)]
pub struct Inspection(Json);

impl Inspection {
    pub(crate) fn of(system: &System) -> Result<Self> {
        if system.is_lone && system.models[0].is_fmu() {
            return fmu(system).map(Self);
        }
        if system.is_lone {
            return sealed::plugin(system)?.map_or_else(|| plugin(system), Ok).map(Self);
        }
        let simulation = system.build()?;
        let design = simulation.kernel.design();
        let instance = |index: usize| {
            let mut json = model(simulation.origins.get(index), design, index);
            json["name"] = design.instances()[index].name.clone().into();
            if let Some(origin) = simulation.origins.get(index) {
                json["model"] = origin.model.clone().into();
                json["source"] = origin.source.to_string_lossy().into();
                if !system.models[index].is_fmu() {
                    sealed::instance(&mut json, &origin.source, system)?;
                }
            }
            Ok(json)
        };
        let instances: Vec<_> =
            (0..design.instances().len()).map(instance).collect::<Result<_>>()?;
        Ok(Self(json!({ "instances": instances })))
    }

    /// The same facts as JSON, with no list cut short.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.0)
    }
}

fn fmu(system: &System) -> Result<Json> {
    let (fmu, simulation) =
        (tactus_fmi_import::Model::read(&system.models[0].path)?, system.build()?);
    Ok(json!({
        "name": fmu.name(),
        "version": fmu.version(),
        "standard": fmu.standard(),
        "models": [model(simulation.origins.first(), simulation.kernel.design(), 0)],
    }))
}

fn plugin(system: &System) -> Result<Json> {
    let mut plugins = Plugins::default();
    let index = plugins.load(&system.models[0], system)?;
    described(&plugins.loaded[index], system)
}

fn described(plugin: &Plugin, system: &System) -> Result<Json> {
    let info = plugin.info();
    // Whatever is asked for by name must be there; a model that is merely listed may lack a parameter.
    let models = match (&system.models[0].model, &system.start_values[..]) {
        (None, []) => {
            let listed = info.models.iter().map(|listed| {
                instantiated(plugin, system, &listed.name).unwrap_or_else(|error| {
                    let parameters = listed.parameters.iter().map(|p| parameter(p, None));
                    json!({
                        "name": listed.name,
                        "doc": listed.doc,
                        "parameters": parameters.collect::<Vec<_>>(),
                        "problem": format!("{}; {}", error.message(), error.fix().unwrap_or("tell its author")),
                    })
                })
            });
            listed.collect()
        }
        _ => {
            let simulation = system.build()?;
            vec![model(simulation.origins.first(), simulation.kernel.design(), 0)]
        }
    };
    Ok(json!({
        "name": info.name,
        "version": info.version,
        "interface": plugin.interface_version(),
        "publisher": null,
        "models": models,
    }))
}

/// A model of a lone plugin, with its default parameters.
fn instantiated(plugin: &Plugin, system: &System, name: &str) -> Result<Json> {
    let mut spec = system.models[0].clone();
    let request = Request::new(plugin, spec.model(name), &[], true)?;
    let (limits, grants) = (&system.limits.sandbox, spec.grants()?);
    let mut sandbox = Sandbox::with_grants(plugin, limits, Log::default(), 0, &grants)?;
    let mut design = Design::new();
    design.add(name, Some(0), request.create(&mut sandbox, 0)?)?;
    Ok(model(Some(&request.origin), &design, 0))
}

fn model(origin: Option<&Origin>, design: &Design, index: usize) -> Json {
    let instance = &design.instances()[index];
    let parameters =
        origin.iter().flat_map(|origin| origin.parameters.iter().zip(&origin.arguments));
    let parameters = parameters.map(|(declared, value)| parameter(declared, Some(value)));
    let ports = instance.ports().map(|(id, item)| {
        let driver = design.partner(id).filter(|_| item.role != Role::Output);
        port(item, driver.map(|driver| design.name(driver)))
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

fn port(item: &Item, driver: Option<String>) -> Json {
    let holds_value = !matches!(item.kind, ItemKind::Event | ItemKind::Fifo(_));
    json!({
        "name": item.name,
        "direction": item.role.to_string(),
        "kind": item.kind.to_string().to_lowercase(),
        "type": (item.kind != ItemKind::Event).then(|| item.ty.to_string()),
        "unit": item.unit,
        "start": holds_value.then(|| item.ty.show(item.start_value().as_ref()).to_string()),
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
