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
    /// The time of the timers that fire, or have fired, in this instant.
    pub due: Nanos,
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
    /// An instant at which an observer looks at continuous signals.
    Sample,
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
    /// Where in `listeners` each stretch of one link ends, with that link.
    stretches: Vec<(u32, u32)>,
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

/// Queues those of `listeners`, which are all of `link`, that are in their static wait.
#[inline]
fn wake(listeners: &[u32], processes: &mut [Process], link: &mut Link) {
    let (serving, first, before) = (link.serving, link.first_ticket, link.runs.len());
    // Filling a slice keeps the count in a register, which `push` does not.
    link.runs.resize(before + listeners.len(), [0; 8]);
    let (runs, mut count) = (&mut link.runs[..], before);
    for &process in listeners {
        let process = &mut processes[process as usize];
        if process.waits == Waits::Static && process.ticket < serving {
            (process.ticket, process.waits) = (first + count as u64, process.after_run);
            runs[count] = Run { process: process.local, cause: Run::STATIC, trigger: 0 }.encode();
            count += 1;
        }
    }
    link.runs.truncate(count);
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
            due: 0,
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

    /// Adds an event to a process's static sensitivity.
    pub fn listen(&mut self, process: u32, event: u32) {
        let (event, link) =
            (&mut self.events[event as usize], self.processes[process as usize].link);
        event.listeners.push(process);
        event.stretches.pop_if(|(_, last)| *last == link);
        event.stretches.push((event.listeners.len() as u32, link));
    }

    /// Wakes those that wait for an event.
    pub fn fire(&mut self, event: u32) {
        let event = &mut self.events[event as usize];
        let mut start = 0;
        for &(end, index) in &event.stretches {
            let link = &mut self.links[index as usize];
            let was_idle = link.runs.is_empty();
            wake(&event.listeners[start..end as usize], &mut self.processes, link);
            if was_idle && !link.runs.is_empty() {
                self.ready.push(index);
            }
            start = end as usize;
        }
        for waiter in &event.waiters {
            let process = &mut self.processes[waiter.process as usize];
            if process.is_in_wait(waiter.ticket) {
                process.remaining = process.remaining.saturating_sub(1);
                // A time-out that is due wins, whichever of the two was set first.
                if process.remaining == 0 && self.timers.time(waiter.process) != Some(self.due) {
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

    /// Counts the triggers that some instances wait for, and frees those of waits that have ended.
    pub fn count_waiters(&mut self, is_counted: impl Fn(u32) -> bool) -> usize {
        let (process, mut count) = (|waiter: &Waiter| &self.processes[waiter.process as usize], 0);
        for Event { waiters, .. } in &mut self.events {
            waiters.retain(|waiter| process(waiter).ticket == waiter.ticket);
            waiters.shrink_to(64);
            count += waiters.iter().filter(|waiter| is_counted(process(waiter).instance)).count();
        }
        count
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
