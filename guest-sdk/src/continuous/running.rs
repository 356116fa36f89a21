//! Joins a solver to the kernel.
//!
//! One method *shows* the outputs whenever time has advanced. It changes nothing in the solution,
//! so results do not depend on who looks, or when. Another runs when the solver is due or an input
//! has changed: it handles events, and writes the outputs that jump.

use super::Ode;
use super::states::{States, load, store};
use crate::{Event, Parts, Trigger, fail, state};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;
use tactus_abi::packed::Effect;
use tactus_abi::{Edge, Grid, ItemKind, Nanos, Type, Value};
use tactus_solver::{Layout, Solver, System};

/// A controller that an event wakes has changed an input this many delta cycles later. Steps that
/// were taken before then would be thrown away.
const ANSWER_DELTAS: u32 = 2;

struct Running<M, S> {
    equations: Equations<M, S>,
    solver: Solver,
    /// What the equations read.
    inputs: Vec<u32>,
    /// Those that may be continuous, each with the value that holds until the next restart.
    held: Vec<(u32, u64)>,
    outputs: Vec<Output>,
    /// The next communication point.
    grid: Grid,
    due: Event,
    /// For each reaction, whether its trigger has come.
    triggered: Rc<[Cell<bool>]>,
    /// How many more delta cycles to wait for the answer to an event.
    patience: u32,
}

struct Equations<M, S> {
    model: Rc<M>,
    ode: Ode<M, S>,
    /// The solver's numbers in the author's form.
    states: RefCell<S>,
}

#[derive(Clone, Default)]
struct Output {
    name: String,
    /// The bits of its value, and of the last one that woke anything.
    shown: u64,
    announced: u64,
}

impl Parts {
    /// Adds equations. `#[continuous]` calls it.
    #[doc(hidden)]
    pub fn continuous<M: 'static, S: States>(&mut self, name: &str, model: &Rc<M>, ode: Ode<M, S>) {
        let model = Rc::clone(model);
        let (mut inputs, mut held) = (Vec::new(), Vec::new());
        let mut outputs = vec![Output::default(); ode.outputs.len()];
        for (number, item) in self.items() {
            if let Some(index) = ode.outputs.iter().position(|(port, _)| port.0 == number) {
                // A process that runs at time 0 reads it before the solver can write it.
                let start = ode.outputs[index].1(&model, 0.0, &ode.start).to_bits();
                item.start = Some(Value::Word(start));
                outputs[index] = Output { name: item.name.clone(), shown: start, announced: start };
            } else if !matches!(item.kind, ItemKind::Event | ItemKind::Fifo(_))
                && ode.reads.as_ref().is_none_or(|reads| reads.contains(&changed(number)))
            {
                inputs.push(number);
                held.extend((item.ty == Type::F64).then_some((number, 0)));
            }
        }

        let due = self.event(format!("{name}.due"));
        let triggered: Rc<[Cell<bool>]> = ode.reactions.iter().map(|_| Cell::new(false)).collect();
        for (index, (triggers, _)) in ode.reactions.iter().enumerate() {
            let triggered = Rc::clone(&triggered);
            let note = move || {
                triggered[index].set(true);
                due.notify_now();
            };
            self.method(format!("{name}.on[{index}]"), note).on(triggers).initialize(false);
        }

        let sensitivity: Vec<_> = inputs.iter().copied().map(changed).collect();
        let (solver, grid) = (solver(name, &ode), ode.step.grid(0));
        let equations = Equations { model, states: RefCell::new(ode.start.clone()), ode };
        let running =
            Running { equations, solver, inputs, held, outputs, grid, due, triggered, patience: 0 };
        let running = Rc::new(RefCell::new(running));
        let (shared, mut is_following) = (Rc::clone(&running), false);
        self.method(name, move || running.borrow_mut().solve()).on(sensitivity).on(due);
        self.method(format!("{name}.outputs"), move || {
            match std::mem::replace(&mut is_following, true) {
                true => shared.borrow_mut().show(),
                false => state::emit(Effect::FOLLOW, 0, 0),
            }
        });
    }
}

fn changed(item: u32) -> Trigger {
    Trigger::new(item, Edge::Changed)
}

fn solver<M, S: States>(name: &str, ode: &Ode<M, S>) -> Solver {
    let mut names = Vec::new();
    ode.start.name("", &mut names);
    let mut start = vec![0.0; names.len()];
    store(&mut ode.start.clone(), &mut start);
    let crossings = ode.crossings.iter().map(|own| (own.name.clone(), own.direction)).collect();
    let layout = Layout { states: names.into_iter().zip(start).collect(), crossings };
    Solver::new(layout, ode.settings).unwrap_or_else(|error| fail!("`{name}`: {error}"))
}

impl<M, S: States> Running<M, S> {
    fn show(&mut self) {
        let now = state::with(|state| state.now);
        let is_point = now >= self.grid.instant();
        self.with_held(|this| {
            this.each_output(now, |item, output, value| {
                if f64::from_bits(value).is_nan() {
                    fail!("the output `{}` is NaN; check its formula and the inputs", output.name);
                }
                let is_announced = is_point && value != output.announced;
                if is_announced {
                    output.announced = value;
                    state::emit(Effect::SHOW, item | Effect::ANNOUNCE, value);
                } else if value != output.shown {
                    state::emit(Effect::SHOW, item, value);
                }
                output.shown = value;
            });
        });
    }

    fn solve(&mut self) {
        let (now, has_changed) = state::with(|state| {
            (state.now, self.inputs.iter().any(|&item| state.source(item).since == state.delta))
        });
        let must_restart = has_changed || self.triggered.iter().any(Cell::get);
        let has_event = self.solver.has_event(now);
        self.patience = match (must_restart, has_event) {
            (true, _) => 0,
            (_, true) => ANSWER_DELTAS,
            _ => self.patience.saturating_sub(1),
        };
        if self.patience > 0 && !has_event {
            return self.due.notify();
        }
        if must_restart || has_event {
            state::with(|state| {
                self.held.iter_mut().for_each(|(item, word)| *word = state.source(*item).word);
            });
        }
        let next = self.with_held(|this| this.advance(now, must_restart));
        while self.grid.instant() <= now {
            self.grid.advance();
        }
        self.due.cancel();
        self.due.notify_after(Duration::from_nanos(next.min(self.grid.instant()) - now));
    }

    fn advance(&mut self, now: Nanos, must_restart: bool) -> Nanos {
        let equations = &self.equations;
        let react = |numbers: &mut [f64]| {
            for ((_, handler), triggered) in equations.ode.reactions.iter().zip(&*self.triggered) {
                if triggered.take() {
                    equations.change(numbers, handler);
                }
            }
        };
        let solver = &mut self.solver;
        let next = if self.patience > 0 {
            solver.handle_event(equations, now).map(|()| now)
        } else if must_restart {
            solver.restart(equations, now, react).and_then(|()| solver.advance(equations, now))
        } else {
            solver.advance(equations, now)
        };
        let next = next.unwrap_or_else(|error| fail!("{error}"));
        self.each_output(now, |item, output, value| {
            if value != output.shown {
                (output.shown, output.announced) = (value, value);
                state::emit(Effect::WRITE, item, value);
            }
        });
        next
    }

    fn each_output(&mut self, now: Nanos, mut visit: impl FnMut(u32, &mut Output, u64)) {
        let Equations { model, ode, states } = &mut self.equations;
        load(states.get_mut(), self.solver.states(now));
        for ((port, value), output) in ode.outputs.iter().zip(&mut self.outputs) {
            visit(port.0, output, value(model, now as f64 / 1e9, states.get_mut()).to_bits());
        }
    }

    /// Runs `action` while each input reads as it did at the last restart.
    fn with_held<R>(&mut self, action: impl FnOnce(&mut Self) -> R) -> R {
        state::with(|state| self.held.iter_mut().for_each(|held| state.swap(held)));
        let result = action(self);
        // Two inputs may share their place, so this goes backwards.
        state::with(|state| self.held.iter_mut().rev().for_each(|held| state.swap(held)));
        result
    }
}

impl state::State {
    fn swap(&mut self, (item, word): &mut (u32, u64)) {
        let source = self.slots[*item as usize].source as usize;
        std::mem::swap(&mut self.slots[source].word, word);
    }
}

impl<M, S: States> Equations<M, S> {
    fn change(&self, numbers: &mut [f64], handler: impl Fn(&M, &mut S)) {
        let states = &mut *self.states.borrow_mut();
        load(states, numbers);
        handler(&self.model, states);
        store(states, numbers);
    }
}

impl<M, S: States> System for Equations<M, S> {
    fn derivatives(&self, time: f64, numbers: &[f64], rates: &mut [f64]) {
        let states = &mut *self.states.borrow_mut();
        load(states, numbers);
        store(&mut (self.ode.derivatives)(&self.model, time, states), rates);
    }

    fn crossings(&self, time: f64, numbers: &[f64], values: &mut [f64]) {
        let states = &mut *self.states.borrow_mut();
        load(states, numbers);
        for (crossing, value) in self.ode.crossings.iter().zip(values) {
            *value = (crossing.value)(&self.model, time, states);
        }
    }

    fn handle(&self, _time: f64, numbers: &mut [f64], crossed: &[usize]) {
        crossed.iter().for_each(|&index| self.change(numbers, &self.ode.crossings[index].handler));
    }
}
