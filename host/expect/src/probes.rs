//! Follows the nets that are checked or measured, and passes on their settled values.

use crate::compare::{float, is_number};
use crate::span::End;
use crate::{Judge, Measured};
use tactus_abi::{Data, Item, ItemKind, Nanos, Seconds, Type, Value, ValueRef};
use tactus_engine::Engine;
use tactus_kernel::{Evaluator, ItemId, NetId};

/// Whether an item's values pass, as a FIFO's or an event's do, and do not hold.
pub(crate) fn passes(item: &Item) -> bool {
    matches!(item.kind, ItemKind::Fifo(_) | ItemKind::Event)
}

/// Whether a traced item gets a [`Measured`].
pub fn is_measured(item: &Item) -> bool {
    !passes(item) && (is_number(item.ty) || item.ty == Type::Bool)
}

/// Whether an item can be a continuous output.
pub(crate) fn may_move(item: &Item) -> bool {
    item.kind == ItemKind::Signal && item.ty == Type::F64
}

#[derive(Default)]
pub(crate) struct Probes {
    list: Vec<Probe>,
    /// For each net, the index of its probe in `list`. An index past the end means that it has none.
    by_net: Vec<u32>,
    /// The probes that have changed in this instant.
    touched: Vec<u32>,
    /// The name and the probe of each measured signal.
    measured: Vec<(String, usize)>,
}

struct Probe {
    ty: Type,
    /// A signal's settled value, and the time from which it has had it.
    settled: Option<Value>,
    since: Nanos,
    /// This instant's values: a signal's latest, or all that passed. Those after `count` are spare.
    latest: Vec<Value>,
    count: usize,
    /// The judges that follow it, each with the number by which it knows this item.
    listeners: Vec<(usize, usize)>,
    figures: Option<Figures>,
}

impl Probes {
    /// Has the item's values go to a part of a judge.
    pub fn listen<E: Evaluator>(
        &mut self,
        engine: &mut Engine<E>,
        id: ItemId,
        judge: usize,
        part: usize,
    ) {
        let index = self.probe(engine, id);
        self.list[index].listeners.push((judge, part));
    }

    /// Measures the item, if it is a signal that holds a number or a boolean.
    pub fn measure<E: Evaluator>(&mut self, engine: &mut Engine<E>, id: ItemId) {
        let design = engine.kernel.design();
        let (item, name) = (design.item(id), engine.names.of(design, id));
        if is_measured(item) {
            let index = self.probe(engine, id);
            self.list[index].figures = Some(Figures::NONE);
            self.measured.push((name, index));
        }
    }

    fn probe<E: Evaluator>(&mut self, engine: &mut Engine<E>, id: ItemId) -> usize {
        let kernel = &mut engine.kernel;
        let net = kernel.watch(id).index();
        self.by_net.resize(self.by_net.len().max(net + 1), u32::MAX);
        if self.by_net[net] == u32::MAX {
            self.by_net[net] = self.list.len() as u32;
            let ty = kernel.design().item(id).ty;
            self.list.push(Probe {
                ty,
                settled: kernel.value(id).map(ValueRef::to_value),
                since: kernel.now(),
                latest: vec![ty.initial()],
                count: 0,
                listeners: Vec::new(),
                figures: None,
            });
            self.touched.reserve(self.list.len());
        }
        self.by_net[net] as usize
    }

    #[inline]
    pub fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        let index = *self.by_net.get(net.index()).unwrap_or(&u32::MAX);
        let Some(probe) = self.list.get_mut(index as usize) else { return };
        if probe.count == 0 {
            self.touched.push(index);
        }
        let place = if probe.settled.is_some() { 0 } else { probe.count };
        match probe.latest.get_mut(place) {
            Some(latest) => latest.assign(value),
            None => probe.latest.push(value.to_value()),
        }
        probe.count = place + 1;
    }

    #[inline]
    pub fn settle(&mut self, time: Nanos, judges: &mut [Box<dyn Judge>]) {
        for index in self.touched.drain(..) {
            let probe = &mut self.list[index as usize];
            let count = std::mem::take(&mut probe.count);
            if probe.settled.is_none() {
                for value in &probe.latest[..count] {
                    for &(judge, part) in &probe.listeners {
                        judges[judge].passed(part, time, value.as_ref());
                    }
                }
            } else if probe.settled.as_ref() != probe.latest.first() {
                if time > probe.since {
                    probe.report(time - 1, judges);
                    probe.add_to_figures(time);
                }
                probe.since = time;
                if let Some(it) = &mut probe.settled {
                    std::mem::swap(it, &mut probe.latest[0]);
                }
            }
        }
    }

    /// Reports each signal's last stretch, and gives the figures.
    pub fn finish(mut self, end: &End<'_>, judges: &mut [Box<dyn Judge>]) -> Vec<Measured> {
        for probe in &mut self.list {
            if let Some(known) = end.known.filter(|&known| known >= probe.since) {
                probe.report(known, judges);
            }
            probe.add_to_figures(end.time);
        }
        let measured = self.measured.into_iter().filter_map(|(name, index)| {
            let probe = &self.list[index];
            let Figures { min, max, area, length } = probe.figures?;
            let last = probe.settled.as_ref()?.as_ref();
            // Rounding must not take the mean of a constant off that constant.
            let mean = match area / length {
                _ if length == 0.0 || min.is_nan() => min,
                mean => mean.clamp(min, max),
            };
            Some(Measured { name, last: cell(probe.ty, last), min, max, mean })
        });
        measured.collect()
    }
}

impl Probe {
    #[inline]
    fn report(&self, to: Nanos, judges: &mut [Box<dyn Judge>]) {
        let Some(value) = &self.settled else { return };
        for &(judge, part) in &self.listeners {
            judges[judge].held(part, self.since, to, value.as_ref());
        }
    }

    #[inline]
    fn add_to_figures(&mut self, until: Nanos) {
        let (Some(figures), Some(value)) = (&mut self.figures, &self.settled) else { return };
        let number = float(self.ty, value.as_ref());
        if number < figures.min || number.is_nan() {
            figures.min = number;
        }
        if number > figures.max || number.is_nan() {
            figures.max = number;
        }
        if until > self.since {
            let length = (until - self.since) as f64;
            figures.area += number * length;
            figures.length += length;
        }
    }
}

#[derive(Clone, Copy)]
struct Figures {
    min: f64,
    max: f64,
    area: f64,
    length: f64,
}

impl Figures {
    const NONE: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY, area: 0.0, length: 0.0 };
}

/// A number as a CSV trace has it.
fn cell(ty: Type, value: ValueRef<'_>) -> String {
    match ty {
        Type::F32 => ryu::Buffer::new().format(f32::from_value(value)).into(),
        Type::F64 => ryu::Buffer::new().format(f64::from_value(value)).into(),
        Type::Duration => Seconds(value.word()).to_string(),
        _ => ty.show(value).to_string(),
    }
}
