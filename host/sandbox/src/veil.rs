//! Keeps the inside of a sealed plugin from the rest of the host.
//!
//! What is private is removed here, as it leaves the sandbox, so no trace, report or error can hold it.

use std::collections::HashMap;
use tactus_abi::{Item, PluginInfo, ProcessKind, Role, Structure, Value};

/// The start of the name that stands for a private item's own.
const PRIVATE: &str = "_sealed[";

/// What a sealed plugin hides besides its private names, its log and the text of its failures.
#[derive(Clone, Debug, Default)]
pub struct Veil {
    /// For each model, the value of each parameter that is fixed. A list may be shorter than
    /// the model's parameters, and then the rest are not fixed.
    fixed: Vec<Vec<Option<Value>>>,
}

impl Veil {
    /// A veil that fixes these values, by model and parameter.
    pub fn new(fixed: Vec<Vec<Option<Value>>>) -> Self {
        Self { fixed }
    }

    /// Whether an item is private to a sealed model. Nothing may find it by name, or show it.
    pub fn hides(item: &Item) -> bool {
        item.role == Role::Private && item.name.starts_with(PRIVATE)
    }

    pub(crate) fn hide_parameters(&self, info: &mut PluginInfo) {
        for (model, fixed) in info.models.iter_mut().zip(&self.fixed) {
            let mut fixed = fixed.iter();
            model.parameters.retain(|_| fixed.next().is_none_or(Option::is_none));
        }
    }

    /// All of a model's arguments, from those of its public parameters.
    pub(crate) fn arguments(&self, model: u32, public: &[Value]) -> Vec<Value> {
        let (fixed, mut public) = (self.fixed.get(model as usize), public.iter());
        let first = fixed
            .into_iter()
            .flatten()
            .filter_map(|fixed| fixed.as_ref().or_else(|| public.next()));
        let mut arguments: Vec<_> = first.cloned().collect();
        arguments.extend(public.cloned());
        arguments
    }

    pub(crate) fn hide_names(structure: &mut Structure) {
        let private = structure.items.iter_mut().filter(|item| item.role == Role::Private);
        for (index, item) in private.enumerate() {
            (item.name, item.doc, item.unit) = (format!("{PRIVATE}{index}]"), "".into(), "".into());
        }
        let (mut tasks, mut others, mut resources) = Default::default();
        for process in &mut structure.processes {
            process.name = match process.kind {
                ProcessKind::Task(_) => numbered(&mut tasks, "task", &process.name),
                _ => numbered(&mut others, "process", &process.name),
            };
        }
        for process in &mut structure.processes {
            let ProcessKind::Task(task) = &mut process.kind else { continue };
            for name in &mut task.after {
                *name = numbered(&mut tasks, "task", name);
            }
            for name in &mut task.resources {
                *name = numbered(&mut resources, "resource", name);
            }
        }
    }
}

/// Numbers names from 1, in the order in which they first appear.
fn numbered(known: &mut HashMap<String, usize>, kind: &str, name: &str) -> String {
    let next = known.len() + 1;
    format!("{kind}{}", known.entry(name.into()).or_insert(next))
}
