//! Carries values between the kernel's items and an FMU's variables, and handles its events.

use crate::instance::{Instance, Outcome};
use crate::losses::Losses;
use crate::model::Configured;
use crate::variable::{FmiType, Variable};
use tactus_abi::packed::{self, Effect, Pair, Reply, Round, Run, Update};
use tactus_abi::{
    Edge, Grid, Item, ItemKind, Nanos, Process, ProcessKind, Role, Structure, Trigger, Type, Value,
    ValueRef,
};
use tactus_error::{Error, Result};

/// The process that steps the FMU, and the one that shows continuous outputs. Each triggered input
/// clock has a further one, because a round does not say which trigger woke a process.
pub(crate) const STEP: u32 = 0;
pub(crate) const SHOW: u32 = 1;

/// The most rounds of one event.
const MAX_ROUNDS: u32 = 10_000;

#[derive(Default)]
pub(crate) struct Ports {
    inputs: Vec<Input>,
    /// The inputs that the FMU has not been told of. Clocked ones wait for their tick instead.
    stale: Vec<usize>,
    /// For each item, the inputs and elements that read it, and its last value.
    readers: Vec<(Vec<(usize, usize)>, Value)>,
    outputs: Vec<Outputs>,
    /// The input clocks: those that a process stands for, each with its item; the periodic ones;
    /// and those that are due.
    triggered: Vec<(u32, usize)>,
    periodic: Vec<(u32, Grid)>,
    due: Vec<u32>,
    /// The last and the next instant at which input is known to come.
    pub expected: [Nanos; 2],
    pub losses: Losses,
    alarm: u32,
    effects: Vec<Pair>,
    bytes: Vec<u8>,
}

struct Input {
    kind: FmiType,
    reference: u32,
    first_item: usize,
    clocks: Vec<u32>,
    values: Vec<Value>,
    is_stale: bool,
    /// It has had another value than its start value.
    has_changed: bool,
}

/// Outputs that one call gets.
struct Outputs {
    kind: FmiType,
    clocks: Vec<u32>,
    /// They have a value at every instant.
    is_followed: bool,
    references: Vec<u32>,
    items: Vec<u32>,
    values: Vec<Value>,
    /// What the kernel has, and the last value that woke its readers.
    shown: Vec<Value>,
    announced: Vec<Value>,
}

impl Ports {
    pub fn new(configured: &Configured) -> (Self, Structure) {
        let Configured { model, options, elements, .. } = configured;
        let (mut ports, mut items) = (Self::default(), Vec::new());
        let (mut wakes, mut latches) = (Vec::new(), Vec::new());
        let changed = |item| Trigger { item, edge: Edge::Changed };
        for (variable, names) in model.description.variables.iter().zip(elements) {
            let role = match (&*variable.causality, variable.ticks) {
                ("input", Some((period, shift))) => {
                    ports.periodic.push((variable.reference, period.grid(shift)));
                    continue;
                }
                ("input", None) => Role::Input,
                ("output", _) => Role::Output,
                ("local" | "calculatedParameter", _)
                    if options.shows_locals && variable.kind != FmiType::Clock =>
                {
                    Role::Output
                }
                _ => continue,
            };
            let first = items.len();
            items.extend(
                names.iter().enumerate().map(|(element, name)| item(variable, name, element, role)),
            );
            names.iter().for_each(|name| ports.losses.add_item(name, variable.is_continuous));
            let numbers = first as u32..items.len() as u32;
            let values: Vec<_> = items[first..].iter().map(Item::start_value).collect();
            ports.readers.extend(values.iter().map(|value| (Vec::new(), value.clone())));
            if role == Role::Output {
                let is_followed = options.is_exchange
                    && variable.is_continuous
                    && variable.kind == FmiType::Float64;
                ports.add_output(variable, numbers, values, is_followed);
            } else if variable.kind == FmiType::Clock {
                ports.triggered.push((variable.reference, first));
                latches
                    .push((format!("fmi.tick[{}]", latches.len()), numbers.map(changed).collect()));
            } else {
                for (element, (readers, _)) in ports.readers[first..].iter_mut().enumerate() {
                    readers.push((ports.inputs.len(), element));
                }
                wakes.extend(numbers.map(changed));
                let Variable { kind, reference, .. } = *variable;
                ports.inputs.push(Input {
                    kind,
                    reference,
                    first_item: first,
                    clocks: variable.clocks.clone(),
                    values,
                    is_stale: false,
                    has_changed: false,
                });
            }
        }
        ports.alarm = items.len() as u32;
        wakes.push(changed(ports.alarm));
        items.push(Item {
            name: "fmi.alarm".into(),
            doc: String::new(),
            unit: String::new(),
            role: Role::Private,
            kind: ItemKind::Event,
            ty: Type::Bool,
            start: None,
        });
        let method = |(name, sensitivity), initialize| Process {
            name,
            kind: ProcessKind::Method,
            initialize,
            sensitivity,
        };
        let mut processes = vec![
            method(("fmi.step".into(), wakes), true),
            method(("fmi.outputs".into(), Vec::new()), options.is_exchange),
        ];
        processes.extend(latches.into_iter().map(|latch| method(latch, false)));
        (ports, Structure { items, processes })
    }

    fn add_output(
        &mut self,
        variable: &Variable,
        items: std::ops::Range<u32>,
        values: Vec<Value>,
        is_followed: bool,
    ) {
        let (kind, clocks) = (variable.kind, variable.clocks.clone());
        let fits =
            |it: &Outputs| it.kind == kind && it.clocks == clocks && it.is_followed == is_followed;
        let index = self.outputs.iter().position(fits).unwrap_or(self.outputs.len());
        if index == self.outputs.len() {
            let (references, items, values, shown, announced) = Default::default();
            self.outputs.push(Outputs {
                kind,
                clocks,
                is_followed,
                references,
                items,
                values,
                shown,
                announced,
            });
        }
        let group = &mut self.outputs[index];
        group.references.push(variable.reference);
        group.items.extend(items);
        for list in [&mut group.values, &mut group.shown, &mut group.announced] {
            list.extend_from_slice(&values);
        }
    }

    /// Begins a round.
    pub fn take_in(&mut self, round: &Round<'_>) {
        self.effects.clear();
        self.bytes.clear();
        self.losses.begin(round.time);
        for Update { op, item, payload, .. } in round.updates.iter().map(Update::decode) {
            let (mut item, bytes) =
                (item as usize, || packed::span(payload, round.bytes).unwrap_or_default());
            match op {
                Update::SET => self.readers[item].1 = Value::Word(payload),
                Update::SET_BYTES => self.readers[item].1.assign(ValueRef::Bytes(bytes())),
                Update::BIND => {
                    let moved = std::mem::take(&mut self.readers[item].0);
                    item = payload as usize;
                    self.readers[item].0.extend(moved);
                }
                _ => continue,
            }
            let (readers, value) = &self.readers[item];
            for &(index, element) in readers {
                let input = &mut self.inputs[index];
                if input.values[element] != *value {
                    if input.clocks.is_empty() {
                        let (old, new) = (input.values[element].as_ref(), value.as_ref());
                        self.losses.change(input.first_item + element, old.word(), new.word());
                    }
                    input.values[element].assign(value.as_ref());
                    input.has_changed = true;
                    if input.clocks.is_empty() && !std::mem::replace(&mut input.is_stale, true) {
                        self.stale.push(index);
                    }
                }
            }
        }
        for run in round.runs.iter().map(Run::decode).filter(|run| run.process > SHOW) {
            let (reference, item) = self.triggered[(run.process - SHOW - 1) as usize];
            self.due.push(reference);
            self.losses.change(item, 0, 1);
        }
        for (reference, grid) in &mut self.periodic {
            if grid.instant() <= round.time {
                self.due.push(*reference);
                grid.advance_to(round.time + 1);
            }
        }
    }

    pub fn reply(&self) -> Reply<'_> {
        Reply { effects: &self.effects, bytes: &self.bytes }
    }

    pub fn emit(&mut self, op: u8, process: u32, operand: u32, payload: u64) {
        self.effects.push(Effect { op, process, operand, payload }.encode());
    }

    /// Runs the step process again after `delay`, in place of any earlier plan.
    pub fn wake_after(&mut self, delay: Option<Nanos>) {
        self.emit(Effect::CANCEL, STEP, self.alarm, 0);
        if let Some(delay) = delay {
            self.emit(Effect::NOTIFY, STEP, self.alarm, delay);
        }
    }

    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }

    pub fn has_changes(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Whether an input has changed, or a clock is due.
    pub fn has_news(&self) -> bool {
        self.has_changes() || !self.due.is_empty()
    }

    pub fn next_tick(&self) -> Nanos {
        self.periodic.iter().map(|(_, grid)| grid.instant()).min().unwrap_or(Nanos::MAX)
    }

    pub fn set_inputs(&mut self, instance: &mut Instance) -> Result<()> {
        self.losses.pass();
        self.stale.drain(..).try_for_each(|index| {
            let input = &mut self.inputs[index];
            input.is_stale = false;
            instance.set(input.kind, input.reference, &input.values)
        })
    }

    /// Leaves Initialization Mode. Some FMUs compute their start only if the last call was a set, and
    /// then reset their inputs. So the inputs are set just before, and are due again afterwards.
    pub fn end_initialization(&mut self, instance: &mut Instance) -> Result<()> {
        for (index, input) in
            self.inputs.iter_mut().enumerate().filter(|(_, it)| it.clocks.is_empty())
        {
            instance.set(input.kind, input.reference, &input.values)?;
            input.is_stale = input.has_changed;
            self.stale.extend(input.is_stale.then_some(index));
        }
        instance.end_initialization()
    }

    /// Writes the outputs that have changed, but for the clocked ones.
    pub fn write_outputs(&mut self, instance: &mut Instance) -> Result<()> {
        self.write(instance, |group| group.kind != FmiType::Clock && group.clocks.is_empty())
    }

    fn write(
        &mut self,
        instance: &mut Instance,
        is_wanted: impl Fn(&Outputs) -> bool,
    ) -> Result<()> {
        for group in self.outputs.iter_mut().filter(|group| is_wanted(group)) {
            instance.get(group.kind, &group.references, &mut group.values)?;
            for (index, value) in group.values.iter().enumerate() {
                if *value != group.shown[index] {
                    group.shown[index].assign(value.as_ref());
                    group.announced[index].assign(value.as_ref());
                    let (operand, payload) =
                        (group.items[index], packed::store(value.as_ref(), &mut self.bytes));
                    self.effects.push(
                        Effect { op: Effect::WRITE, process: STEP, operand, payload }.encode(),
                    );
                }
            }
        }
        Ok(())
    }

    /// Shows the continuous outputs in a refresh. They wake their readers only at a point.
    pub fn show_outputs(&mut self, instance: &mut Instance, is_point: bool) -> Result<()> {
        for group in self.outputs.iter_mut().filter(|group| group.is_followed) {
            instance.get(group.kind, &group.references, &mut group.values)?;
            for (index, value) in group.values.iter().enumerate() {
                let mut operand = group.items[index];
                if is_point && *value != group.announced[index] {
                    group.announced[index].assign(value.as_ref());
                    operand |= Effect::ANNOUNCE;
                } else if *value == group.shown[index] {
                    continue;
                }
                group.shown[index].assign(value.as_ref());
                let payload = value.as_ref().word();
                self.effects
                    .push(Effect { op: Effect::SHOW, process: SHOW, operand, payload }.encode());
            }
        }
        Ok(())
    }

    /// In Event Mode: sets the inputs, ticks the clocks, and updates until the FMU has settled.
    pub fn settle(&mut self, instance: &mut Instance) -> Result<Outcome> {
        self.set_inputs(instance)?;
        for _ in 0..MAX_ROUNDS {
            self.tick(instance)?;
            let outcome = instance.update()?;
            if outcome.terminates || !outcome.needs_event {
                return Ok(outcome);
            }
        }
        Err(Error::model(format!("an event has not settled after {MAX_ROUNDS} rounds"))
            .help("look for conditions in the FMU that switch each other on and off"))
    }

    fn tick(&mut self, instance: &mut Instance) -> Result<()> {
        let mut active = std::mem::take(&mut self.due);
        active
            .iter()
            .try_for_each(|&clock| instance.set(FmiType::Clock, clock, &[Value::Word(1)]))?;
        for group in self.outputs.iter_mut().filter(|group| group.kind == FmiType::Clock) {
            instance.get(FmiType::Clock, &group.references, &mut group.values)?;
            for ((value, &operand), reference) in
                group.values.iter().zip(&group.items).zip(&group.references)
            {
                if *value == Value::Word(1) {
                    active.push(*reference);
                    self.effects.push(
                        Effect { op: Effect::NOTIFY, process: STEP, operand, payload: 0 }.encode(),
                    );
                }
            }
        }
        let ticks = |clocks: &[u32]| clocks.iter().any(|clock| active.contains(clock));
        for input in self.inputs.iter().filter(|input| ticks(&input.clocks)) {
            instance.set(input.kind, input.reference, &input.values)?;
        }
        self.write(instance, |group| group.kind != FmiType::Clock && ticks(&group.clocks))
    }
}

fn item(variable: &Variable, name: &str, element: usize, role: Role) -> Item {
    Item {
        name: name.into(),
        doc: variable.doc.clone(),
        unit: variable.unit.clone(),
        role,
        kind: if variable.kind == FmiType::Clock { ItemKind::Event } else { ItemKind::Signal },
        ty: variable.kind.ty(),
        start: variable.start_of(element).filter(|_| variable.kind != FmiType::Clock).cloned(),
    }
}
