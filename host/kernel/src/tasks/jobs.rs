//! The life of a job, from its release to its end: activate and terminate.

use super::{Context, Control, Job, Mark, Overrun, Phase, Scheduler, Step, Trouble};
use crate::state::State;
use crate::{Fault, NONE};
use tactus_abi::packed::Run;
use tactus_abi::{Nanos, Readable};

impl Control {
    /// Whether it has a job that is released and has not finished.
    pub fn is_active(&self) -> bool {
        !matches!(self.phase, Phase::Suspended | Phase::Holding)
    }

    /// The release of the oldest job whose outputs are not all out.
    fn oldest_release(&self) -> Option<Nanos> {
        if self.phase == Phase::Suspended { self.backlog.oldest() } else { Some(self.job.release) }
    }
}

impl Scheduler {
    /// Makes every release of the instant first, so that precedence sees them all.
    pub(super) fn activate(&mut self, cx: &mut Context<'_>) {
        let mut index = 0;
        while let Some(&(id, periodic)) = self.released.get(index) {
            self.release(id, periodic, cx);
            index += 1;
        }
        self.released.clear();
        for index in 0..self.candidates.len() {
            self.admit(self.candidates[index], cx);
        }
        self.candidates.clear();
    }

    fn release(&mut self, id: u32, periodic: bool, cx: &mut Context<'_>) {
        let task = &mut self.tasks[id as usize];
        let (queues, active) = (task.overrun == Overrun::Queue, task.is_active());
        if periodic {
            cx.agenda.timers.set(task.release_timer, task.backlog.tick(queues));
        }
        let accepted = match task.overrun {
            Overrun::Queue => periodic || task.backlog.push(cx.now),
            Overrun::Skip if active => false,
            _ => task.backlog.is_empty() && task.backlog.push(cx.now),
        };
        if !accepted {
            task.report.skipped += 1;
            return cx.observer.marked(id as usize, Mark::Skipped, cx.now);
        }
        task.report.released += 1;
        cx.observer.marked(id as usize, Mark::Released, cx.now);
        if task.phase == Phase::Suspended {
            self.begin_next(id, cx);
        } else if active && task.overrun == Overrun::Abort {
            self.abort(id, cx);
        }
    }

    /// Makes a job of the oldest release, or suspends the task if there is none.
    fn begin_next(&mut self, id: u32, cx: &mut Context<'_>) {
        let task = &mut self.tasks[id as usize];
        task.phase = Phase::Suspended;
        let Some(release) = task.backlog.pop() else { return };
        let deadline = task.deadline.map(|deadline| release.saturating_add(deadline));
        task.job = Job { task: id as usize, release, deadline, ..Job::default() };
        (task.phase, task.next, task.started) = (Phase::Gated, Step::Code(Run::JOB, 0), false);
        task.base = task.level.at(release);
        match deadline.filter(|_| task.deadline_timer != NONE) {
            Some(deadline) if deadline <= cx.now => self.overdue.push(id),
            Some(deadline) => cx.agenda.timers.set(task.deadline_timer, deadline),
            None => {}
        }
        self.candidates.push(id);
        self.pending = true;
    }

    /// Makes a job ready, unless a predecessor has an unfinished job that was released no later.
    fn admit(&mut self, id: u32, cx: &mut Context<'_>) {
        let task = &self.tasks[id as usize];
        let is_ahead = |&(other, _): &(u32, bool)| {
            self.tasks[other as usize].oldest_release().is_some_and(|it| it <= task.job.release)
        };
        if task.phase != Phase::Gated || !task.chained && task.predecessors.iter().any(is_ahead) {
            return;
        }
        if task.logical.is_some() {
            self.tasks[id as usize].phase = Phase::Rehearsing;
            self.run_code(id, Run::JOB, 0, cx.agenda);
        } else {
            self.make_ready(id);
        }
    }

    /// The running job of a task has come to its end.
    pub(super) fn finish(&mut self, id: u32, cx: &mut Context<'_>) {
        self.vacate(id, Phase::Holding, cx);
        self.unlock_all(id, cx);
        let task = &mut self.tasks[id as usize];
        task.job.finish = cx.now;
        task.report.add(&task.job);
        cx.observer.finished(&task.job);
        if task.deadline_timer != NONE {
            cx.agenda.timers.cancel(task.deadline_timer);
        }
        if task.job.is_late() {
            self.miss(id, cx);
        }
        let task = &self.tasks[id as usize];
        match task.logical.as_ref().map(|it| (it.timer, task.job.release.saturating_add(it.time))) {
            Some((timer, due)) if due > cx.now => cx.agenda.timers.set(timer, due),
            Some(_) => self.publishing.push(id),
            None => self.retire(id, true, cx),
        }
    }

    /// A job is over for good. Its successors and the task's next job can go ahead.
    pub(super) fn retire(&mut self, id: u32, finished: bool, cx: &mut Context<'_>) {
        for index in 0..self.tasks[id as usize].successors.len() {
            let (next, place) = self.tasks[id as usize].successors[index];
            let successor = &mut self.tasks[next as usize];
            if !successor.chained {
                self.candidates.push(next);
            } else if finished {
                successor.predecessors[place as usize].1 = true;
                if successor.predecessors.iter().all(|&(_, done)| done) {
                    successor.predecessors.iter_mut().for_each(|(_, done)| *done = false);
                    self.released.push((next, false));
                }
            }
        }
        self.pending = true;
        self.begin_next(id, cx);
    }

    pub(super) fn abort(&mut self, id: u32, cx: &mut Context<'_>) {
        let task = &self.tasks[id as usize];
        match task.phase {
            Phase::Running => self.vacate(id, Phase::Suspended, cx),
            Phase::Ready => _ = self.domains[task.domain as usize].ready.remove(&task.rank),
            Phase::Blocked { lock, .. } => self.give_up(id, lock),
            Phase::Waiting => cx.agenda.forget_wait(task.waiter),
            Phase::Suspended | Phase::Gated | Phase::Rehearsing | Phase::Holding => {}
        }
        self.tasks[id as usize].phase = Phase::Suspended;
        self.unlock_all(id, cx);
        let task = &mut self.tasks[id as usize];
        if let Some(logical) = &mut task.logical {
            logical.discard(task.process, cx.agenda);
        }
        task.report.aborted += 1;
        task.report.add_work(&task.job);
        cx.observer.marked(id as usize, Mark::Aborted, cx.now);
        self.miss(id, cx);
        self.retire(id, false, cx);
    }

    /// Counts the miss of a job that is late or will never finish, if it has a deadline.
    fn miss(&mut self, id: u32, cx: &mut Context<'_>) {
        let task = &mut self.tasks[id as usize];
        let Some(deadline) = task.job.deadline else { return };
        task.report.misses += 1;
        task.report.first_miss.get_or_insert(deadline.min(cx.now));
        cx.observer.marked(id as usize, Mark::Missed, deadline.min(cx.now));
        if task.deadline_timer != NONE {
            self.trouble.get_or_insert(Trouble::Miss { task: id, release: task.job.release });
        }
    }

    pub(super) fn check_deadlines(&mut self, now: Nanos) {
        for id in self.overdue.drain(..) {
            let task = &self.tasks[id as usize];
            if task.is_active() && task.job.deadline.is_some_and(|deadline| deadline <= now) {
                self.trouble.get_or_insert(Trouble::Miss { task: id, release: task.job.release });
            }
        }
    }
}

impl State {
    #[cold]
    pub(super) fn missed(&self, task: u32, release: Nanos) -> Fault {
        let deadline = Readable(self.scheduler.tasks[task as usize].deadline.unwrap_or(0));
        let release = Readable(release);
        let message =
            format!("the job released at {release} missed its deadline, {deadline} after that");
        let help = "lighten the processor's load, or give the task a higher priority or a later \
                    deadline; to only count misses, use `--on-miss count`, or set \
                    `on_miss = \"count\"` on a task or processor that has its own";
        self.task_fault(task, message, help)
    }
}
