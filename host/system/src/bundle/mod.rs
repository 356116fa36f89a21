//! A system in a folder of its own, as an exported FMU carries it.
//!
//! Nothing here reaches a channel, a board or the toolchain, so the linker leaves all of those out
//! of a library that uses only [`Bundle`]. This module serves `host export`, and is no promise.

mod pack;
mod public;

pub(crate) use pack::lists;
pub use pack::{Packed, check_output, pack};

use crate::build::{self, Origin};
use crate::names::Names;
use crate::plugins::unusable;
use crate::{Limits, System, file, sealing};
use std::collections::HashMap;
use std::path::Path;
use tactus_abi::{Item, ItemKind, Level, Parameter, Role, Value};
use tactus_error::Result;
use tactus_kernel::{Design, ItemId, Kernel};
use tactus_sandbox::{Log, Plugin, Sandbox};

const SYSTEM_FILE: &str = "system.toml";

/// A packed system, with its plugins compiled.
pub struct Bundle {
    system: System,
    plugins: Vec<Plugin>,
    /// For each model, an index into `plugins`.
    sources: Vec<usize>,
}

/// What the outside sees of a system, under the names that a trace has.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// The name of a lone model.
    pub name: Option<String>,
    /// What a lone model is, in its author's words.
    pub doc: String,
    /// Each with its value as its default.
    pub parameters: Vec<Parameter>,
    /// Outputs, lines, and the inputs that nothing drives.
    pub ports: Vec<Item>,
}

/// A simulation before its first instant.
pub struct Started {
    /// Its kernel.
    pub kernel: Kernel<Sandbox>,
    /// What its models log.
    pub log: Log,
    /// Its parameters and ports.
    pub interface: Interface,
    /// The item of each of those ports.
    pub items: Vec<ItemId>,
}

impl Bundle {
    /// Loads what [`pack`] gave. Keys come from the environment and the key folder.
    pub fn open(folder: &Path, is_lone: bool) -> Result<Self> {
        let mut system = file::read_with(&folder.join(SYSTEM_FILE), |_, _, _| Ok(()))?;
        system.keys.has_no_flags = true;
        Self::load(System { is_lone, ..system })
    }

    fn load(system: System) -> Result<Self> {
        let (mut plugins, mut sources) = (Vec::new(), Vec::new());
        let (mut known, mut keyring) = (HashMap::new(), None);
        for spec in &system.models {
            let index = *known.entry(&spec.path).or_insert(plugins.len());
            if index == plugins.len() {
                let file = Plugin::read(&spec.path, system.limits.sandbox.file_size)?;
                let plugin = sealing::load(&file, &system, &mut keyring);
                plugins.push(plugin.map_err(|error| unusable(&spec.path, error))?);
            }
            sources.push(index);
        }
        Ok(Self { system, plugins, sources })
    }

    /// The least important log lines that the system asks for.
    pub fn log_level(&self) -> Level {
        self.system.settings.log_level
    }

    /// What the system may use.
    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.system.limits
    }

    /// Creates and wires the instances, with checked values in place of the system's own.
    pub fn start(
        &self,
        parameters: &HashMap<&str, &Value>,
        start_values: &HashMap<&str, &Value>,
    ) -> Result<Started> {
        let plugins = self.sources.iter().map(|&index| (index, &self.plugins[index]));
        let log = Log::default();
        let (mut design, sandboxes, origins) =
            build::bundled(&self.system, plugins, parameters, &log)?;
        let (interface, items) = interface(&design, &origins, self.system.is_lone);
        for (port, &id) in interface.ports.iter().zip(&items) {
            if let Some(&value) = start_values.get(&*port.name) {
                design.set_start(id, value.clone()).map_err(tactus_error::Error::input)?;
            }
        }
        let kernel = Kernel::new(design, sandboxes, self.system.limits.kernel);
        Ok(Started { kernel, log, interface, items })
    }
}

fn interface(design: &Design, origins: &[Origin], is_lone: bool) -> (Interface, Vec<ItemId>) {
    let (mut interface, mut items) = (Interface::default(), Vec::new());
    let names = Names::new(design, is_lone);
    for (instance, origin) in design.instances().iter().zip(origins) {
        if is_lone {
            (interface.name, interface.doc) = (Some(origin.model.clone()), origin.doc.clone());
        }
        for (parameter, value) in origin.parameters.iter().zip(&origin.arguments) {
            let name = build::full_name(&instance.name, parameter, is_lone);
            interface.parameters.push(Parameter {
                name,
                default: Some(value.clone()),
                ..parameter.clone()
            });
        }
        for (id, port) in instance.ports().filter(|(id, port)| is_seen(port, design.is_free(*id))) {
            interface.ports.push(Item { name: names.of(design, id), ..port.clone() });
            items.push(id);
        }
    }
    (interface, items)
}

fn is_seen(port: &Item, is_free: bool) -> bool {
    port.role == Role::Output || is_free && !matches!(port.kind, ItemKind::Clock(_))
}
