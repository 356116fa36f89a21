//! What the outside sees of a system: its parameters and its open ports.

use crate::Engine;
use tactus_abi::{Bounds, Item, ItemKind, Parameter, Role};
use tactus_kernel::{Design, Evaluator, ItemId};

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
    /// The range of each of those ports.
    pub ranges: Vec<Bounds>,
}

impl Interface {
    /// Whether a port belongs to an interface. `is_free` says that nothing drives it.
    pub fn shows(port: &Item, is_free: bool) -> bool {
        port.role == Role::Output || is_free && !matches!(port.kind, ItemKind::Clock(_))
    }

    /// The ports of the interface of a design whose first instances are this many `models`.
    pub(crate) fn items(design: &Design, models: usize) -> Vec<ItemId> {
        let ports = design.instances()[..models].iter().flat_map(|instance| instance.ports());
        ports
            .filter(|&(id, port)| Self::shows(port, design.is_free(id)))
            .map(|(id, _)| id)
            .collect()
    }
}

impl<E: Evaluator> Engine<E> {
    /// The system's interface, and the item of each of its ports.
    pub fn interface(&self) -> (Interface, Vec<ItemId>) {
        let design = self.kernel.design();
        let items = Interface::items(design, self.origins.len());
        let lone = self.origins.first().filter(|_| self.names.is_lone);
        let parameters = self.parameters().map(|(name, parameter, value)| Parameter {
            name,
            default: Some(value.clone()),
            ..parameter.clone()
        });
        let ports =
            items.iter().map(|&id| Item { name: self.name_of(id), ..design.item(id).clone() });
        let interface = Interface {
            name: lone.map(|origin| origin.model.clone()),
            doc: lone.map(|origin| origin.doc.clone()).unwrap_or_default(),
            parameters: parameters.collect(),
            ports: ports.collect(),
            ranges: items.iter().map(|&id| self.range(id).cloned().unwrap_or_default()).collect(),
        };
        (interface, items)
    }
}
