//! Checks and carries out what a job's code did. Every number in a reply is untrusted.

use super::{Context, Control, Phase, Step};
use crate::agenda::Waits;
use crate::effects::{Batch, REPORT, invalid};
use crate::state::State;
use crate::{Failure, Fault, Observer};
use tactus_abi::Nanos;
use tactus_abi::packed::{Effect, Run};

impl Control {
    /// Counts a segment, and returns the time that it takes on this task's processor.
    #[inline]
    fn segment(&mut self, time: Nanos) -> Nanos {
        self.report.segments += 1;
        if self.speed == 1.0 { time } else { (time as f64 / self.speed).round() as Nanos }
    }

    fn resource(&self, index: u32) -> Result<u32, Failure> {
        let lock = self.resources.get(index as usize).copied();
        lock.ok_or_else(|| invalid(&format!("resource {index}, which the task did not declare")))
    }
}

impl State {
    /// Applies an effect of the process of a task.
    #[inline]
    pub fn apply_task(
        &mut self,
        batch: &mut Batch<'_>,
        process: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let id = self.scheduler.task_of[process as usize];
        let task = &mut self.scheduler.tasks[id as usize];
        if effect.op != Effect::EXECUTE || task.phase != Phase::Running {
            return self.apply_to_job(batch, process, id, effect, observer);
        }
        match task.segment(effect.payload) {
            0 => {
                task.next = Step::Compute(0);
                self.scheduler.due.push(id);
                self.scheduler.pending = true;
            }
            time => task.compute(time, self.now, &mut self.agenda),
        }
        self.answered(process);
        Ok(())
    }

    #[inline]
    fn answered(&mut self, process: u32) {
        self.scheduler.unanswered -= 1;
        self.agenda.processes[process as usize].waits = Waits::Nothing;
    }

    #[inline(never)]
    fn apply_to_job(
        &mut self,
        batch: &mut Batch<'_>,
        process: u32,
        id: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let task = &mut self.scheduler.tasks[id as usize];
        if task.phase == Phase::Rehearsing {
            return self.rehearse(batch, process, id, effect, observer);
        }
        let mut cx = Context { now: self.now, agenda: &mut self.agenda, observer };
        match effect.op {
            Effect::END_JOB => self.scheduler.finish(id, &mut cx),
            Effect::LOCK => {
                task.next = Step::Lock(task.resource(effect.operand)?);
                self.scheduler.reconsider(id);
            }
            Effect::UNLOCK => {
                let lock = task.resource(effect.operand)?;
                self.scheduler.unlock(id, lock, &mut cx);
                return Ok(());
            }
            Effect::WAIT => {
                let waiter = task.waiter;
                self.scheduler.vacate(id, Phase::Waiting, &mut cx);
                self.start_wait(batch, waiter, effect)?;
            }
            // A stand-in belongs to the same instance, and so has the same rights.
            Effect::WAIT_FOR => {
                let waiter = task.waiter;
                return self.apply_rare(batch, waiter, effect, observer);
            }
            _ => return self.apply_rare(batch, process, effect, observer),
        }
        self.answered(process);
        Ok(())
    }

    fn rehearse(
        &mut self,
        batch: &mut Batch<'_>,
        process: u32,
        id: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let task = &mut self.scheduler.tasks[id as usize];
        let step = match effect.op {
            Effect::EXECUTE => Step::Compute(task.segment(effect.payload)),
            Effect::LOCK => Step::Lock(task.resource(effect.operand)?),
            Effect::UNLOCK => Step::Unlock(task.resource(effect.operand)?),
            Effect::END_JOB => {
                task.next = task.following();
                self.scheduler.make_ready(id);
                self.answered(process);
                return Ok(());
            }
            Effect::WRITE | Effect::NOTIFY_NOW | Effect::NOTIFY | Effect::CANCEL => {
                return self.hold(batch, process, id, effect);
            }
            Effect::WAIT_FOR | Effect::WAIT => {
                return Err(Failure::new("a job with a logical time cannot wait")
                    .help("give the task no logical time, or let an event release it instead"));
            }
            _ => return self.apply_rare(batch, process, effect, observer),
        };
        task.logical.as_mut().map_or(Ok(()), |logical| logical.record(step))?;
        if effect.op != Effect::UNLOCK {
            // With no update phase between, the rest of the job sees the same inputs.
            self.agenda.queue(process, Run::ELAPSED);
        }
        Ok(())
    }

    #[cold]
    pub(super) fn unanswered(&self) -> Fault {
        let is_silent =
            |task: &Control| self.agenda.processes[task.process as usize].waits == Waits::Scheduler;
        let task = self.scheduler.tasks.iter().position(is_silent).unwrap_or(0);
        let message = "its job neither executes, locks, waits nor ends".to_owned();
        let link = self.agenda.processes[self.scheduler.tasks[task].process as usize].link;
        Fault { evaluator: Some(link as usize), ..self.task_fault(task as u32, message, REPORT) }
    }
}
