//! Turns a system's description into a simulation, and finds every error in it on the way.

mod bundled;
mod fmu;
mod instance;
mod nominal;
mod wiring;

pub(crate) use bundled::{bundled, full_name};
pub(crate) use instance::{Origin, Request, argument};

use crate::given::Given;
use crate::names::{Names, instance_index};
use crate::plugins::Plugins;
use crate::runner::Runner;
use crate::{ModelSpec, Simulation, System};
use std::collections::{HashMap, HashSet};
use std::time::Duration;
use tactus_abi::{ClockSpec, Item, ItemKind, Role, Structure, Type};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, Kernel};
use tactus_sandbox::{Grant, Log, Sandbox};

pub(crate) fn simulation(system: &System) -> Result<Simulation> {
    simulation_with(system, &mut Plugins::default())
}

/// The same, with the plugins that earlier builds of this system have loaded.
pub(crate) fn simulation_with(system: &System, plugins: &mut Plugins) -> Result<Simulation> {
    check_names(system)?;
    let plan = system.plan()?;
    let mut builder = Builder::new(system, plugins);
    let (mut starts, mut is_changed) = (Vec::new(), false);
    for (index, (spec, overrides)) in system.models.iter().zip(overrides(system)?).enumerate() {
        starts.push(builder.add_model(spec, &overrides)?);
        if !is_changed && !system.settings.checks.expectations.is_empty() {
            let (origin, instance) = (&builder.origins[index], &builder.design.instances()[index]);
            is_changed = nominal::is_changed(spec, &overrides, origin, instance);
        }
    }
    for (name, clock) in &system.clocks {
        add_clock(&mut builder.design, name, *clock)?;
    }
    for spec in &system.channels {
        let added = builder.design.add(&spec.name.text, None, spec.channel.structure());
        added.map_err(|problem| spec.name.blame(Error::from(problem)))?;
    }
    let Builder { mut design, mut runners, origins, log, stop_time, .. } = builder;
    let boards = crate::boards::add(system, &mut design, runners.len())?;
    let names = Names::new(&design, system.is_lone);
    for (sink, source) in &system.connections {
        wiring::connect(&mut design, &names, sink, source)?;
    }
    for (instance, starts) in starts.iter().enumerate() {
        for start in starts {
            wiring::set_start(&mut design, instance, &origins[instance], start)?;
        }
    }
    crate::tasks::apply(system, &mut design)?;
    if !system.is_inspected {
        fmu::load(system, &design, &mut runners, &log)?;
    }
    let runners = runners.into_iter().chain(boards);
    let runners = runners.map(|runner| runner.timed(system.is_timed)).collect();
    let kernel = Kernel::new(design, runners, system.limits.kernel);
    let mut simulation = Simulation::new(system, kernel, names, origins, log, plan);
    simulation.settings.stop_time = stop_time;
    simulation.settings.checks.has_other_values = is_changed;
    Ok(simulation)
}

/// A name and a value.
type Setting = (Given, Given);

/// The models come first in the design, in their order, so `origins` has the same indices.
struct Builder<'a> {
    system: &'a System,
    plugins: &'a mut Plugins,
    /// The sandbox that the instances of each plugin share, if their grants are equal.
    shared: HashMap<(usize, Vec<Grant>), usize>,
    runners: Vec<Runner>,
    design: Design,
    origins: Vec<Origin>,
    log: Log,
    /// The system's, or that of a lone FMU's default experiment.
    stop_time: Option<Duration>,
}

impl<'a> Builder<'a> {
    fn new(system: &'a System, plugins: &'a mut Plugins) -> Self {
        let log = Log::default();
        log.set_level(system.settings.log_level);
        let (shared, runners, design, origins) = Default::default();
        let stop_time = system.settings.stop_time;
        Self { system, plugins, shared, runners, design, origins, log, stop_time }
    }

    /// Adds an instance, and returns the settings that are for its inputs.
    fn add_model(&mut self, spec: &ModelSpec, overrides: &[Setting]) -> Result<Vec<Setting>> {
        if spec.is_fmu() {
            return self.add_fmu(spec, overrides);
        }
        let index = self.plugins.load(spec, self.system)?;
        let plugin = &self.plugins.loaded[index];
        let request = Request::new(plugin, spec, overrides, self.system.is_lone)?;

        let (next, grants) = (self.runners.len(), spec.grants()?);
        let sandbox = match plugin.info().instances_apart && !spec.isolate {
            true => *self.shared.entry((index, grants.clone())).or_insert(next),
            false => next,
        };
        if sandbox == next {
            let (limits, log) = (&self.system.limits.sandbox, self.log.clone());
            let new = Sandbox::with_grants(plugin, limits, log, next, &grants);
            self.runners.push(Runner::Sandbox(new.map_err(|error| request.blame(error))?));
        }
        let Runner::Sandbox(held) = &mut self.runners[sandbox] else {
            unreachable!("only sandboxes are shared")
        };
        let structure = request.create(held, self.system.settings.seed)?;
        let added = self.design.add(&request.name, Some(sandbox), structure);
        added.map_err(|problem| request.blame(Error::from(problem)))?;
        self.origins.push(request.origin);
        Ok(request.starts)
    }
}

fn add_clock(design: &mut Design, name: &Given, clock: ClockSpec) -> Result<()> {
    clock.check().map_err(|problem| name.blame(Error::from(problem)))?;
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
    added.map(drop).map_err(|problem| name.blame(Error::from(problem)))
}

fn check_names(system: &System) -> Result<()> {
    let models = system.models.iter().map(|spec| &spec.name).filter(|_| !system.is_lone);
    let mut seen = HashSet::new();
    let channels = system.channels.iter().map(|spec| &spec.name);
    let channels = channels.chain(system.boards.iter().map(|spec| &spec.name));
    for name in models.chain(system.clocks.iter().map(|(name, _)| name)).chain(channels) {
        let allowed = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '[' | ']');
        let text = &name.text;
        let starts_well = text.starts_with(|c: char| c.is_alphanumeric() || c == '_');
        if !starts_well || text.len() > 256 || !text.chars().all(allowed) {
            let error = name.error(format!("`{text}` cannot be the name of an instance"));
            return Err(error.help("use up to 256 letters, digits, `_` and `-`"));
        }
        if !seen.insert(text) {
            return Err(name.error(format!("two instances are named `{text}`")).help("rename one"));
        }
    }
    Ok(())
}

/// The system's start values, sorted by instance and without its name.
pub(crate) fn overrides(system: &System) -> Result<Vec<Vec<Setting>>> {
    let mut sorted = vec![Vec::new(); system.models.len()];
    let instances = system.models.iter().map(|spec| &*spec.name.text);
    for (name, value) in &system.start_values {
        let (index, name) = match name.text.split_once('.') {
            _ if system.is_lone => (0, &*name.text),
            Some((instance, name)) => (instance_index(instance, instances.clone())?, name),
            None => {
                let (name, first) = (&name.text, instances.clone().next().unwrap_or("instance"));
                return Err(Error::input(format!(
                    "`{name}` does not say which instance it is for"
                ))
                .help(format!("put the instance first, like `{first}.{name}`")));
            }
        };
        sorted[index].push((Given::new(name), value.clone()));
    }
    Ok(sorted)
}
