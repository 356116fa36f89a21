//! Logical execution time: a job reads at its release, and its outputs show a fixed time later.
//!
//! The job's code runs through at once, in a *rehearsal*. Its segments and locks make a script that
//! the processor then plays, and its outputs are held until the script has ended and their time has
//! come. So any task can be given a logical time, and its model need not know.

use super::{Context, Step};
use crate::agenda::Agenda;
use crate::effects::Batch;
use crate::state::State;
use crate::{Failure, Fault, NONE, Observer};
use std::collections::VecDeque;
use tactus_abi::packed::{self, Effect, Update};
use tactus_abi::{ItemKind, Nanos, ValueRef};

/// How many steps, and how many outputs, one job may have.
const MAX_STEPS: usize = 1 << 16;

const MAX_BYTES: usize = 16 << 20;

pub(super) struct Logical {
    pub time: Nanos,
    pub timer: u32,
    pub script: VecDeque<Step>,
    /// Each with whether it takes room in a FIFO.
    outputs: Vec<(Effect, bool)>,
    bytes: Vec<u8>,
}

impl Logical {
    pub fn new(time: Nanos, timer: u32) -> Self {
        Self { time, timer, script: VecDeque::new(), outputs: Vec::new(), bytes: Vec::new() }
    }

    pub fn record(&mut self, step: Step) -> Result<(), Failure> {
        self.script.push_back(step);
        self.check_size()
    }

    fn check_size(&self) -> Result<(), Failure> {
        if self.script.len().max(self.outputs.len()) <= MAX_STEPS && self.bytes.len() <= MAX_BYTES {
            return Ok(());
        }
        Err(Failure::new(format!(
            "a job with a logical time has at most {MAX_STEPS} segments, as many outputs, and \
             {} MiB of them",
            MAX_BYTES >> 20
        ))
        .help("do less in one job, or give the task no logical time"))
    }

    /// Drops an aborted job's outputs, and gives back the room that they had taken in FIFOs.
    pub fn discard(&mut self, process: u32, agenda: &mut Agenda) {
        let link = &mut agenda.links[agenda.processes[process as usize].link as usize];
        for (effect, _) in self.outputs.drain(..).filter(|&(_, takes_room)| takes_room) {
            let room = Update { op: Update::ROOM, item: effect.operand, delta: 0, payload: 1 };
            link.updates.push(room.encode());
        }
        self.script.clear();
        self.bytes.clear();
    }
}

impl State {
    /// Keeps a write or notification of a rehearsal. It is checked in full when it is published.
    pub(super) fn hold(
        &mut self,
        batch: &Batch<'_>,
        process: u32,
        task: u32,
        mut effect: Effect,
    ) -> Result<(), Failure> {
        let (_, item) = self.resolve(batch, process, effect.operand)?;
        let (writes, is_word) = (effect.op == Effect::WRITE, item.ty.is_word());
        let takes_room = writes && matches!(item.kind, ItemKind::Fifo(_));
        let Some(logical) = &mut self.scheduler.tasks[task as usize].logical else { return Ok(()) };
        if effect.op == Effect::NOTIFY_NOW {
            (effect.op, effect.payload) = (Effect::NOTIFY, 0);
        } else if writes && !is_word {
            let bytes = ValueRef::Bytes(batch.span(effect.payload)?);
            effect.payload = packed::store(bytes, &mut logical.bytes);
        }
        logical.outputs.push((effect, takes_room));
        logical.check_size()
    }

    /// Carries out the outputs that are due. The next delta cycle sees them.
    pub(super) fn publish(&mut self, observer: &mut impl Observer) -> Result<(), Fault> {
        for index in 0..self.scheduler.publishing.len() {
            let id = self.scheduler.publishing[index];
            let task = &mut self.scheduler.tasks[id as usize];
            let (process, Some(mut logical)) = (task.process, task.logical.take()) else {
                continue;
            };
            let link = self.agenda.processes[process as usize].link as usize;
            let mut batch = Batch::new(link, 0..0, &logical.bytes);
            for (effect, _) in logical.outputs.drain(..) {
                if let Err(failure) = self.apply_rare(&mut batch, process, effect, observer) {
                    self.scheduler.publishing.drain(..index);
                    return Err(self.fault(Some(link), failure.in_process(effect.process)));
                }
                // Or the next rehearsal's writes would take the fast path, and show at once.
                self.agenda.links[link].slots[effect.operand as usize].trusted_writer = NONE;
            }
            logical.bytes.clear();
            self.scheduler.tasks[id as usize].logical = Some(logical);
            let mut cx = Context { now: self.now, agenda: &mut self.agenda, observer };
            self.scheduler.retire(id, true, &mut cx);
        }
        self.scheduler.publishing.clear();
        Ok(())
    }
}
