//! Builds an instance's structure: sub-modules, private items and processes.

use crate::field::{self, Field, Spec, attribute};
use crate::process::{Bodies, Body, Method, Thread};
use crate::{
    Clock, Event, Fifo, IntoPeriod, Line, Processes, Signal, Triggers, Wires, fail, state,
};
use std::rc::Rc;
use tactus_abi::{ClockSpec, Data, Item, Process, ProcessKind, Structure, Trigger};

/// What a `#[structure]` function adds to its model. Names must be unique within the model.
pub struct Parts {
    structure: Structure,
    /// The whole sandbox's, until the instance is complete.
    bodies: Bodies,
    /// The sandbox's number for the instance's item 0.
    first_item: u32,
    /// The names of the sub-modules that are being built, each with a dot after it.
    prefix: String,
}

/// A process that has just been added.
pub struct Declared<'a> {
    pub(crate) process: &'a mut Process,
    /// The sandbox's number for it.
    pub(crate) number: u32,
    pub(crate) prefix: &'a str,
    first_item: u32,
}

impl Parts {
    /// Adds a sub-module. Its ports are the given items of its parent, so they cost no delta cycle.
    pub fn add<M, W>(&mut self, name: impl AsRef<str>, wiring: W) -> Rc<M>
    where
        M: Processes<Wiring = W>,
        W: WiringOf<Model = M>,
    {
        let outer = self.prefix.len();
        self.prefix.extend([name.as_ref(), "."]);
        let model = Rc::new(M::assemble(wiring, self));
        M::start(&model, self);
        self.prefix.truncate(outer);
        model
    }

    /// Adds a private signal.
    pub fn signal<T: Data>(&mut self, name: impl AsRef<str>, start: T) -> Signal<T> {
        let spec = Spec { start: Some(start.to_value()), ..Spec::named(name.as_ref()) };
        Field::<attribute::signal>::declare(spec, self)
    }

    /// Adds a private line, which reads as `pull` while nothing drives it.
    pub fn line<T: Wires>(&mut self, name: impl AsRef<str>, pull: T) -> Line<T> {
        let spec = Spec { start: Some(pull.to_value()), ..Spec::named(name.as_ref()) };
        Field::<attribute::line>::declare(spec, self)
    }

    /// Adds a private event.
    pub fn event(&mut self, name: impl AsRef<str>) -> Event {
        Field::<attribute::event>::declare(Spec::named(name.as_ref()), self)
    }

    /// Adds a private FIFO.
    pub fn fifo<T: Data>(&mut self, name: impl AsRef<str>, capacity: u32) -> Fifo<T> {
        Field::<attribute::fifo>::declare(Spec { capacity, ..Spec::named(name.as_ref()) }, self)
    }

    /// Adds a private clock that rises at time 0, and is high for half of each period.
    pub fn clock(&mut self, name: impl AsRef<str>, period: impl IntoPeriod) -> Clock {
        let clock = ClockSpec { period: period.into_period(), offset: 0, duty: 0.5 };
        field::clock(Spec::named(name.as_ref()), clock, false, self)
    }

    /// Adds a method, which runs to its end each time it is triggered.
    pub fn method(&mut self, name: impl AsRef<str>, body: impl FnMut() + 'static) -> Declared<'_> {
        self.process(name.as_ref(), ProcessKind::Method, Method(body))
    }

    /// Adds a thread, which runs once and suspends at each wait.
    pub fn thread(
        &mut self,
        name: impl AsRef<str>,
        body: impl Future<Output = ()> + 'static,
    ) -> Declared<'_> {
        self.process(name.as_ref(), ProcessKind::Thread, Thread(Some(Box::pin(body))))
    }

    pub(crate) fn begin(seed: u64, bodies: Bodies) -> Self {
        let first_item = state::with(|state| {
            state.seeds = Some(fastrand::Rng::with_seed(seed));
            state.slots.len() as u32
        });
        Self { structure: Structure::default(), bodies, first_item, prefix: String::new() }
    }

    /// The instance's items so far, each with the sandbox's number for it.
    #[cfg(feature = "continuous")]
    pub(crate) fn items(&mut self) -> impl Iterator<Item = (u32, &mut Item)> {
        (self.first_item..).zip(&mut self.structure.items)
    }

    pub(crate) fn is_top(&self) -> bool {
        self.prefix.is_empty()
    }

    /// Gives the host the range of the next item. An input of a sub-module is no port, and has none.
    #[cfg_attr(not(target_arch = "wasm32"), expect(unused_variables))]
    pub(crate) fn declare_range(&self, bounds: &tactus_abi::Bounds) {
        #[cfg(target_arch = "wasm32")]
        if self.is_top() {
            crate::wasm::host::declare_range(self.structure.items.len() as u32, bounds);
        }
    }

    pub(crate) fn item(&mut self, mut item: Item) -> u32 {
        item.name.insert_str(0, &self.prefix);
        let number = state::with(|state| state.add(item.kind, item.ty, &item.start_value()));
        self.structure.items.push(item);
        number
    }

    pub(crate) fn process(
        &mut self,
        name: &str,
        kind: ProcessKind,
        body: impl Body,
    ) -> Declared<'_> {
        let number = self.bodies.add(body);
        self.declare(name, kind, number)
    }

    fn declare(&mut self, name: &str, kind: ProcessKind, number: u32) -> Declared<'_> {
        let (name, index) = ([&self.prefix, name].concat(), self.structure.processes.len());
        let process = Process { name, kind, initialize: true, sensitivity: Vec::new() };
        self.structure.processes.push(process);
        Declared {
            process: &mut self.structure.processes[index],
            number,
            prefix: &self.prefix,
            first_item: self.first_item,
        }
    }

    pub(crate) fn finish(self, bodies: &mut Bodies) -> Structure {
        *bodies = self.bodies;
        let number = |trigger: &Trigger| trigger.encode() + self.first_item;
        let sensitivities = self.structure.processes.iter().map(|process| match process.kind {
            ProcessKind::Method => Box::default(),
            _ => process.sensitivity.iter().map(number).collect(),
        });
        let has_effects = state::with(|state| {
            state.seeds = None;
            state.sensitivities.extend(sensitivities);
            let processes = self.structure.processes.iter();
            state.methods.extend(processes.map(|process| process.kind == ProcessKind::Method));
            !state.effects.is_empty() || state.request.kinds != 0
        });
        if has_effects {
            fail!("only a process can write, notify or wait; to set a first value, give a `start`");
        }
        self.structure
    }
}

/// Leads from a model's wiring back to the model, so that [`Parts::add`] can infer it.
pub trait WiringOf {
    /// The model.
    type Model;
}

impl Declared<'_> {
    /// Adds to the static sensitivity.
    pub fn on(self, triggers: impl Triggers) -> Self {
        let mut list = Vec::new();
        triggers.add_to(&mut list);
        let local = list.iter().filter_map(|trigger| Trigger::decode(trigger.0 - self.first_item));
        self.process.sensitivity.extend(local);
        self
    }

    /// Sets whether the process runs at time 0 without a trigger. By default it does.
    pub fn initialize(self, initialize: bool) -> Self {
        self.process.initialize = initialize;
        self
    }
}
