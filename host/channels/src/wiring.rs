//! Which of a kernel's items and nets belong to which channel's ports.

use crate::{Channel, OutputTiming, Plan};
use std::collections::HashSet;
use tactus_abi::{Item, ItemKind, Role, Structure};
use tactus_devices::{Direction, Port};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, ItemId, Kernel, NetId};

/// An output port, as a net drives it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub channel: usize,
    pub port: usize,
    /// Whether a value is taken when a process writes it.
    pub on_write: bool,
    /// Whether a value is taken in the update phase.
    pub on_change: bool,
}

#[derive(Debug)]
pub(crate) struct Wiring {
    /// By channel, and then by port.
    pub items: Vec<Vec<ItemId>>,
    /// By net, up to the last that drives a port.
    routes: Vec<Vec<Route>>,
}

impl Channel {
    /// The channel as a part of a [`Design`]. Add it under the channel's name, with no evaluator.
    pub fn structure(&self) -> Structure {
        let item = |port: &Port| Item {
            name: port.name.clone(),
            doc: String::new(),
            unit: port.unit.clone(),
            role: match port.direction {
                Direction::Input => Role::Output,
                Direction::Output => Role::Input,
            },
            kind: if port.fifo { ItemKind::Fifo(0) } else { ItemKind::Signal },
            ty: port.ty,
            start: None,
        };
        Structure { items: self.ports.iter().map(item).collect(), processes: Vec::new() }
    }
}

impl Plan {
    /// Notes which ports `design` uses: those that are wired, given a start value, or `driven`
    /// from outside. It returns each port's item.
    pub fn connect(&mut self, design: &Design, driven: &[ItemId]) -> Result<Vec<Vec<ItemId>>> {
        let mut used: HashSet<ItemId> = driven.iter().copied().collect();
        for (id, _) in design.instances().iter().flat_map(|instance| instance.items()) {
            used.extend(design.partner(id).into_iter().flat_map(|partner| [id, partner]));
        }
        let connect = |channel: &mut Channel| {
            let mut instances = design.instances().iter();
            let instance = instances
                .find(|instance| instance.name == channel.name && instance.evaluator.is_none())
                .filter(|instance| instance.structure.items.len() == channel.ports.len())
                .ok_or_else(|| {
                    Error::input(format!("channel `{}` is not part of the design", channel.name))
                })?;
            let is_used = |(id, item): (ItemId, &Item)| used.contains(&id) || item.start.is_some();
            channel.connected = instance.items().map(is_used).collect();
            Ok(instance.items().map(|(id, _)| id).collect())
        };
        self.channels.iter_mut().map(connect).collect()
    }
}

impl Wiring {
    /// Has the kernel watch every net that drives a device.
    pub fn new<E>(plan: &mut Plan, kernel: &mut Kernel<E>, driven: &[ItemId]) -> Result<Self> {
        let items = plan.connect(kernel.design(), driven)?;
        let mut routes = Vec::new();
        for (channel, port) in plan.ports(Direction::Output) {
            let (item, design) = (items[channel][port], kernel.design());
            // What a process writes to a line is not yet the line's value.
            let is_written = design.partner(item).is_some_and(|driver| {
                design.owner(driver).evaluator.is_some()
                    && design.item(driver).kind != ItemKind::Line
            });
            let on_write = is_written && plan.timing(channel, port) == OutputTiming::Evaluate;
            let on_change = !(on_write && plan.channels[channel].ports[port].fifo);
            let net = kernel.watch(item).index();
            if on_write {
                kernel.watch_writes(item);
            }
            routes.resize(routes.len().max(net + 1), Vec::new());
            routes[net].push(Route { channel, port, on_write, on_change });
        }
        Ok(Self { items, routes })
    }

    #[inline]
    pub fn routes(&self, net: NetId) -> &[Route] {
        self.routes.get(net.index()).map_or(&[], Vec::as_slice)
    }
}
