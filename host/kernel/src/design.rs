//! A system before it runs: instances, their items, and what is wired to what.

use crate::tasks::Plan;
use crate::validate;
use tactus_abi::packed::MAX_IDS;
use tactus_abi::{Item, ItemKind, Problem, Role, Structure, Value};

/// Instances and their connections.
#[derive(Clone, Debug, Default)]
pub struct Design {
    pub(crate) instances: Vec<Instance>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) plan: Plan,
    processes: usize,
}

/// One instance of a model, or a part of the outside world that has ports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Instance {
    /// Its name in the system.
    pub name: String,
    /// The index of the evaluator that runs it. Without one, it is outside the simulation.
    pub evaluator: Option<usize>,
    /// What it is made of.
    pub structure: Structure,
    pub(crate) first_item: u32,
}

/// One item of one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub(crate) u32);

/// An item's place in the wiring.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub instance: u32,
    /// Leads to the root of the item's net, which is its own parent.
    pub parent: u32,
    /// For a root, the number of items in its net.
    pub size: u32,
    /// For an input its driver, and for a FIFO's output its reader.
    pub partner: Option<ItemId>,
}

impl Instance {
    /// The instance's items, in the order of their declaration.
    pub fn items(&self) -> impl Iterator<Item = (ItemId, &Item)> {
        (self.first_item..).map(ItemId).zip(&self.structure.items)
    }

    /// The items that are not private.
    pub fn ports(&self) -> impl Iterator<Item = (ItemId, &Item)> {
        self.items().filter(|(_, item)| item.role != Role::Private)
    }
}

impl Design {
    /// An empty design.
    pub fn new() -> Self {
        Self::default()
    }

    /// Checks `structure` and adds an instance of it. Add an evaluator's instances in the order in
    /// which it created them.
    ///
    /// Without an evaluator the instance stands for a device or a clock, and has no processes. Its
    /// outputs take [`Kernel::input`](crate::Kernel::input), and an observer reads its inputs.
    pub fn add(
        &mut self,
        name: &str,
        evaluator: Option<usize>,
        structure: Structure,
    ) -> Result<&Instance, Problem> {
        validate::structure(&structure)?;
        if evaluator.is_none() && !structure.processes.is_empty() {
            return Err("it has processes, but no evaluator to run them".into());
        }
        let items = self.nodes.len() + structure.items.len();
        let processes = self.processes + structure.processes.len();
        if items.max(processes) > MAX_IDS as usize {
            return Err(
                format!("a system holds at most {MAX_IDS} items, and as many processes").into()
            );
        }
        let (instance, first_item) = (self.instances.len(), self.nodes.len() as u32);
        self.plan.add(instance, &structure)?;
        let node = |id| Node { instance: instance as u32, parent: id, size: 1, partner: None };
        self.nodes.extend((first_item..items as u32).map(node));
        self.processes = processes;
        self.instances.push(Instance { name: name.into(), evaluator, structure, first_item });
        Ok(&self.instances[instance])
    }

    /// The instances, in the order in which they were added.
    pub fn instances(&self) -> &[Instance] {
        &self.instances
    }

    /// The instance that an item belongs to.
    pub fn owner(&self, id: ItemId) -> &Instance {
        &self.instances[self.nodes[id.0 as usize].instance as usize]
    }

    /// An item's declaration.
    pub fn item(&self, id: ItemId) -> &Item {
        let owner = self.owner(id);
        &owner.structure.items[(id.0 - owner.first_item) as usize]
    }

    /// `instance.item`.
    pub fn name(&self, id: ItemId) -> String {
        format!("{}.{}", self.owner(id).name, self.item(id).name)
    }

    /// The output that drives an input, or the input that reads a FIFO's output.
    pub fn partner(&self, id: ItemId) -> Option<ItemId> {
        self.nodes[id.0 as usize].partner
    }

    /// Whether the outside may drive this port: an input that nothing drives, or a line.
    pub fn is_free(&self, id: ItemId) -> bool {
        match self.item(id).role {
            Role::Input => self.partner(id).is_none(),
            Role::InOut => true,
            Role::Output | Role::Private => false,
        }
    }

    /// Replaces the start value of a signal or line.
    pub fn set_start(&mut self, id: ItemId, value: Value) -> Result<(), String> {
        let item = self.item(id);
        if !matches!(item.kind, ItemKind::Signal | ItemKind::Line) {
            return Err(format!(
                "`{}` is a {}, which has no start value",
                self.name(id),
                item.kind
            ));
        }
        if !item.ty.holds(value.as_ref()) {
            return Err(format!("`{}` takes {}", self.name(id), item.ty));
        }
        let owner = &mut self.instances[self.nodes[id.0 as usize].instance as usize];
        owner.structure.items[(id.0 - owner.first_item) as usize].start = Some(value);
        Ok(())
    }

    pub(crate) fn root(&self, id: ItemId) -> usize {
        let mut node = id.0 as usize;
        while self.nodes[node].parent as usize != node {
            node = self.nodes[node].parent as usize;
        }
        node
    }

    /// Hangs the smaller net under the larger, which keeps every path short.
    pub(crate) fn join(&mut self, a: ItemId, b: ItemId) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            let (small, large) =
                if self.nodes[a].size < self.nodes[b].size { (a, b) } else { (b, a) };
            self.nodes[small].parent = large as u32;
            self.nodes[large].size += self.nodes[small].size;
        }
    }
}
