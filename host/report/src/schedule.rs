//! Takes a run's schedule, on the schedule writer's thread.

use crate::capture::Publisher;
use crate::deadlines::Unfinished;
use crate::sample::Sample;
use crate::store::Store;
use tactus_abi::{Nanos, Type};
use tactus_trace::{Job, Mark, Observer, ScheduleTap, Slice};

/// How many tasks have a lane in a page.
pub const MAX_TASKS: usize = 256;

/// The tracks of one task, in the order that `page/lanes.js` has too.
#[derive(Clone, Copy)]
enum Part {
    /// 0 off a core, 0.5 in a context switch, and else the core's index and 1.
    Running,
    /// 1 while a job is released and unfinished.
    Active,
    Released,
    Preempted,
    Blocked,
    Lost,
    Missed,
}

const PARTS: usize = Part::Missed as usize + 1;

/// What a page shows of the tasks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    pub store: Store,
    /// Up to this time the tracks are complete.
    pub reached: Nanos,
}

impl Schedule {
    pub fn new(tasks: usize, budget: usize, is_live: bool) -> Self {
        let types = vec![Type::F64; tasks.min(MAX_TASKS) * PARTS];
        Self { store: Store::new(types, budget, is_live), reached: 0 }
    }
}

/// Turns the scheduler's events into the tracks of a [`Schedule`].
pub(crate) struct ScheduleWatcher {
    schedule: Publisher<Schedule>,
    jobs: Vec<Unfinished>,
    /// For each task, the part of its present slice that its track has already.
    open: Vec<Option<Slice>>,
}

impl ScheduleWatcher {
    /// Takes each task's relative deadline.
    pub fn new(schedule: Publisher<Schedule>, deadlines: &[Option<Nanos>]) -> Self {
        let jobs = Vec::from_iter(deadlines.iter().take(MAX_TASKS).copied().map(Unfinished::new));
        Self { schedule, open: vec![None; jobs.len()], jobs }
    }

    fn push(&mut self, task: usize, part: Part, time: Nanos, level: f64) {
        if task < MAX_TASKS {
            let sample = Sample { time, level, ..Sample::default() };
            self.schedule.edit().store.push(task * PARTS + part as usize, sample);
        }
    }

    fn mark_misses(&mut self, task: usize, before: Nanos) {
        while let Some(deadline) = self.jobs[task].missed_before(before) {
            self.push(task, Part::Missed, deadline, 1.0);
        }
    }

    fn release(&mut self, task: usize, time: Nanos) {
        self.mark_misses(task, time);
        self.jobs[task].release(time);
        if self.jobs[task].count == 1 {
            self.push(task, Part::Active, time, 1.0);
        }
    }

    /// Ends the oldest job, and returns whether its deadline was still to come.
    fn retire(&mut self, task: usize, time: Nanos) -> bool {
        self.mark_misses(task, time);
        let is_early = self.jobs[task].retire();
        if self.jobs[task].count == 0 {
            self.push(task, Part::Active, time, 0.0);
        }
        is_early
    }
}

impl Observer for ScheduleWatcher {
    fn finished(&mut self, job: &Job) {
        if job.task < MAX_TASKS {
            self.retire(job.task, job.finish);
        }
    }

    fn ran(&mut self, slice: &Slice) {
        if slice.task < MAX_TASKS {
            self.running(slice);
            self.open[slice.task] = None;
            self.push(slice.task, Part::Running, slice.end, 0.0);
        }
    }

    fn marked(&mut self, task: usize, mark: Mark, time: Nanos) {
        let part = match mark {
            _ if task >= MAX_TASKS => return,
            Mark::Released => {
                self.release(task, time);
                Part::Released
            }
            Mark::Aborted => {
                // A job that is dropped can no longer meet its deadline.
                if self.retire(task, time) {
                    self.push(task, Part::Missed, time, 1.0);
                }
                Part::Lost
            }
            Mark::Skipped => Part::Lost,
            Mark::Blocked => Part::Blocked,
            _ => return,
        };
        self.push(task, part, time, 1.0);
    }

    fn preempted(&mut self, task: usize, time: Nanos) {
        self.push(task, Part::Preempted, time, 1.0);
    }

    fn frozen(&mut self, task: usize, time: Nanos) {
        if self.jobs.get(task).is_some_and(|jobs| jobs.count > 0) {
            self.mark_misses(task, time);
            self.jobs[task] = Unfinished::new(None);
            self.push(task, Part::Active, time, 0.0);
        }
    }
}

impl ScheduleTap for ScheduleWatcher {
    fn running(&mut self, slice: &Slice) {
        let Some(open) = self.open.get_mut(slice.task) else { return };
        let shown = open.replace(*slice);
        if slice.switch < slice.start && shown.is_none() {
            self.push(slice.task, Part::Running, slice.switch, 0.5);
        }
        if slice.start < slice.end && shown.is_none_or(|it| it.start == it.end) {
            self.push(slice.task, Part::Running, slice.start, slice.core as f64 + 1.0);
        }
    }

    fn reached(&mut self, time: Nanos, is_last: bool) {
        // A job that is unfinished when the run ends at its deadline counts as a miss.
        (0..self.jobs.len()).for_each(|task| self.mark_misses(task, time + Nanos::from(is_last)));
        self.schedule.edit().reached = time;
    }

    fn flush(&mut self) {
        self.schedule.offer();
    }

    fn finish(self: Box<Self>) {
        self.schedule.hand_over();
    }
}
