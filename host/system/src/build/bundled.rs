//! Builds a design of sandboxes and clocks alone, from plugins that are loaded already.

use super::{Origin, Request, add_clock, check_names, wiring};
use crate::System;
use crate::names::Names;
use std::collections::HashMap;
use tactus_abi::{Parameter, Value};
use tactus_error::Result;
use tactus_kernel::Design;
use tactus_sandbox::{Log, Plugin, Sandbox};

/// `plugins` has each model's plugin, with a number that tells it from the others.
pub(crate) fn bundled<'a>(
    system: &System,
    plugins: impl Iterator<Item = (usize, &'a Plugin)>,
    parameters: &HashMap<&str, &Value>,
    log: &Log,
) -> Result<(Design, Vec<Sandbox>, Vec<Origin>)> {
    check_names(system)?;
    let (mut design, mut shared) = (Design::new(), HashMap::new());
    let (mut sandboxes, mut requests) = (Vec::new(), Vec::new());
    for (spec, (number, plugin)) in system.models.iter().zip(plugins) {
        let mut request = Request::new(plugin, spec, &[], system.is_lone)?;
        let Origin { parameters: declared, arguments, .. } = &mut request.origin;
        for (parameter, argument) in declared.iter().zip(arguments) {
            let given = parameters.get(&*full_name(&request.name, parameter, system.is_lone));
            given.into_iter().for_each(|value| argument.assign(Value::as_ref(value)));
        }
        let (next, grants) = (sandboxes.len(), spec.grants()?);
        let is_shared = plugin.info().instances_apart && !spec.isolate;
        let key = (number, grants.clone());
        let index = if is_shared { *shared.entry(key).or_insert(next) } else { next };
        if index == next {
            let new =
                Sandbox::with_grants(plugin, &system.limits.sandbox, log.clone(), next, &grants);
            sandboxes.push(new.map_err(|error| request.blame(error))?);
        }
        let structure = request.create(&mut sandboxes[index], system.settings.seed)?;
        let added = design.add(&request.name, Some(index), structure);
        added.map_err(|problem| request.blame(problem.into()))?;
        requests.push(request);
    }
    system.clocks.iter().try_for_each(|(name, clock)| add_clock(&mut design, name, *clock))?;
    let names = Names::new(&design, system.is_lone);
    let mut connections = system.connections.iter();
    connections
        .try_for_each(|(sink, source)| wiring::connect(&mut design, &names, sink, source))?;
    for (instance, Request { origin, starts, .. }) in requests.iter().enumerate() {
        starts.iter().try_for_each(|it| wiring::set_start(&mut design, instance, origin, it))?;
    }
    crate::tasks::apply(system, &mut design)?;
    Ok((design, sandboxes, requests.into_iter().map(|request| request.origin).collect()))
}

/// The name by which `--start-value` sets a parameter.
pub(crate) fn full_name(instance: &str, parameter: &Parameter, is_lone: bool) -> String {
    if is_lone { parameter.name.clone() } else { format!("{instance}.{}", parameter.name) }
}
