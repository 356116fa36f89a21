//! Tasks on simulated processors.
//!
//! The code that follows a segment runs as any process does, at the instant when the segment ends.
//! Everything else waits until that instant has no more delta cycles to run. Then, in this order,
//! outputs whose logical time is over are published, jobs are activated, running jobs are
//! preempted, and ready jobs start. So a job that ends at the release of another is not preempted,
//! and a job that starts sees every output of its instant.

mod backlog;
mod build;
mod dispatch;
mod effects;
mod freeze;
mod jobs;
mod layout;
mod logical;
mod plan;
mod resources;
mod results;
mod settings;

pub use layout::ExpectedLoad;
pub use plan::{Resource, Task};
pub use results::{CoreReport, Job, Mark, Range, ScheduleReport, Slice, TaskReport};
pub use settings::{Overrun, Policy, Processor, Protocol, TaskSettings};

pub(crate) use plan::Plan;

use crate::agenda::Agenda;
use crate::state::State;
use crate::{Fault, NONE, Observer};
use backlog::Backlog;
use logical::Logical;
use resources::Lock;
use std::collections::BTreeSet;
use tactus_abi::Nanos;
use tactus_abi::packed::Run;

/// Less is more urgent. Interrupt handlers have their priority, and other jobs come after [`TOP`].
type Urgency = u64;

/// The urgency of a job that only an interrupt handler can preempt.
const TOP: Urgency = 1 << 32;

/// A job's place in a queue: its urgency, what decides a tie, and its task.
type Rank = (Urgency, u64, u32);

#[derive(Default)]
pub(crate) struct Scheduler {
    tasks: Vec<Control>,
    domains: Vec<Domain>,
    cores: Vec<Core>,
    locks: Vec<Lock>,
    /// The task of each process.
    task_of: Vec<u32>,
    /// The link of the stand-in processes, which wait for events on behalf of tasks.
    link: usize,
    /// How many jobs have been told to run code, and have not yet said what they do next.
    unanswered: u32,
    /// Whether one of the lists below may hold something.
    pending: bool,
    /// Running jobs that have come to their next step.
    due: Vec<u32>,
    publishing: Vec<u32>,
    /// Releases, each with whether it is periodic.
    released: Vec<(u32, bool)>,
    /// Tasks whose job may now be free of its predecessors.
    candidates: Vec<u32>,
    /// Domains that need a new decision.
    changed: Vec<u32>,
    /// The spare list that `changed` is swapped with.
    deciding: Vec<u32>,
    overdue: Vec<u32>,
    /// What ends the run.
    trouble: Option<Trouble>,
}

/// What the scheduler needs from the rest of the kernel.
struct Context<'a> {
    now: Nanos,
    agenda: &'a mut Agenda,
    observer: &'a mut dyn Observer,
}

/// A task's control block.
struct Control {
    process: u32,
    /// The stand-in that waits when a job does.
    waiter: u32,
    domain: u32,
    /// The core that it runs on, or last ran on.
    core: u32,
    phase: Phase,
    next: Step,
    timed: Timed,
    /// The speed of its processor.
    speed: f64,
    /// The job in progress, unless the task is suspended.
    job: Job,
    started: bool,
    /// The job's own urgency, and its place once resources and non-preemption have raised it.
    base: Urgency,
    rank: Rank,
    level: Level,
    deadline: Option<Nanos>,
    non_preemptive: bool,
    overrun: Overrun,
    backlog: Backlog,
    release_timer: u32,
    /// `NONE` unless a miss ends the run.
    deadline_timer: u32,
    /// Each with whether it has finished a job since this task's last release.
    predecessors: Vec<(u32, bool)>,
    /// Each with this task's place among its predecessors.
    successors: Vec<(u32, u32)>,
    /// Only its predecessors release it.
    chained: bool,
    /// By the task's own numbers.
    resources: Vec<u32>,
    held: Vec<u32>,
    logical: Option<Box<Logical>>,
    report: TaskReport,
}

/// OSEK's suspended, ready and running, and the ways in which a job can be none of them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Suspended,
    /// Released, and not yet known to be free of its predecessors.
    Gated,
    /// Running its code ahead, for a logical execution time.
    Rehearsing,
    Ready,
    Running,
    Blocked {
        lock: u32,
        since: Nanos,
    },
    /// In a wait of its own.
    Waiting,
    /// Finished, with outputs that are not yet due.
    Holding,
}

/// What a job does when it next has a core.
#[derive(Clone, Copy)]
enum Step {
    /// Runs its code, with this cause and trigger.
    Code(u8, u32),
    Compute(Nanos),
    Lock(u32),
    Unlock(u32),
    End,
}

/// What the timer of a task's process is set for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Timed {
    Nothing,
    Switch,
    Segment { end: Nanos },
}

/// How urgent a task's jobs are.
#[derive(Clone, Copy)]
enum Level {
    Fixed(Urgency),
    /// Earliest deadline first, with this relative deadline.
    Deadline(Nanos),
}

impl Level {
    fn at(self, time: Nanos) -> Urgency {
        match self {
            Self::Fixed(urgency) => urgency,
            Self::Deadline(deadline) => (TOP + 1).saturating_add(time).saturating_add(deadline),
        }
    }
}

/// Cores that share one ready queue.
struct Domain {
    cores: std::ops::Range<usize>,
    context_switch: Nanos,
    ready: BTreeSet<Rank>,
    changed: bool,
}

struct Core {
    task: u32,
    /// When it began to switch to that task, and when the switch is over.
    since: Nanos,
    start: Nanos,
    report: CoreReport,
}

enum Trouble {
    Miss {
        task: u32,
        release: Nanos,
    },
    /// This task's request closed a cycle.
    Deadlock(u32),
}

/// A timer of the scheduler.
#[derive(Clone, Copy)]
pub(crate) enum TaskAlarm {
    /// The end of a segment or a context switch.
    Step,
    Release,
    Deadline,
    Publish,
}

impl Scheduler {
    /// Whether [`State::schedule`] has anything to do.
    #[inline]
    pub fn has_work(&self) -> bool {
        self.pending | (self.unanswered != 0)
    }

    #[inline]
    pub fn alarm(&mut self, alarm: TaskAlarm, id: u32, agenda: &mut Agenda) {
        let task = &mut self.tasks[id as usize];
        match alarm {
            TaskAlarm::Step => {
                if std::mem::replace(&mut task.timed, Timed::Nothing) != Timed::Switch {
                    if task.logical.is_none() {
                        return self.run_code(id, Run::ELAPSED, 0, agenda);
                    }
                    task.next = task.following();
                }
                self.due.push(id);
            }
            TaskAlarm::Release => self.released.push((id, true)),
            TaskAlarm::Deadline => self.overdue.push(id),
            TaskAlarm::Publish => self.publishing.push(id),
        }
        self.pending = true;
    }

    #[inline]
    fn run_code(&mut self, id: u32, cause: u8, trigger: u32, agenda: &mut Agenda) {
        self.unanswered += 1;
        agenda.queue_with(self.tasks[id as usize].process, cause, trigger);
    }

    /// Takes the round of the stand-ins. Task n has 2n for its releases and 2n + 1 for its waits.
    #[inline(never)]
    pub fn take_wakes(&mut self, agenda: &mut Agenda) {
        let link = &mut agenda.links[self.link];
        for run in link.runs.iter().map(Run::decode) {
            let id = run.process / 2;
            if run.process % 2 == 0 {
                self.released.push((id, false));
            } else {
                self.tasks[id as usize].next = Step::Code(run.cause, run.trigger);
                self.make_ready(id);
            }
        }
        link.serving = link.clear();
        self.pending = true;
    }

    /// Everything after publication. It stops early when code has to run before the next decision.
    fn decide(&mut self, cx: &mut Context<'_>) {
        self.activate(cx);
        if !cx.agenda.ready.is_empty() {
            return;
        }
        self.pending = false;
        self.dispatch(cx);
        if !self.overdue.is_empty() {
            // A job that takes no more time can still finish within its deadline.
            if self.has_work() {
                self.pending = true;
            } else {
                self.check_deadlines(cx.now);
            }
        }
    }
}

impl State {
    /// Takes the scheduler one step on, at an instant that has nothing else to run.
    #[inline(never)]
    pub fn schedule(&mut self, observer: &mut impl Observer) -> Result<(), Fault> {
        if self.scheduler.unanswered != 0 {
            return Err(self.unanswered());
        }
        let scheduler = &mut self.scheduler;
        let mut cx = Context { now: self.now, agenda: &mut self.agenda, observer };
        scheduler.take_due_steps(&mut cx);
        if scheduler.publishing.is_empty() {
            if cx.agenda.ready.is_empty() {
                scheduler.decide(&mut cx);
            }
        } else {
            self.publish(observer)?;
        }
        match self.scheduler.trouble.take() {
            None => Ok(()),
            Some(Trouble::Miss { task, release }) => Err(self.missed(task, release)),
            Some(Trouble::Deadlock(task)) => Err(self.deadlock(task)),
        }
    }

    #[cold]
    fn task_fault(&self, task: u32, message: String, help: &str) -> Fault {
        let (instance, name) = self.describe(self.scheduler.tasks[task as usize].process);
        let (instance, process) = (Some(instance.name.clone()), Some(name.to_owned()));
        Fault {
            time: self.now,
            evaluator: None,
            instance,
            process,
            message,
            help: Some(help.to_owned()),
        }
    }
}

impl Core {
    fn is_idle(&self) -> bool {
        self.task == NONE
    }
}
