//! Ends the tasks of an evaluator that has failed, and frees their cores and resources.

use super::{Context, Phase};
use crate::agenda::Waits;
use crate::state::State;
use crate::{NONE, Observer};

impl State {
    pub fn freeze_tasks(&mut self, link: usize, observer: &mut impl Observer) {
        let (scheduler, agenda) = (&mut self.scheduler, &mut self.agenda);
        let link_of = |process: u32| agenda.processes[process as usize].link as usize;
        let is_frozen: Vec<_> =
            scheduler.tasks.iter().map(|task| link_of(task.process) == link).collect();
        if !is_frozen.contains(&true) {
            return;
        }
        // No wake-up may be on its way when a task is ended.
        scheduler.take_wakes(agenda);
        let mut cx = Context { now: self.now, agenda, observer };
        for task in &mut scheduler.tasks {
            task.successors.retain(|&(next, _)| !is_frozen[next as usize]);
        }
        for id in (0..is_frozen.len() as u32).filter(|&id| is_frozen[id as usize]) {
            let task = &mut scheduler.tasks[id as usize];
            let was_running = cx.agenda.processes[task.process as usize].waits == Waits::Scheduler;
            scheduler.unanswered -= u32::from(was_running);
            let publication = task.logical.as_ref().map_or(NONE, |logical| logical.timer);
            let deadline = std::mem::replace(&mut task.deadline_timer, NONE);
            for timer in [task.release_timer, deadline, publication] {
                if timer != NONE {
                    cx.agenda.timers.cancel(timer);
                }
            }
            while task.backlog.pop().is_some() {}
            // The stand-in for its releases comes just before that for its waits.
            cx.agenda.forget_wait(task.waiter - 1);
            match task.phase {
                Phase::Suspended => {}
                Phase::Holding => scheduler.retire(id, false, &mut cx),
                _ => scheduler.abort(id, &mut cx),
            }
            cx.observer.frozen(id as usize, cx.now);
        }
        let is_alive = |id: &u32| !is_frozen[*id as usize];
        scheduler.released.retain(|(id, _)| is_alive(id));
        for list in [&mut scheduler.due, &mut scheduler.publishing, &mut scheduler.overdue] {
            list.retain(is_alive);
        }
    }
}
