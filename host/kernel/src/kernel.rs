//! The simulation loop: evaluate, update, notify, advance.

use crate::bodies::{Body, MAX_QUEUED_BYTES};
use crate::continuous::Refreshing;
use crate::elaborate::elaborate;
use crate::state::State;
use crate::{
    Design, Evaluator, Failure, Fault, Instance, ItemId, Limits, MAX_CAPACITY, NONE, NetId,
    OUTSIDE, Observer, ScheduleReport,
};
use tactus_abi::packed::Round;
use tactus_abi::{ItemKind, Nanos, Period, Role, ValueRef};

/// How many processes the report of a runaway loop names.
const MAX_NAMED: usize = 12;

/// A running simulation.
pub struct Kernel<E> {
    state: State,
    evaluators: Vec<E>,
    /// The evaluators of the round in progress.
    running: Vec<u32>,
    next_time: Option<Nanos>,
    /// The rounds so far at the present time.
    rounds: u32,
    /// Each evaluator's next ticket when `rounds` was half its limit.
    halfway: Vec<u64>,
    activations: u64,
    fault: Option<Fault>,
}

impl<E: Evaluator> Kernel<E> {
    /// A kernel at time 0, before anything has run.
    ///
    /// # Panics
    ///
    /// If the design names an evaluator that is not in the list.
    pub fn new(design: Design, evaluators: Vec<E>, limits: Limits) -> Self {
        Self {
            state: elaborate(design, evaluators.len(), limits),
            evaluators,
            running: Vec::new(),
            next_time: Some(0),
            rounds: 0,
            halfway: Vec::new(),
            activations: 0,
            fault: None,
        }
    }

    /// Runs every delta cycle of one instant, with the input given since the last.
    ///
    /// `time` is brought into the range from [`now`](Self::now) to [`next_time`](Self::next_time),
    /// so no work is skipped. An instant may be run again, for more input. After a fault every call
    /// gives that fault, and after a model has stopped the run no call does anything.
    #[inline]
    pub fn run_instant(&mut self, time: Nanos, observer: &mut impl Observer) -> Result<(), Fault> {
        if self.state.stopping {
            return self.fault.clone().map_or(Ok(()), Err);
        }
        let time = time.min(self.next_time.unwrap_or(Nanos::MAX - 1)).max(self.state.now);
        if let Err(fault) = self.settle(time, observer) {
            (self.state.stopping, self.next_time) = (true, None);
            return Err(self.fault.insert(fault).clone());
        }
        self.next_time = self.state.agenda.timers.earliest().filter(|_| !self.state.stopping);
        Ok(())
    }

    #[inline]
    fn settle(&mut self, time: Nanos, observer: &mut impl Observer) -> Result<(), Fault> {
        self.rounds = 0;
        if !self.state.continuous.followers.is_empty() && time > self.state.now {
            self.refresh(time, observer)?;
        }
        self.state.begin_instant(time, observer)?;
        loop {
            while !self.state.agenda.ready.is_empty() {
                self.evaluate(observer)?;
            }
            self.state.end_delta(observer)?;
            if self.state.stopping {
                return Ok(());
            }
            if self.state.agenda.ready.is_empty() {
                if !self.state.scheduler.has_work() {
                    return Ok(());
                }
                if let Err(fault) = self.state.schedule(observer) {
                    self.state.contain(fault, &mut self.evaluators, observer)?;
                }
            }
        }
    }

    /// Brings the continuous signals up to `time`, before anything can read them.
    #[inline(never)]
    fn refresh(&mut self, time: Nanos, observer: &mut impl Observer) -> Result<(), Fault> {
        self.state.begin_refresh(time);
        self.evaluate(&mut Refreshing(observer))?;
        self.state.end_refresh();
        Ok(())
    }

    /// One round: a call of each evaluator that has runnable processes.
    #[inline]
    fn evaluate(&mut self, observer: &mut impl Observer) -> Result<(), Fault> {
        if self.rounds >= self.state.limits.deltas / 2
            && let Err(fault) = self.check_runaway()
        {
            self.state.contain(fault, &mut self.evaluators, observer)?;
            self.rounds = 0;
            return Ok(());
        }
        self.rounds += 1;
        self.running.clear();
        std::mem::swap(&mut self.running, &mut self.state.agenda.ready);
        let state = &mut self.state;
        for index in self.running.iter().map(|&index| index as usize) {
            let Some(evaluator) = self.evaluators.get_mut(index) else {
                state.scheduler.take_wakes(&mut state.agenda);
                continue;
            };
            let link = &mut state.agenda.links[index];
            if !link.deferred.is_empty() {
                state.nets.complete_round(link);
            }
            self.activations += link.runs.len() as u64;
            let (updates, runs, bytes) = (&link.updates, &link.runs, &link.bytes);
            let round = Round { time: state.now, delta: state.delta, updates, runs, bytes };
            let reply = evaluator.evaluate(&round);
            if let Err(failure) = reply.and_then(|reply| state.apply(index, reply, observer)) {
                state.contain(state.fault(Some(index), failure), &mut self.evaluators, observer)?;
            }
        }
        Ok(())
    }

    /// The processes of a runaway loop are those that ran in the second half of the allowed rounds.
    #[cold]
    fn check_runaway(&mut self) -> Result<(), Fault> {
        let (agenda, limit) = (&self.state.agenda, self.state.limits.deltas);
        if self.rounds == limit / 2 {
            self.halfway = agenda.links.iter().map(|link| link.first_ticket).collect();
        }
        if self.rounds < limit {
            return Ok(());
        }
        let looping = (agenda.processes.iter().zip(0..))
            .filter(|(process, _)| (process.link as usize) < self.evaluators.len())
            .filter(|(process, _)| process.ticket >= self.halfway[process.link as usize]);
        let mut links = looping.clone().map(|(process, _)| process.link as usize);
        let evaluator = links.next().filter(|&first| links.all(|other| other == first));
        let mut looping = looping.map(|(_, id)| format!("`{}`", self.state.process_name(id)));
        let mut names = looping.by_ref().take(MAX_NAMED).collect::<Vec<_>>().join(", ");
        if let more @ 1.. = looping.count() {
            names += &format!(" and {more} more");
        }
        let failure = Failure::new(format!(
            "time stands still: after {limit} delta cycles, these processes still wake each other: {names}"
        ));
        let help = "put a delay or a clock in the loop; if it does end, raise `deltas` under [limits] in a system file";
        Err(Fault { evaluator, ..self.state.fault(None, failure.help(help)) })
    }
}

impl<E> Kernel<E> {
    /// The time of the last instant.
    #[inline]
    pub fn now(&self) -> Nanos {
        self.state.now
    }

    /// When the kernel next has work of its own. Input does not count.
    #[inline]
    pub fn next_time(&self) -> Option<Nanos> {
        self.next_time
    }

    /// Whether a model has ended the run, or failed.
    #[inline]
    pub fn has_stopped(&self) -> bool {
        self.state.stopping
    }

    /// The faults that the run has gone on from, with [`OnFault::Continue`](crate::OnFault).
    pub fn frozen(&self) -> &[Fault] {
        &self.state.frozen
    }

    /// Whether input waits for the next instant.
    #[inline]
    pub fn has_input(&self) -> bool {
        !self.state.nets.written.is_empty()
    }

    /// Whether any signal moves between instants.
    #[inline]
    pub fn is_continuous(&self) -> bool {
        !self.state.continuous.followers.is_empty()
    }

    /// How many times a process has run.
    pub fn activations(&self) -> u64 {
        self.activations
    }

    /// The statistics of tasks and cores, for a run that ends at `end`. That time is brought into
    /// the range from [`now`](Self::now) to [`next_time`](Self::next_time).
    pub fn schedule_report(&self, end: Nanos) -> ScheduleReport {
        let latest = if self.state.stopping { 0 } else { self.next_time.unwrap_or(Nanos::MAX) };
        self.state.scheduler.report(end.min(latest).max(self.state.now))
    }

    /// The design that is running.
    pub fn design(&self) -> &Design {
        &self.state.design
    }

    /// The evaluators.
    pub fn evaluators_mut(&mut self) -> &mut [E] {
        &mut self.evaluators
    }

    /// The instance and the name of a process, from an evaluator's index and its number there.
    pub fn process(&self, evaluator: usize, process: u32) -> Option<(&Instance, &str)> {
        Some(self.state.describe(self.state.process(evaluator, process)?))
    }

    /// The net that an item is part of.
    #[inline]
    pub fn net(&self, item: ItemId) -> NetId {
        NetId(self.state.item_nets[item.0 as usize])
    }

    /// The value of a signal, line or clock. Events and FIFOs have none.
    #[inline]
    pub fn value(&self, item: ItemId) -> Option<ValueRef<'_>> {
        self.state.nets.value(self.net(item).0)
    }

    /// Has [`Observer::changed`] called for an item's net, and returns that net.
    pub fn watch(&mut self, item: ItemId) -> NetId {
        let net = self.net(item);
        let watched = &mut self.state.nets.nets[net.index()];
        (watched.watched, watched.is_plain) = (true, false);
        net
    }

    /// Makes each multiple of `period` an instant if the system has continuous signals, so that an
    /// observer sees their values there. Models' results stay the same.
    pub fn sample_every(&mut self, period: Period) {
        self.state.sample_every(period);
        let earliest = self.state.agenda.timers.earliest().filter(|_| !self.state.stopping);
        self.next_time = self.next_time.into_iter().chain(earliest).min();
    }

    /// Has [`Observer::wrote`] called for an item's net, and returns that net.
    pub fn watch_writes(&mut self, item: ItemId) -> NetId {
        let net = self.net(item);
        self.state.nets.nets[net.index()].writes_watched = true;
        let slots = self.state.agenda.links.iter_mut().flat_map(|link| &mut link.slots);
        slots.filter(|slot| slot.net == net.0).for_each(|slot| slot.trusted_writer = NONE);
        net
    }

    /// Gives input for the next instant: sets a signal, drives a line, notifies an event or adds
    /// to a FIFO. The item is a free port, or an output of an instance that has no evaluator.
    ///
    /// What a full FIFO cannot take waits, up to [`MAX_CAPACITY`] values; see [`backlog`](Self::backlog).
    pub fn input(&mut self, id: ItemId, value: ValueRef<'_>) -> Result<(), String> {
        let design = &self.state.design;
        let item = design.item(id);
        let is_outside = design.owner(id).evaluator.is_none() && item.role == Role::Output;
        let problem =
            if !(design.is_free(id) || is_outside) || matches!(item.kind, ItemKind::Clock(_)) {
                "is not a free input".to_owned()
            } else if !item.ty.holds(value) {
                format!("takes {}", item.ty)
            } else if value.bytes().len() > self.state.limits.value_bytes {
                format!("takes values of at most {} bytes", self.state.limits.value_bytes)
            } else if self.backlog(id) >= MAX_CAPACITY as usize
                || self.state.nets.incoming_bytes > MAX_QUEUED_BYTES
            {
                format!("is full, and {} more values wait for its model to read", self.backlog(id))
            } else {
                self.state.nets.put(self.net(id).0, OUTSIDE, value);
                return Ok(());
            };
        Err(format!("`{}` {problem}", design.name(id)))
    }

    /// How many values from [`input`](Self::input) have not yet entered a FIFO.
    #[inline]
    pub fn backlog(&self, item: ItemId) -> usize {
        match self.state.nets.body(self.net(item).0) {
            Some(Body::Fifo(fifo)) => fifo.incoming.len(),
            _ => 0,
        }
    }
}
