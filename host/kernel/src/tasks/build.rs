//! Turns the tasks of a design into the scheduler's tables.

use super::{
    Backlog, Control, Core, CoreReport, Domain, Job, Level, Lock, Logical, Phase, Policy,
    Processor, Step, TOP, TaskAlarm, TaskReport, TaskSettings, Timed, Urgency,
};
use crate::NONE;
use crate::agenda::{Alarm, Process, Waits};
use crate::link::Link;
use crate::state::State;
use std::collections::BTreeSet;
use tactus_abi::Period;

impl State {
    /// Adds the stand-ins. They follow the other processes directly, as a process's timer has its
    /// number.
    pub fn add_stand_ins(&mut self) {
        if self.design.tasks().is_empty() {
            return;
        }
        self.scheduler.link = self.agenda.links.len();
        self.scheduler.task_of = vec![NONE; self.agenda.processes.len()];
        self.agenda.links.push(Link { first_ticket: 1, serving: 1, ..Link::default() });
        for (task, id) in self.design.tasks().iter().zip(0..) {
            let process = self.first_processes[task.instance] + task.process;
            self.scheduler.task_of[process as usize] = id;
            self.agenda.processes[process as usize].after_run = Waits::Scheduler;
            self.agenda.timers.retarget(process, Alarm::Task(TaskAlarm::Step, id));
            for (local, waits) in [(2 * id, Waits::Static), (2 * id + 1, Waits::Nothing)] {
                self.agenda.timers.add(Alarm::Process(self.agenda.processes.len() as u32));
                self.agenda.processes.push(Process {
                    ticket: 0,
                    link: self.scheduler.link as u32,
                    local,
                    instance: task.instance as u32,
                    remaining: 0,
                    waits,
                    after_run: waits,
                });
            }
        }
    }

    /// The processes that wait for the static sensitivity of a task's process, in its place.
    pub fn stand_ins(&self, process: u32) -> Option<[u32; 2]> {
        let task_of = &self.scheduler.task_of;
        let task = *task_of.get(process as usize).filter(|&&task| task != NONE)?;
        let first = task_of.len() as u32 + 2 * task;
        Some([first, first + 1])
    }

    /// Sets up processors, tasks and resources, and the first periodic releases.
    pub fn add_tasks(&mut self) {
        if self.design.tasks().is_empty() && self.design.processors().is_empty() {
            return;
        }
        for id in 0..self.design.tasks().len() {
            let control = self.new_control(id);
            self.scheduler.tasks.push(control);
        }
        self.add_domains();
        let (design, scheduler) = (&self.design, &mut self.scheduler);
        scheduler.locks = design.resources().iter().map(|it| Lock::new(it.protocol)).collect();
        for (id, task) in design.tasks().iter().enumerate() {
            for (&before, place) in task.predecessors.iter().zip(0..) {
                scheduler.tasks[before].successors.push((id as u32, place));
            }
            let control = &scheduler.tasks[id];
            for &lock in &control.resources {
                scheduler.locks[lock as usize].add_user(control);
            }
        }
    }

    fn new_control(&mut self, id: usize) -> Control {
        let task = &self.design.tasks()[id];
        let (settings, spec) = (&task.settings, &task.settings.spec);
        let process = self.first_processes[task.instance] + task.process;
        let waiter = self.stand_ins(process).map_or(NONE, |[_, waiter]| waiter);
        let mut timer = |alarm| self.agenda.timers.add(Alarm::Task(alarm, id as u32));
        let leader = |&resource: &usize| self.design.resources()[resource].leader as u32;
        let control = Control {
            process,
            waiter,
            domain: NONE,
            core: NONE,
            phase: Phase::Suspended,
            next: Step::End,
            timed: Timed::Nothing,
            speed: 1.0,
            job: Job { task: id, ..Job::default() },
            started: false,
            base: 0,
            rank: (0, 0, id as u32),
            level: Level::Fixed(0),
            deadline: settings.deadline(),
            non_preemptive: spec.non_preemptive,
            overrun: settings.overrun,
            backlog: Backlog::new(spec.period, spec.offset),
            release_timer: timer(TaskAlarm::Release),
            deadline_timer: if settings.fail_on_miss { timer(TaskAlarm::Deadline) } else { NONE },
            predecessors: task.predecessors.iter().map(|&before| (before as u32, false)).collect(),
            successors: Vec::new(),
            chained: task.is_chained(),
            resources: task.resources.iter().map(leader).collect(),
            held: Vec::new(),
            logical: (spec.logical_time)
                .map(|time| Box::new(Logical::new(time, timer(TaskAlarm::Publish)))),
            report: TaskReport::default(),
        };
        if spec.period.is_some() {
            self.agenda.timers.set(control.release_timer, spec.offset);
        }
        control
    }

    fn add_domains(&mut self) {
        let (design, scheduler) = (&self.design, &mut self.scheduler);
        for queue in design.expected_loads() {
            let default = Processor::new(queue.processor.as_str());
            let processor = queue.index.map_or(&default, |index| &design.processors()[index]);
            let settings = |id: usize| &design.tasks()[id].settings;
            let levels = levels(processor.policy, queue.tasks.iter().map(|task| settings(task.0)));
            for (&(id, _), level) in queue.tasks.iter().zip(levels) {
                let task = &mut scheduler.tasks[id];
                (task.domain, task.level) = (scheduler.domains.len() as u32, level);
                task.speed = if processor.ideal { f64::INFINITY } else { processor.speed };
                task.report.processor.clone_from(&processor.name);
            }
            let first = scheduler.cores.len();
            scheduler.cores.extend((queue.core.unwrap_or(0)..).take(queue.cores as usize).map(
                |core| {
                    let processor = processor.name.clone();
                    let report = CoreReport { processor, core, ..CoreReport::default() };
                    Core { task: NONE, since: 0, start: 0, report }
                },
            ));
            scheduler.domains.push(Domain {
                cores: first..scheduler.cores.len(),
                context_switch: if processor.ideal { 0 } else { processor.context_switch },
                ready: BTreeSet::new(),
                changed: false,
            });
        }
    }
}

/// The levels of tasks that share a ready queue. Where the policy leaves a tie or has nothing to go
/// by, the priority decides.
fn levels<'a>(policy: Policy, tasks: impl Iterator<Item = &'a TaskSettings> + Clone) -> Vec<Level> {
    let key = |task: &TaskSettings| {
        let deadline = task.deadline().and_then(|deadline| Period::new(deadline, 1));
        let time = match policy {
            Policy::RateMonotonic => task.spec.period.or(deadline),
            Policy::DeadlineMonotonic => deadline,
            Policy::FixedPriority | Policy::Edf => None,
        };
        (time.is_none(), time, task.spec.priority)
    };
    let mut keys: Vec<_> = tasks.clone().map(key).collect();
    keys.sort_unstable();
    let level = |task: &TaskSettings| {
        let place = keys.partition_point(|other| *other < key(task)) as Urgency;
        match (policy, task.deadline()) {
            _ if task.spec.interrupt => Level::Fixed(task.spec.priority.into()),
            (Policy::Edf, Some(deadline)) => Level::Deadline(deadline),
            (Policy::Edf, None) => Level::Fixed(Urgency::MAX - TOP + place),
            _ => Level::Fixed(TOP + 1 + place),
        }
    };
    tasks.map(level).collect()
}
