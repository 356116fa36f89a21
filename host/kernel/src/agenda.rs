//! Which processes wait for what, and which run next.

use crate::link::Link;
use crate::tasks::TaskAlarm;
use crate::timers::Timers;
use tactus_abi::Nanos;
use tactus_abi::packed::Run;

/// Processes, the events that wake them, and the rounds that they are queued in.
pub(crate) struct Agenda {
    pub processes: Vec<Process>,
    pub links: Vec<Link>,
    /// The links that have processes to run.
    pub ready: Vec<u32>,
    pub events: Vec<Event>,
    /// Timer n is the time-out of process n.
    pub timers: Timers<Alarm>,
    /// Processes, with their tickets, whose time-out is one delta cycle.
    delta_waits: Vec<(u32, u64)>,
}

/// What a timer is for.
#[derive(Clone, Copy)]
pub(crate) enum Alarm {
    /// The time-out of this process.
    Process(u32),
    /// The timed notification of this net.
    Event(u32),
    /// The next edge of this clock.
    Clock(u32),
    /// Something in the life of this task.
    Task(TaskAlarm, u32),
}

pub(crate) struct Process {
    /// Drawn when it was last queued, and so also the identity of the wait that followed.
    pub ticket: u64,
    pub link: u32,
    /// The evaluator's number for it.
    pub local: u32,
    pub instance: u32,
    /// How many more triggers end its dynamic wait.
    pub remaining: u32,
    pub waits: Waits,
    /// What it waits for after it has run, unless it says otherwise.
    pub after_run: Waits,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Waits {
    /// A thread that is running or has ended.
    Nothing,
    Static,
    Dynamic,
    /// A task whose code is running. Only the scheduler makes it runnable.
    Scheduler,
}

/// One edge of one net.
#[derive(Default)]
pub(crate) struct Event {
    /// The processes that have it in their static sensitivity.
    pub listeners: Vec<u32>,
    /// Dynamic waits, including some that have ended in another way.
    waiters: Vec<Waiter>,
}

#[derive(Clone, Copy)]
struct Waiter {
    ticket: u64,
    process: u32,
    /// The trigger as the evaluator gave it.
    trigger: u32,
}

impl Process {
    #[inline]
    fn is_in_wait(&self, ticket: u64) -> bool {
        self.ticket == ticket && self.waits == Waits::Dynamic
    }

    #[inline]
    fn queue(&mut self, link: &mut Link, ready: &mut Vec<u32>, cause: u8, trigger: u32) {
        if link.runs.is_empty() {
            ready.push(self.link);
        }
        self.ticket = link.first_ticket + link.runs.len() as u64;
        self.waits = self.after_run;
        link.runs.push(Run { process: self.local, cause, trigger }.encode());
    }
}

impl Agenda {
    pub fn new(evaluators: usize) -> Self {
        let link = |_| Link { first_ticket: 1, serving: 1, ..Link::default() };
        Self {
            processes: Vec::new(),
            links: (0..evaluators).map(link).collect(),
            ready: Vec::new(),
            events: Vec::new(),
            timers: Timers::new(),
            delta_waits: Vec::new(),
        }
    }

    /// Makes a process runnable. It must not be runnable already.
    #[inline]
    pub fn queue(&mut self, process: u32, cause: u8) {
        self.queue_with(process, cause, 0);
    }

    /// The same, with the trigger that ended its wait.
    #[inline]
    pub fn queue_with(&mut self, process: u32, cause: u8, trigger: u32) {
        let process = &mut self.processes[process as usize];
        process.queue(&mut self.links[process.link as usize], &mut self.ready, cause, trigger);
    }

    /// Ends a wait without waking the process, while its link has nothing to run. A new ticket
    /// keeps the old triggers from ending its next wait.
    pub fn forget_wait(&mut self, id: u32) {
        let process = &mut self.processes[id as usize];
        let link = &mut self.links[process.link as usize];
        (process.ticket, process.waits) = (link.first_ticket, Waits::Nothing);
        link.first_ticket += 1;
        link.serving = link.first_ticket;
        self.timers.cancel(id);
    }

    /// Wakes those that wait for an event.
    pub fn fire(&mut self, event: u32) {
        let event = &mut self.events[event as usize];
        for &process in &event.listeners {
            let process = &mut self.processes[process as usize];
            let link = &mut self.links[process.link as usize];
            if process.waits == Waits::Static && process.ticket < link.serving {
                process.queue(link, &mut self.ready, Run::STATIC, 0);
            }
        }
        for waiter in &event.waiters {
            let process = &mut self.processes[waiter.process as usize];
            if process.is_in_wait(waiter.ticket) {
                process.remaining = process.remaining.saturating_sub(1);
                if process.remaining == 0 {
                    let link = &mut self.links[process.link as usize];
                    process.queue(link, &mut self.ready, Run::TRIGGER, waiter.trigger);
                    self.timers.cancel(waiter.process);
                }
            }
        }
        event.waiters.clear();
    }

    /// Adds an event to the wait that [`Agenda::wait`] then starts.
    pub fn wait_for(&mut self, process: u32, event: u32, trigger: u32) {
        let waiters = &mut self.events[event as usize].waiters;
        if waiters.len() == waiters.capacity() {
            waiters.retain(|old| self.processes[old.process as usize].ticket == old.ticket);
            waiters.reserve(waiters.len());
        }
        waiters.push(Waiter { ticket: self.processes[process as usize].ticket, process, trigger });
    }

    /// Suspends a process until `needed` of its triggers have come, or until `deadline`.
    #[inline]
    pub fn wait(&mut self, id: u32, needed: u32, deadline: Option<Nanos>, now: Nanos) {
        let process = &mut self.processes[id as usize];
        process.remaining = needed;
        process.waits =
            if needed == 0 && deadline.is_none() { Waits::Static } else { Waits::Dynamic };
        match deadline {
            Some(deadline) if deadline == now => self.delta_waits.push((id, process.ticket)),
            Some(deadline) => self.timers.set(id, deadline),
            None => {}
        }
    }

    /// Wakes the processes whose time-out was one delta cycle.
    #[inline]
    pub fn end_delta_waits(&mut self) {
        for index in 0..self.delta_waits.len() {
            let (process, ticket) = self.delta_waits[index];
            if self.processes[process as usize].is_in_wait(ticket) {
                self.queue(process, Run::ELAPSED);
            }
        }
        self.delta_waits.clear();
    }
}
