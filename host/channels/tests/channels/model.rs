//! A model with a port for each port of the channels: a scripted thread, and an echo.

use std::collections::VecDeque;
use tactus_abi::packed::{self, Effect, Pair, Reply, Round, Run, Update};
use tactus_abi::{Edge, Item, Nanos, Process, ProcessKind, Role, Structure, Trigger, Value};
use tactus_kernel::{Evaluator, Failure};
use tactus_realtime::VirtualClock;

#[derive(Clone)]
pub enum Step {
    /// Writes the port with this number, counted over all channels.
    Write(u32, Value),
    /// Waits this long, or for the next delta cycle.
    Wait(Nanos),
    /// Takes this much wall time.
    Compute(Nanos),
    Fail,
}

pub fn set(port: u32, word: u64) -> Step {
    Step::Write(port, Value::Word(word))
}

pub struct Model {
    pub script: VecDeque<Step>,
    clock: VirtualClock,
    /// The updates of item 0 that the echo has yet to copy to item 1.
    heard: Vec<Value>,
    effects: Vec<Pair>,
    bytes: Vec<u8>,
}

impl Model {
    pub fn new(script: Vec<Step>, clock: &VirtualClock) -> Self {
        let (script, clock) = (script.into(), clock.clone());
        Self { script, clock, heard: Vec::new(), effects: Vec::new(), bytes: Vec::new() }
    }

    /// The structure that faces these ports of channels.
    pub fn structure(ports: impl Iterator<Item = Item>, echo: bool) -> Structure {
        let facing = |(number, port): (usize, Item)| Item {
            name: format!("p{number}"),
            role: if port.role == Role::Input { Role::Output } else { Role::Input },
            ..port
        };
        let process = |name: &str, kind, sensitivity: Vec<_>| Process {
            name: name.into(),
            kind,
            initialize: sensitivity.is_empty(),
            sensitivity,
        };
        let mut processes = vec![process("script", ProcessKind::Thread, Vec::new())];
        let input = vec![Trigger { item: 0, edge: Edge::Changed }];
        processes.extend(echo.then(|| process("echo", ProcessKind::Method, input)));
        Structure { items: ports.enumerate().map(facing).collect(), processes }
    }

    fn effect(&mut self, op: u8, process: u32, operand: u32, payload: u64) {
        self.effects.push(Effect { op, process, operand, payload }.encode());
    }

    fn write(&mut self, process: u32, item: u32, value: &Value) {
        let payload = packed::store(value.as_ref(), &mut self.bytes);
        self.effect(Effect::WRITE, process, item, payload);
    }

    fn play(&mut self) -> Result<(), Failure> {
        while let Some(step) = self.script.pop_front() {
            match step {
                Step::Write(item, value) => self.write(0, item, &value),
                Step::Compute(wall) => self.clock.advance(wall),
                Step::Fail => return Err(Failure::new("the model gave up")),
                Step::Wait(time) => {
                    self.effect(Effect::WAIT, 0, Effect::TIMED, time);
                    break;
                }
            }
        }
        Ok(())
    }

    fn echo(&mut self) {
        for value in std::mem::take(&mut self.heard) {
            if matches!(value, Value::Bytes(_)) {
                self.effect(Effect::TAKE, 1, 0, 0);
            }
            self.write(1, 1, &value);
        }
    }
}

impl Evaluator for Model {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.effects.clear();
        self.bytes.clear();
        for update in round.updates.iter().map(Update::decode).filter(|update| update.item == 0) {
            match update.op {
                Update::SET => self.heard = vec![Value::Word(update.payload)],
                Update::PUSH_BYTES => {
                    let bytes = packed::span(update.payload, round.bytes).unwrap();
                    self.heard.push(Value::Bytes(bytes.into()));
                }
                _ => {}
            }
        }
        for run in round.runs.iter().map(Run::decode) {
            if run.process == 0 { self.play()? } else { self.echo() }
        }
        Ok(Reply { effects: &self.effects, bytes: &self.bytes })
    }
}
