//! Chooses what is traced.

use crate::Simulation;
use glob::Pattern;
use std::collections::{HashMap, HashSet};
use tactus_abi::{ItemKind, Role};
use tactus_engine::Names;
use tactus_error::{Error, Result, suggest};
use tactus_kernel::ItemId;

/// The models' outputs and lines, or what the `trace` patterns match, in their order.
pub(crate) fn select(simulation: &Simulation) -> Result<Vec<ItemId>> {
    let (design, settings) = (simulation.engine.kernel.design(), &simulation.settings);
    let mut selected = if settings.trace.is_empty() {
        let models = design.instances().iter().filter(|instance| instance.evaluator.is_some());
        let ports = models.flat_map(|instance| instance.ports());
        ports.filter(|(_, port)| port.role != Role::Input).map(|(id, _)| id).collect()
    } else {
        matching(simulation)?
    };
    if settings.signals_only {
        selected.retain(|&id| !matches!(design.item(id).kind, ItemKind::Fifo(_) | ItemKind::Event));
        if selected.is_empty() && !settings.trace.is_empty() {
            return Err(Error::input("`--signals-only` leaves nothing of what `--trace` names")
                .help("trace a signal, or leave out `--signals-only`"));
        }
    }
    Ok(selected)
}

fn matching(simulation: &Simulation) -> Result<Vec<ItemId>> {
    let engine = &simulation.engine;
    let items = Vec::from_iter(
        Names::visible(engine.kernel.design()).map(|(id, _)| (id, engine.name_of(id))),
    );
    let exact: HashMap<&str, ItemId> = items.iter().map(|(id, name)| (&**name, *id)).collect();
    let (mut selected, mut index) = (Vec::new(), None);
    for text in &simulation.settings.trace {
        if !text.contains('*') {
            let found = exact.get(&**text).map_or_else(|| engine.find(text), |&id| Ok(id));
            selected.push(found.map_err(|error| error.within("cannot trace"))?);
            continue;
        }
        let index = index.get_or_insert_with(|| Index::new(items.iter().map(|(_, name)| name)));
        let found = index.matches(text.trim());
        if found.is_empty() {
            return Err(Error::input(format!("cannot trace `{text}`: it matches nothing"))
                .help(suggest(text, "names", items.iter().map(|(_, name)| name))));
        }
        selected.extend(found.into_iter().map(|at| items[at].0));
    }
    let mut seen = HashSet::new();
    selected.retain(|&id| seen.insert(id));
    Ok(selected)
}

/// Finds the names that a pattern matches without trying them all, so that the cost of many
/// patterns does not grow with the number of names.
struct Index {
    /// In lower case.
    names: Vec<String>,
    /// For any three bytes in a row, the names that hold them. A name counts as having a NUL at each end.
    holders: HashMap<[u8; 3], Vec<u32>>,
}

impl Index {
    fn new<'a>(names: impl Iterator<Item = &'a String>) -> Self {
        let names = Vec::from_iter(names.map(|name| name.to_ascii_lowercase()));
        let mut holders = HashMap::<_, Vec<u32>>::new();
        for (name, at) in names.iter().zip(0..) {
            for three in format!("\0{name}\0").as_bytes().array_windows() {
                let list = holders.entry(*three).or_default();
                list.extend((list.last() != Some(&at)).then_some(at));
            }
        }
        Self { names, holders }
    }

    /// The indices of the names that match, in their order.
    fn matches(&self, text: &str) -> Vec<usize> {
        let text = text.to_ascii_lowercase();
        let pieces = Vec::from_iter(text.split('*').map(Pattern::escape));
        let pattern = Pattern::new(&pieces.join("*")).unwrap_or_default();
        let padded = format!("\0{text}\0");
        let threes = padded.split('*').flat_map(|piece| piece.as_bytes().array_windows::<3>());
        let holders = threes.map(|three| self.holders.get(three).map_or(&[][..], Vec::as_slice));
        let is_match = |&at: &usize| pattern.matches(&self.names[at]);
        match holders.min_by_key(|list| list.len()) {
            Some(rarest) => rarest.iter().map(|&at| at as usize).filter(is_match).collect(),
            None => (0..self.names.len()).filter(is_match).collect(),
        }
    }
}
