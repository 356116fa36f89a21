//! What the scheduler tells the outside: jobs and slices as they happen, and statistics.

use super::{Phase, Scheduler};
use tactus_abi::Nanos;

/// A job that has finished.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// An index into [`Design::tasks`](crate::Design::tasks).
    pub task: usize,
    /// When it was released.
    pub release: Nanos,
    /// When it first ran, after its context switch.
    pub start: Nanos,
    /// When it ended.
    pub finish: Nanos,
    /// When it was due, if it had a deadline.
    pub deadline: Option<Nanos>,
    /// The processor time that it took, without context switches.
    pub execution: Nanos,
    /// How long it waited for resources that other jobs held.
    pub blocked: Nanos,
    /// How often a more urgent job took its core.
    pub preemptions: u64,
    /// Where it ended, as an index into [`ScheduleReport::cores`].
    pub core: usize,
}

impl Job {
    /// Whether it finished after its deadline.
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| self.finish > deadline)
    }
}

/// A stretch of time for which a job had a core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slice {
    /// An index into [`Design::tasks`](crate::Design::tasks).
    pub task: usize,
    /// An index into [`ScheduleReport::cores`].
    pub core: usize,
    /// When the context switch began.
    pub switch: Nanos,
    /// When the job began to run.
    pub start: Nanos,
    /// When it left the core.
    pub end: Nanos,
}

/// Something that happened to a task at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// A job was released.
    Released,
    /// A release made no job.
    Skipped,
    /// A job was dropped for the next.
    Aborted,
    /// A job's deadline passed. This is told when the job ends, with the time of the deadline.
    Missed,
    /// A job asked for a resource that another held.
    Blocked,
}

impl Mark {
    /// The mark in words.
    pub fn name(self) -> &'static str {
        ["released", "skipped", "aborted", "deadline missed", "blocked"][self as usize]
    }
}

/// The statistics of every task and core.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ScheduleReport {
    /// In the order of [`Design::tasks`](crate::Design::tasks).
    pub tasks: Vec<TaskReport>,
    /// The cores of the added processors, then those of the default ones.
    pub cores: Vec<CoreReport>,
    /// The slices that have not ended, cut off at the time of the report.
    pub running: Vec<Slice>,
}

/// The statistics of one task.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TaskReport {
    /// The name of its processor.
    pub processor: String,
    /// Jobs that were released.
    pub released: u64,
    /// Jobs that came to their end.
    pub finished: u64,
    /// Releases that made no job.
    pub skipped: u64,
    /// Jobs that were dropped for the next.
    pub aborted: u64,
    /// Jobs with a deadline that finished late, were aborted, or are unfinished past it.
    pub misses: u64,
    /// When the first of those missed its deadline.
    pub first_miss: Option<Nanos>,
    /// The time from the release of a job to its deadline, if its jobs have one.
    pub deadline: Option<Nanos>,
    /// How often a more urgent job took its core.
    pub preemptions: u64,
    /// Segments that its jobs began.
    pub segments: u64,
    /// The processor time of all its jobs.
    pub busy: Nanos,
    /// From release to finish, over the finished jobs.
    pub response: Range,
    /// From release to start, over the finished jobs.
    pub latency: Range,
    /// Processor time, over the finished jobs.
    pub execution: Range,
    /// Waiting for resources, over the finished jobs.
    pub blocked: Range,
}

impl TaskReport {
    pub(super) fn add(&mut self, job: &Job) {
        self.finished += 1;
        self.response.add(job.finish - job.release);
        self.latency.add(job.start - job.release);
        self.execution.add(job.execution);
        self.blocked.add(job.blocked);
        self.add_work(job);
    }

    /// Adds what counts whether or not a job finishes.
    pub(super) fn add_work(&mut self, job: &Job) {
        self.preemptions += job.preemptions;
        self.busy += job.execution;
    }
}

/// The least, mean and greatest of some times. All are 0 while there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Range {
    min: Nanos,
    max: Nanos,
    sum: u128,
    count: u64,
}

impl Range {
    fn add(&mut self, time: Nanos) {
        self.min = if self.count == 0 { time } else { self.min.min(time) };
        self.max = self.max.max(time);
        self.sum += u128::from(time);
        self.count += 1;
    }

    /// The least.
    pub fn min(&self) -> Nanos {
        self.min
    }

    /// The mean, to the nearest nanosecond.
    pub fn mean(&self) -> Nanos {
        let count = u128::from(self.count.max(1));
        ((self.sum + count / 2) / count) as Nanos
    }

    /// The greatest.
    pub fn max(&self) -> Nanos {
        self.max
    }

    /// The greatest less the least.
    pub fn jitter(&self) -> Nanos {
        self.max - self.min
    }
}

/// The statistics of one core.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreReport {
    /// The name of its processor.
    pub processor: String,
    /// Its number there, from 0.
    pub core: u32,
    /// The time spent on jobs and context switches.
    pub busy: Nanos,
    /// The part of that spent on context switches.
    pub switching: Nanos,
    /// How often a job started or resumed on it.
    pub switches: u64,
}

impl CoreReport {
    pub(super) fn add(&mut self, slice: &Slice) {
        self.busy += slice.end - slice.switch;
        self.switching += slice.start - slice.switch;
    }
}

impl Scheduler {
    /// The statistics at `end`, up to which nothing more happens.
    pub fn report(&self, end: Nanos) -> ScheduleReport {
        let mut report = ScheduleReport::default();
        for task in &self.tasks {
            let mut counts = TaskReport { deadline: task.deadline, ..task.report.clone() };
            if task.is_active() {
                counts.add_work(&task.job);
                counts.misses += u64::from(task.job.deadline.is_some_and(|due| due <= end));
            }
            if let Some(latest) = task.deadline.and_then(|deadline| end.checked_sub(deadline)) {
                counts.misses += task.backlog.count_until(latest);
            }
            if counts.misses > 0 && counts.first_miss.is_none() {
                let release =
                    if task.is_active() { Some(task.job.release) } else { task.backlog.oldest() };
                counts.first_miss =
                    release.zip(task.deadline).map(|(release, deadline)| release + deadline);
            }
            if task.phase == Phase::Running {
                let slice = self.cores[task.core as usize].slice(task.core as usize, end);
                counts.busy += slice.end - slice.start;
                report.running.push(slice);
            }
            report.tasks.push(counts);
        }
        report.cores = self.cores.iter().map(|core| core.report.clone()).collect();
        report.running.iter().for_each(|slice| report.cores[slice.core].add(slice));
        report.running.retain(|slice| slice.end > slice.switch);
        report
    }
}
