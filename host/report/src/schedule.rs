//! Takes a run's schedule, on the schedule writer's thread.

use crate::capture::Publisher;
use crate::sample::Sample;
use crate::store::Store;
use std::collections::VecDeque;
use tactus_abi::{Nanos, Type};
use tactus_trace::{Job, Mark, Observer, ScheduleTap, Slice};

/// How many tasks have a lane in a page.
pub const MAX_TASKS: usize = 256;

/// How many unfinished jobs of a task have their release times kept.
const MAX_WAITING: usize = 256;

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

#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    pub store: Store,
    tasks: Vec<Unfinished>,
}

/// A task's jobs that are released and have not ended.
#[derive(Clone, Debug, Default)]
struct Unfinished {
    deadline: Option<Nanos>,
    /// When the oldest were released.
    releases: VecDeque<Nanos>,
    count: usize,
}

impl Schedule {
    /// Takes each task's relative deadline.
    pub fn new(deadlines: &[Option<Nanos>], budget: usize, is_live: bool) -> Self {
        let task = |&deadline| Unfinished { deadline, ..Unfinished::default() };
        let tasks: Vec<_> = deadlines.iter().take(MAX_TASKS).map(task).collect();
        Self { store: Store::new(vec![Type::F64; tasks.len() * PARTS], budget, is_live), tasks }
    }

    /// Marks the misses of jobs that will never end, of which the kernel tells nothing.
    pub fn end(&mut self, end: Nanos) {
        for (index, task) in std::mem::take(&mut self.tasks).into_iter().enumerate() {
            let deadlines = task.releases.iter().filter_map(|it| it.checked_add(task.deadline?));
            for deadline in deadlines.filter(|&deadline| deadline <= end) {
                self.push(index, Part::Missed, deadline, 1.0);
            }
        }
    }

    fn push(&mut self, task: usize, part: Part, time: Nanos, level: f64) {
        if task < MAX_TASKS {
            let sample = Sample { time, level, ..Sample::default() };
            self.store.push(task * PARTS + part as usize, sample);
        }
    }

    fn release(&mut self, index: usize, time: Nanos) {
        let Some(task) = self.tasks.get_mut(index) else { return };
        if task.releases.len() == task.count && task.count < MAX_WAITING {
            task.releases.push_back(time);
        }
        task.count += 1;
        if task.count == 1 {
            self.push(index, Part::Active, time, 1.0);
        }
    }

    fn retire(&mut self, index: usize, time: Nanos) {
        let Some(task) = self.tasks.get_mut(index) else { return };
        task.releases.pop_front();
        task.count = task.count.saturating_sub(1);
        if task.count == 0 {
            self.push(index, Part::Active, time, 0.0);
        }
    }
}

impl Observer for Publisher<Schedule> {
    fn finished(&mut self, job: &Job) {
        self.edit().retire(job.task, job.finish);
    }

    fn ran(&mut self, slice: &Slice) {
        let schedule = self.edit();
        if slice.switch < slice.start {
            schedule.push(slice.task, Part::Running, slice.switch, 0.5);
        }
        if slice.start < slice.end {
            schedule.push(slice.task, Part::Running, slice.start, slice.core as f64 + 1.0);
        }
        schedule.push(slice.task, Part::Running, slice.end, 0.0);
    }

    fn marked(&mut self, task: usize, mark: Mark, time: Nanos) {
        let schedule = self.edit();
        let part = match mark {
            Mark::Released => {
                schedule.release(task, time);
                Part::Released
            }
            Mark::Aborted => {
                schedule.retire(task, time);
                Part::Lost
            }
            Mark::Skipped => Part::Lost,
            Mark::Missed => Part::Missed,
            Mark::Blocked => Part::Blocked,
            _ => return,
        };
        schedule.push(task, part, time, 1.0);
    }

    fn preempted(&mut self, task: usize, time: Nanos) {
        self.edit().push(task, Part::Preempted, time, 1.0);
    }
}

impl ScheduleTap for Publisher<Schedule> {
    fn flush(&mut self) {
        self.offer();
    }

    fn finish(self: Box<Self>) {
        self.hand_over();
    }
}
