//! Checks a declared structure, which may come from anyone.

use std::collections::HashSet;
use tactus_abi::{Edge, Item, ItemKind, Problem, Role, Structure, Type, problem};

/// The capacity of a FIFO for which neither end gives one.
pub const DEFAULT_CAPACITY: u32 = 64;

/// The greatest capacity of a FIFO.
pub const MAX_CAPACITY: u32 = 1 << 20;

const MAX_NAME: usize = 256;
const MAX_UNIT: usize = 64;

/// Checks the name of an item, process, parameter or model.
pub fn check_name(name: &str) -> Result<(), Problem> {
    let allowed = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '[' | ']');
    let is_part = |part: &str| part.starts_with(|c: char| c.is_alphanumeric() || c == '_');
    if name.len() > MAX_NAME {
        let start: String = name.chars().take(32).collect();
        Err(format!("the name `{start}...` is over {MAX_NAME} bytes long").into())
    } else if name.chars().all(allowed) && name.split('.').all(is_part) {
        Ok(())
    } else {
        Err(problem!("`{name}` is not a name", "use letters, digits and `_`"))
    }
}

pub(crate) fn structure(structure: &Structure) -> Result<(), Problem> {
    unique(structure.items.iter().map(|item| &*item.name), "items")?;
    unique(structure.processes.iter().map(|process| &*process.name), "processes")?;
    for item in &structure.items {
        self::item(item).map_err(|problem| problem.within(format_args!("`{}`", item.name)))?;
    }
    for process in &structure.processes {
        for trigger in &process.sensitivity {
            let missing = || format!("it waits for item {}, which does not exist", trigger.item);
            (structure.items.get(trigger.item as usize).ok_or_else(missing))
                .and_then(|item| edge(item, trigger.edge))
                .map_err(|problem| format!("process `{}`: {problem}", process.name))?;
        }
    }
    Ok(())
}

/// Checks that `edge` can happen to `item`.
pub(crate) fn edge(item: &Item, edge: Edge) -> Result<(), String> {
    if has_edge(item, edge) {
        return Ok(());
    }
    Err(format!("the {} `{}` of type {} is never {edge}", item.kind, item.name, item.ty))
}

pub(crate) fn has_edge(item: &Item, edge: Edge) -> bool {
    match (edge, item.kind) {
        (Edge::Changed, _) | (Edge::Taken, ItemKind::Fifo(_)) => true,
        (Edge::Taken, _) | (_, ItemKind::Fifo(_) | ItemKind::Event) => false,
        (Edge::Rising | Edge::Falling, _) => matches!(item.ty, Type::Bool | Type::Logic),
    }
}

fn unique<'a>(names: impl ExactSizeIterator<Item = &'a str>, plural: &str) -> Result<(), Problem> {
    let mut seen = HashSet::with_capacity(names.len());
    for name in names {
        check_name(name)?;
        if !seen.insert(name) {
            return Err(format!("two {plural} are named `{name}`").into());
        }
    }
    Ok(())
}

fn item(item: &Item) -> Result<(), Problem> {
    let require =
        |holds: bool, problem: &str| if holds { Ok(()) } else { Err(Problem::from(problem)) };
    if !item.ty.is_valid() {
        let (ty, most) = (item.ty, Type::MAX_WIDTH);
        return Err(problem!(
            "{ty} is no type",
            "an integer has 1 to 64 bits, and a vector 1 to {most}"
        ));
    }
    if item.unit.len() > MAX_UNIT || item.unit.contains(char::is_control) {
        return Err(format!("a unit is one line of at most {MAX_UNIT} bytes").into());
    }
    let start_fits = item.start.as_ref().is_none_or(|start| item.ty.holds(start.as_ref()));
    require(start_fits, "its start value is not of its type")?;
    require(item.role != Role::InOut || item.kind == ItemKind::Line, "only a line can be inout")?;
    match item.kind {
        ItemKind::Signal => Ok(()),
        ItemKind::Line => {
            require(matches!(item.ty, Type::Logic | Type::Logics(_)), "a line's type is logic")?;
            require(matches!(item.role, Role::InOut | Role::Private), "a line is inout or private")
        }
        ItemKind::Event => require(item.ty == Type::Bool, "an event's type is bool"),
        ItemKind::Fifo(capacity) if capacity > MAX_CAPACITY => {
            Err(format!("a FIFO holds at most {MAX_CAPACITY} values, not {capacity}").into())
        }
        ItemKind::Fifo(_) => Ok(()),
        ItemKind::Clock(clock) => {
            require(
                item.ty == Type::Bool && item.start.is_none(),
                "a clock is a bool that starts low",
            )?;
            require(item.role != Role::Input, "a clock is an output or private")?;
            clock.check().map(drop)
        }
    }
}
