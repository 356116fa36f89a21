//! Finds ports and signals by the names that users write.

use std::collections::HashMap;
use tactus_abi::Item;
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use tactus_kernel::{Design, ItemId};
use tactus_sandbox::Veil;
use tactus_spec::find_instance;

/// The names of a design's items: `instance.item`, or `item` for a lone model.
pub struct Names {
    pub(crate) is_lone: bool,
    /// Ports by their names in lower case. A name that several share has none.
    ports: HashMap<String, Option<ItemId>>,
}

impl Names {
    pub(crate) fn new(design: &Design, is_lone: bool) -> Self {
        let all =
            || design.instances().iter().flat_map(|it| it.ports().map(move |port| (it, port)));
        let mut ports = HashMap::with_capacity(all().count());
        for (instance, (id, port)) in all() {
            let mut name = if is_lone {
                port.name.clone()
            } else {
                [&instance.name, ".", &port.name].concat()
            };
            if name.is_ascii() {
                name.make_ascii_lowercase()
            } else {
                name = name.to_lowercase()
            }
            ports.entry(name).and_modify(|only| *only = None).or_insert(Some(id));
        }
        Self { is_lone, ports }
    }

    /// The name of an item, as a trace has it.
    pub fn of(&self, design: &Design, id: ItemId) -> String {
        if self.is_lone { design.item(id).name.clone() } else { design.name(id) }
    }

    /// Every item that a user may name, which leaves out the inside of sealed models.
    pub fn visible(design: &Design) -> impl Iterator<Item = (ItemId, &Item)> {
        let items = design.instances().iter().flat_map(|instance| instance.items());
        items.filter(|(_, item)| !Veil::hides(item))
    }

    /// The port or private item with this name.
    pub fn find(&self, design: &Design, name: &str) -> Result<ItemId> {
        if let Some(&Some(only)) = self.ports.get(&name.trim().to_lowercase()) {
            return Ok(only);
        }
        let instances = design.instances();
        let instance_names = instances.iter().map(|instance| &*instance.name);
        let (index, item) = match name.split_once('.') {
            _ if self.is_lone => (0, name),
            Some((instance, item)) => (find_instance(instance, instance_names)?, item),
            None => {
                let example = find_name(name, instance_names).unwrap_or(0);
                let example = instances.get(example).and_then(|found| found.ports().next());
                let example = example.map(|(id, _)| format!(", like `{}`", design.name(id)));
                return Err(Error::input(format!("`{name}` is not the name of a port"))
                    .help(format!("write it as `instance.port`{}", example.unwrap_or_default())));
            }
        };
        let instance = &instances[index];
        let found = find_name(item, instance.structure.items.iter().map(|item| &*item.name));
        let found = found.filter(|&index| !Veil::hides(&instance.structure.items[index]));
        found.and_then(|index| instance.items().nth(index)).map(|(id, _)| id).ok_or_else(|| {
            Error::input(format!("`{}` has no port `{item}`", instance.name)).help(suggest(
                item,
                "ports",
                instance.ports().map(|(_, port)| &port.name),
            ))
        })
    }
}
