//! Which job has which core: preempt and start.

use super::{Context, Control, Core, Phase, Scheduler, Slice, Step, Timed};
use crate::NONE;
use crate::agenda::Agenda;
use tactus_abi::Nanos;
use tactus_abi::packed::Run;

impl Control {
    /// The step after the one that is complete.
    pub fn following(&mut self) -> Step {
        match &mut self.logical {
            Some(logical) => logical.script.pop_front().unwrap_or(Step::End),
            None => Step::Code(Run::ELAPSED, 0),
        }
    }

    /// Begins or resumes a segment that has this much time left.
    #[inline]
    pub fn compute(&mut self, time: Nanos, now: Nanos, agenda: &mut Agenda) {
        let end = now.saturating_add(time);
        self.timed = Timed::Segment { end };
        agenda.timers.set(self.process, end);
    }
}

impl Core {
    /// What the core has done for its present job, if it stops at `end`.
    pub fn slice(&self, core: usize, end: Nanos) -> Slice {
        let (task, start) = (self.task as usize, self.start.min(end));
        Slice { task, core, switch: self.since, start, end }
    }
}

impl Scheduler {
    pub(super) fn make_ready(&mut self, id: u32) {
        self.tasks[id as usize].phase = Phase::Ready;
        let rank = self.rank(id);
        let task = &mut self.tasks[id as usize];
        task.rank = rank;
        self.domains[task.domain as usize].ready.insert(rank);
        self.reconsider(id);
    }

    /// Asks for a new decision about the cores that a task may run on.
    pub(super) fn reconsider(&mut self, id: u32) {
        let domain = self.tasks[id as usize].domain;
        if !std::mem::replace(&mut self.domains[domain as usize].changed, true) {
            self.changed.push(domain);
        }
        self.pending = true;
    }

    /// Hands out cores, and only then lets jobs go on, since a job whose code is about to run
    /// cannot be preempted.
    pub(super) fn dispatch(&mut self, cx: &mut Context<'_>) {
        for index in 0..self.changed.len() {
            self.assign(self.changed[index] as usize, cx);
        }
        std::mem::swap(&mut self.changed, &mut self.deciding);
        for &domain in &self.deciding {
            self.domains[domain as usize].changed = false;
        }
        // Preemption has asked for the very decisions that were just made.
        self.pending = false;
        for index in 0..self.deciding.len() {
            for core in self.domains[self.deciding[index] as usize].cores.clone() {
                let id = self.cores[core].task;
                if id != NONE && self.tasks[id as usize].timed == Timed::Nothing {
                    self.proceed(id, true, cx);
                }
            }
        }
        self.deciding.clear();
    }

    /// Gives the cores of a domain to its most urgent jobs.
    fn assign(&mut self, domain: usize, cx: &mut Context<'_>) {
        while let Some(&(urgency, _, id)) = self.domains[domain].ready.first() {
            let cores = self.domains[domain].cores.clone();
            let last = self.tasks[id as usize].core as usize;
            let running = |core: usize| self.tasks.get(self.cores[core].task as usize);
            let idle = (cores.contains(&last).then_some(last).into_iter().chain(cores.clone()))
                .find(|&core| self.cores[core].is_idle());
            let weakest = || cores.clone().max_by_key(|&core| running(core).map(|task| task.rank));
            let Some(core) = idle.or_else(weakest) else { return };
            if running(core).is_some_and(|task| task.rank.0 <= urgency) {
                return;
            }
            self.domains[domain].ready.pop_first();
            let victim = self.cores[core].task;
            if victim != NONE {
                self.vacate(victim, Phase::Ready, cx);
                let task = &mut self.tasks[victim as usize];
                task.job.preemptions += u64::from(task.started);
                if task.started {
                    cx.observer.preempted(victim as usize, cx.now);
                }
                self.domains[domain].ready.insert(task.rank);
            }
            self.occupy(id, core, cx);
        }
    }

    fn occupy(&mut self, id: u32, place: usize, cx: &mut Context<'_>) {
        let (task, core) = (&mut self.tasks[id as usize], &mut self.cores[place]);
        let start = cx.now.saturating_add(self.domains[task.domain as usize].context_switch);
        (core.task, core.since, core.start) = (id, cx.now, start);
        core.report.switches += 1;
        (task.phase, task.core) = (Phase::Running, place as u32);
        if start > cx.now {
            task.timed = Timed::Switch;
            cx.agenda.timers.set(task.process, start);
        }
        if task.non_preemptive {
            task.rank = task.uninterrupted();
        }
    }

    /// Takes a running job off its core. What is left of its segment is kept for later.
    pub(super) fn vacate(&mut self, id: u32, phase: Phase, cx: &mut Context<'_>) {
        let task = &mut self.tasks[id as usize];
        if let Timed::Segment { end } = std::mem::replace(&mut task.timed, Timed::Nothing) {
            task.next = Step::Compute(end - cx.now);
        }
        cx.agenda.timers.cancel(task.process);
        let core = &mut self.cores[task.core as usize];
        let slice = core.slice(task.core as usize, cx.now);
        core.task = NONE;
        core.report.add(&slice);
        task.phase = phase;
        task.job.execution += slice.end - slice.start;
        task.job.core = slice.core;
        if slice.end > slice.switch {
            cx.observer.ran(&slice);
        }
        self.reconsider(id);
    }

    pub(super) fn take_due_steps(&mut self, cx: &mut Context<'_>) {
        for index in 0..self.due.len() {
            self.proceed(self.due[index], false, cx);
        }
        self.due.clear();
    }

    /// Takes a running job's steps until one needs time, code or a decision. Each lock needs a
    /// decision first, since an unlock just before it may have cost the job its core.
    fn proceed(&mut self, id: u32, mut decided: bool, cx: &mut Context<'_>) {
        let task = &mut self.tasks[id as usize];
        if !std::mem::replace(&mut task.started, true) {
            task.job.start = cx.now;
        }
        loop {
            let task = &mut self.tasks[id as usize];
            match task.next {
                Step::Code(cause, trigger) => return self.run_code(id, cause, trigger, cx.agenda),
                Step::Compute(0) => {}
                Step::Compute(time) => return task.compute(time, cx.now, cx.agenda),
                Step::Lock(_) if !decided => return self.reconsider(id),
                Step::Lock(lock) => {
                    task.next = task.following();
                    if self.lock(id, lock, cx) {
                        continue;
                    }
                    return;
                }
                Step::Unlock(lock) => {
                    self.unlock(id, lock, cx);
                    decided = false;
                }
                Step::End => return self.finish(id, cx),
            }
            let task = &mut self.tasks[id as usize];
            task.next = task.following();
        }
    }
}
