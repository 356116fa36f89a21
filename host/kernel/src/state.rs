//! Everything that a run changes, and the phases of an instant that need no evaluator.

use crate::agenda::{Agenda, Alarm};
use crate::continuous::Continuous;
use crate::nets::Nets;
use crate::tasks::Scheduler;
use crate::{Design, Failure, Fault, Instance, Limits, OUTSIDE, Observer};
use tactus_abi::packed::Run;
use tactus_abi::{Grid, Nanos};

pub(crate) struct State {
    pub design: Design,
    pub limits: Limits,
    pub nets: Nets,
    pub agenda: Agenda,
    pub clocks: Vec<Clock>,
    pub scheduler: Scheduler,
    pub continuous: Continuous,
    /// The net of each item.
    pub item_nets: Vec<u32>,
    /// The number of each instance's first process.
    pub first_processes: Vec<u32>,
    pub now: Nanos,
    /// The serial number of the delta cycle.
    pub delta: u64,
    pub stopping: bool,
    pub frozen: Vec<Fault>,
}

/// Like `sc_clock`, a clock is written in an instant's first delta cycle and seen in its second.
pub(crate) struct Clock {
    pub net: u32,
    pub timer: u32,
    pub rising: Grid,
    pub high_time: Nanos,
}

impl State {
    /// Moves to `time`, takes in outside input, and wakes what is due.
    #[inline]
    pub fn begin_instant(
        &mut self,
        time: Nanos,
        observer: &mut impl Observer,
    ) -> Result<(), Fault> {
        (self.now, self.agenda.due) = (time, time);
        if self.nets.written.is_empty() {
            self.delta += 1;
        } else {
            self.end_delta(observer)?;
        }
        while let Some(alarm) = self.agenda.timers.pop(time) {
            match alarm {
                Alarm::Process(process) => self.agenda.queue(process, Run::ELAPSED),
                Alarm::Event(net) => self.nets.notify(net, &mut self.agenda, observer),
                Alarm::Clock(clock) => self.tick(clock),
                Alarm::Sample => self.plan_sample(),
                Alarm::Task(alarm, task) => self.scheduler.alarm(alarm, task, &mut self.agenda),
            }
        }
        Ok(())
    }

    /// The update and delta notification phases.
    #[inline]
    pub fn end_delta(&mut self, observer: &mut impl Observer) -> Result<(), Fault> {
        self.delta += 1;
        if let Err(failure) = self.nets.update(self.delta, &mut self.agenda, observer) {
            return Err(self.fault(None, failure));
        }
        self.agenda.end_delta_waits();
        observer.updated();
        Ok(())
    }

    #[inline]
    fn tick(&mut self, clock: u32) {
        let clock = &mut self.clocks[clock as usize];
        let net = &mut self.nets.nets[clock.net as usize];
        net.next = net.value ^ 1;
        let next = match net.next {
            1 => self.now.saturating_add(clock.high_time),
            _ => clock.rising.advance(),
        };
        self.nets.touch(clock.net, OUTSIDE);
        self.agenda.timers.set(clock.timer, next);
    }

    /// The kernel's number for a process that an evaluator named.
    #[inline]
    pub fn process(&self, link: usize, local: u32) -> Option<u32> {
        let link = self.agenda.links.get(link)?;
        (local < link.processes).then(|| link.first_process + local)
    }

    /// A process's instance, and its name there.
    pub fn describe(&self, process: u32) -> (&Instance, &str) {
        let index = self.agenda.processes[process as usize].instance as usize;
        let instance = &self.design.instances[index];
        let declared =
            &instance.structure.processes[(process - self.first_processes[index]) as usize];
        (instance, &declared.name)
    }

    /// `instance.process`.
    pub fn process_name(&self, process: u32) -> String {
        let (instance, name) = self.describe(process);
        format!("{}.{name}", instance.name)
    }

    /// Adds the place and time to a failure of the evaluator `link`, or of none.
    #[cold]
    pub fn fault(&self, link: Option<usize>, failure: Failure) -> Fault {
        let process = link.zip(failure.process).and_then(|(link, local)| self.process(link, local));
        let (instance, process) = match process.map(|process| self.describe(process)) {
            Some((instance, name)) => (Some(instance.name.clone()), Some(name.to_owned())),
            None => (link.and_then(|link| self.evaluator_name(link)), None),
        };
        let Failure { mut message, help, .. } = failure;
        let instances = self.design.instances.iter().filter(|instance| instance.evaluator == link);
        if process.is_none() && link.is_some() && instances.count() > 1 {
            message += " (it may have been another instance in the same sandbox)";
        }
        Fault { time: self.now, evaluator: link, instance, process, message, help }
    }

    /// An evaluator goes by its first instance.
    pub fn evaluator_name(&self, link: usize) -> Option<String> {
        let mut instances = self.design.instances.iter();
        instances.find(|instance| instance.evaluator == Some(link)).map(|found| found.name.clone())
    }
}
