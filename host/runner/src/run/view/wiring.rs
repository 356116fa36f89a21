//! The boxes and wires of a system's diagram.

use crate::Simulation;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use tactus_abi::{Item, ItemKind, Role};
use tactus_kernel::{Instance, ItemId, ScheduleReport};

/// In a system with more instances than this, those that differ only in a number share a box.
const MAX_APART: usize = 40;

const MAX_BOXES: usize = 200;

/// A box shows this many ports, and leaves out unwired ones first.
const MAX_PORTS: usize = 16;

/// Instances that are drawn as one.
struct Group<'a> {
    first: &'a Instance,
    pattern: String,
    kind: &'static str,
    model: &'a str,
    count: usize,
    processors: BTreeSet<&'a str>,
    /// By their place among an instance's ports: whether any member has it wired.
    wired: Vec<bool>,
}

/// A box and a port, as indices.
type End = (usize, usize);

pub(super) fn json(simulation: &Simulation, report: &ScheduleReport) -> Value {
    let (kernel, design) = (&simulation.engine.kernel, simulation.engine.kernel.design());
    let (mut groups, group_of) = groups(simulation);
    for (task, report) in design.tasks().iter().zip(&report.tasks) {
        groups[group_of[task.instance]].processors.insert(&report.processor);
    }
    let mut nets: BTreeMap<usize, Vec<(End, &Item)>> = BTreeMap::new();
    for (instance, &group) in design.instances().iter().zip(&group_of) {
        for (port, (id, item)) in instance.ports().enumerate() {
            nets.entry(kernel.net(id).index()).or_default().push(((group, port), item));
        }
    }
    let mut wires = BTreeMap::new();
    for ends in nets.values().filter(|ends| ends.len() > 1) {
        let driver = ends.iter().position(|(_, item)| item.role == Role::Output);
        let driver = driver.or(ends.iter().position(|(_, item)| item.role == Role::InOut));
        let driver = driver.unwrap_or(0);
        for (index, &((group, port), _)) in ends.iter().enumerate() {
            groups[group].wired[port] = true;
            if index != driver {
                wires.insert((ends[driver].0, (group, port)), wire(ends[driver].1));
            }
        }
    }

    let left_out: usize = groups.iter().skip(MAX_BOXES).map(|group| group.count).sum();
    groups.truncate(MAX_BOXES);
    let shown: Vec<_> = groups.iter().map(Group::shown).collect();
    // A wire to a port that is left out ends on the row that counts those.
    let row = |(group, port): End| {
        let shown = shown.get(group)?;
        Some([group, shown.iter().position(|&it| it == port).unwrap_or(shown.len())])
    };
    let wires: BTreeSet<_> =
        wires.iter().filter_map(|(&(from, to), kind)| Some((row(from)?, row(to)?, kind))).collect();
    let wire = |(from, to, kind)| json!({ "from": from, "to": to, "kind": kind });
    json!({
        "boxes": Vec::from_iter(groups.iter().zip(&shown).map(|(group, shown)| group.json(shown))),
        "left_out": left_out,
        "wire_count": wires.len(),
        "wires": Vec::from_iter(wires.into_iter().map(wire)),
    })
}

/// The groups, and for each instance the index of its own.
fn groups(simulation: &Simulation) -> (Vec<Group<'_>>, Vec<usize>) {
    let instances = simulation.engine.kernel.design().instances();
    let (mut groups, mut known, mut group_of) = (Vec::new(), HashMap::new(), Vec::new());
    for (index, instance) in instances.iter().enumerate() {
        let (kind, model) = identify(simulation, index);
        let pattern = match instances.len() > MAX_APART {
            true => without_numbers(&instance.name),
            false => instance.name.clone(),
        };
        let ports: Vec<_> = instance.ports().map(|(_, port)| &port.name).collect();
        let wired = vec![false; ports.len()];
        let group = *known.entry((pattern.clone(), kind, model, ports)).or_insert_with(|| {
            let processors = BTreeSet::new();
            groups.push(Group {
                first: instance,
                pattern,
                kind,
                model,
                count: 0,
                processors,
                wired,
            });
            groups.len() - 1
        });
        groups[group].count += 1;
        group_of.push(group);
    }
    (groups, group_of)
}

impl Group<'_> {
    /// The ports that its box shows.
    fn shown(&self) -> Vec<usize> {
        let mut ports: Vec<_> = (0..self.wired.len()).collect();
        ports.sort_by_key(|&port| !self.wired[port]);
        ports.truncate(MAX_PORTS);
        ports.sort_unstable();
        ports
    }

    fn json(&self, shown: &[usize]) -> Value {
        let ports: Vec<(ItemId, &Item)> = self.first.ports().collect();
        let port = |&index: &usize| {
            let port = ports[index].1;
            json!({ "name": port.name, "role": role(port), "about": about(port), "wired": self.wired[index] })
        };
        json!({
            "name": if self.count > 1 { &self.pattern } else { &self.first.name },
            "kind": self.kind,
            "model": self.model,
            "count": self.count,
            "processors": Vec::from_iter(self.processors.iter().take(3)),
            "ports": Vec::from_iter(shown.iter().map(port)),
            "more_ports": ports.len() - shown.len(),
        })
    }
}

/// The kind of an instance, and the name of its model.
pub(super) fn identify(simulation: &Simulation, index: usize) -> (&'static str, &str) {
    let instance = &simulation.engine.kernel.design().instances()[index];
    let origin = simulation.engine.origins.get(index);
    let is_fmu = |it: &std::ffi::OsStr| it.eq_ignore_ascii_case("fmu");
    let kind = match origin {
        Some(origin) if origin.source.extension().is_some_and(is_fmu) => "FMU",
        Some(_) => "model",
        None if instance.evaluator.is_some() => "board",
        None if instance.ports().any(|(_, it)| matches!(it.kind, ItemKind::Clock(_))) => "clock",
        None => "channel",
    };
    (kind, origin.map_or("", |origin| &origin.model))
}

pub(super) fn role(port: &Item) -> &'static str {
    match port.role {
        Role::Input => "in",
        Role::Output => "out",
        _ => "both",
    }
}

pub(super) fn about(port: &Item) -> String {
    format!("{} {} {}", port.ty, wire(port), port.unit).trim().into()
}

pub(super) fn wire(driver: &Item) -> &'static str {
    match driver.kind {
        ItemKind::Line => "line",
        ItemKind::Event => "event",
        ItemKind::Fifo(_) => "fifo",
        _ => "signal",
    }
}

/// `name` with `*` in place of each number.
fn without_numbers(name: &str) -> String {
    let mut letters: Vec<_> =
        name.chars().map(|it| if it.is_ascii_digit() { '*' } else { it }).collect();
    letters.dedup_by(|a, b| (*a, *b) == ('*', '*'));
    letters.into_iter().collect()
}
