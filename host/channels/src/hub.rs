//! The open channels of a run, and the wait between two instants.

use crate::dispatch::Dispatcher;
use crate::inbox::Inlet;
use crate::link::Link;
use crate::{Channel, ChannelsReport, OutputTiming, Plan};
use std::time::Duration;
use tactus_abi::{Nanos, ValueRef, nanos};
use tactus_devices::{Backend, Direction};
use tactus_error::{Error, Result};
use tactus_realtime::{Clock, Pacer, Pause, WaitOptions};

mod closing;

/// How soon a full device is offered its output again.
const RETRY: Nanos = 500_000;
/// A run with no time to wait still looks for input this often.
const LOOK_EVERY: Nanos = 20_000;
/// A pause shorter than this may not have looked for input.
const SHORT_PAUSE: Nanos = 2_500;
/// A plain sleep that ends this near a deadline could overrun it.
const NEAR: Nanos = 600_000;

/// Carries values between a simulation and its devices, on the simulation's thread.
pub(crate) struct Hub<C: Clock> {
    links: Vec<Link>,
    dispatcher: Dispatcher<C>,
    clock: C,
    /// The channels in the order of their triggers.
    order: Vec<usize>,
    lead: Nanos,
    has_inputs: bool,
    /// Whether anything is staged for the update phase, and for the time advance.
    staged: (bool, bool),
    /// The wall times at which the last instant began, and of the last look for input.
    began: Nanos,
    looked: Nanos,
    retry_at: Nanos,
    /// A stream's queue is full, so no instant may begin.
    is_held: bool,
    /// A device's failure in the middle of an instant.
    fault: Option<Error>,
    closed: bool,
}

/// How a wait ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// Run this instant. Its inputs have been put.
    Instant(Nanos),
    /// The limit on the wait came first. Wait again.
    Early,
    /// The run has been asked to end.
    Interrupted,
}

/// How wall time and simulated time correspond during one wait.
#[derive(Clone, Copy)]
enum Timeline {
    Paced,
    /// Unpaced, with work to do: every instant is due.
    Rushing,
    /// Unpaced, with only input to wait for: time runs at the wall clock's rate from this instant
    /// and wall time.
    Idling(Nanos, Nanos),
}

impl Timeline {
    #[inline]
    fn deadline(self, pacer: &Pacer<impl Clock>, instant: Nanos) -> Nanos {
        match self {
            Self::Paced => pacer.deadline(instant),
            Self::Rushing => 0,
            Self::Idling(from, wall) => wall.saturating_add(instant.saturating_sub(from)),
        }
    }

    #[inline]
    fn instant_at(self, pacer: &Pacer<impl Clock>, now: Nanos) -> Nanos {
        match self {
            Self::Paced => pacer.instant_at(now),
            Self::Rushing => Nanos::MAX,
            Self::Idling(from, wall) => from.saturating_add(now - wall),
        }
    }
}

impl<C: Clock + Clone> Hub<C> {
    pub fn open(
        plan: &Plan,
        pacer: &Pacer<C>,
        mut open: impl FnMut(usize) -> Result<Box<dyn Backend + Send>>,
    ) -> Result<Self> {
        let speed = pacer.pacing().speed;
        let mut hub = Self {
            links: Vec::new(),
            dispatcher: Dispatcher::new(plan, pacer.clock().clone(), speed),
            clock: pacer.clock().clone(),
            order: plan.order()?,
            lead: if speed.is_paced() { plan.lead } else { 0 },
            has_inputs: plan.channels.iter().any(|channel| channel.uses(Direction::Input)),
            staged: (false, false),
            began: pacer.now(),
            looked: 0,
            retry_at: 0,
            is_held: false,
            fault: None,
            closed: false,
        };
        for (index, Channel { name, .. }) in plan.channels.iter().enumerate() {
            let link = open(index).and_then(|backend| Link::new(plan, index, backend, speed));
            hub.links.push(link.map_err(|error| error.within(format!("channel `{name}`")))?);
        }
        Ok(hub)
    }
}

impl<C: Clock> Hub<C> {
    /// Whether a device can still wake a simulation that has nothing left to do.
    pub fn has_inputs(&self) -> bool {
        self.has_inputs
    }

    /// Puts the first value of every input signal, for instant 0.
    ///
    /// That instant's outputs wait for [`settled`](Self::settled): start the pacer before it.
    pub fn prime(&mut self, inlet: &mut impl Inlet) -> Result<()> {
        for link in &mut self.links {
            let read = link.inbox.read(&link.channel, &mut *link.backend, 0);
            read.map_err(|error| link.failed(error, 0))?;
        }
        self.submit_all(OutputTiming::Evaluate);
        self.deliver(0, inlet);
        Ok(())
    }

    /// Takes a signal's value before instant 0. It is sent unless that instant overwrites it first.
    pub fn start_value(&mut self, channel: usize, port: usize, value: ValueRef<'_>) {
        self.links[channel].outbox.stage(port, value);
        self.staged = (true, true);
    }

    /// Takes a packet or a signal's value, to send in its port's phase.
    #[inline]
    pub fn output(&mut self, channel: usize, port: usize, value: ValueRef<'_>) {
        let outbox = &mut self.links[channel].outbox;
        outbox.stage(port, value);
        match outbox.timing(port) {
            OutputTiming::Evaluate => self.submit(channel, OutputTiming::Evaluate),
            OutputTiming::Update => self.staged.0 = true,
            OutputTiming::Advance => self.staged.1 = true,
        }
    }

    /// An update phase is over.
    #[inline]
    pub fn updated(&mut self) {
        if std::mem::take(&mut self.staged.0) {
            self.submit_all(OutputTiming::Update);
        }
    }

    /// The instant has settled. Its remaining outputs go now, unless it was computed early.
    #[inline]
    pub fn settled(&mut self, pacer: &mut Pacer<C>) -> Result<()> {
        self.updated();
        if std::mem::take(&mut self.staged.1) {
            self.submit_all(OutputTiming::Advance);
        }
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        if self.dispatcher.is_idle() {
            return Ok(());
        }
        self.dispatcher.serve(&mut self.links, pacer, &mut self.clock.now()).map(drop)
    }

    /// See [`Bridge::wait`](crate::Bridge::wait).
    pub fn wait(
        &mut self,
        pacer: &mut Pacer<C>,
        next: Option<Nanos>,
        stop: Nanos,
        at_most: Duration,
        inlet: &mut impl Inlet,
    ) -> Result<Turn> {
        let (last, target) = (self.dispatcher.instant, next.map_or(stop, |next| next.min(stop)));
        let line = match next {
            _ if pacer.pacing().speed.is_paced() => Timeline::Paced,
            None if self.has_inputs => Timeline::Idling(last, self.began),
            _ => Timeline::Rushing,
        };
        let mut now = if pacer.is_reached(target) { pacer.now() } else { pacer.rest(target) };
        let limit = now.saturating_add(nanos(at_most));
        loop {
            if pacer.is_interrupted() {
                return Ok(Turn::Interrupted);
            }
            let release = self.dispatcher.serve(&mut self.links, pacer, &mut now)?;
            let (mut exact, mut loose) = (release.unwrap_or(Nanos::MAX), self.retry(now)?);
            let is_gating = self.dispatcher.is_gating(now);
            let gated = is_gating || self.is_held;
            if is_gating {
                exact = exact.min(self.dispatcher.deadline.max(now + 1));
            } else if !gated {
                let deadline = line.deadline(pacer, target);
                let start = deadline.saturating_sub(self.lead);
                self.listen(pacer);
                if now - self.looked >= LOOK_EVERY && !pacer.watch().is_empty() {
                    self.looked = now;
                    if pacer.look() {
                        self.read_ready(pacer, last, false)?;
                    }
                }
                let reach = line.instant_at(pacer, now).min(target);
                let (polled, next_poll) = self.poll(reach)?;
                let stamp = self.can_deliver(inlet).then(|| polled.unwrap_or(reach).max(last + 1));
                if let Some(instant) = stamp.or((now >= start).then_some(target)) {
                    let timed = instant == target && now >= start;
                    if timed && matches!(line, Timeline::Paced) && !pacer.is_reached(target) {
                        pacer.arrive(target, now.saturating_sub(deadline), now)?;
                    }
                    self.begin(instant, line.deadline(pacer, instant), now);
                    self.deliver(instant, inlet);
                    return Ok(Turn::Instant(instant));
                }
                exact = exact.min(start);
                if next_poll <= target {
                    loose = loose.min(line.deadline(pacer, next_poll));
                }
            }
            if exact > limit.max(now).saturating_add(4 * NEAR) {
                if now >= limit {
                    return Ok(Turn::Early);
                }
                loose = loose.min(limit);
            }
            let (until, precision) = (exact.min(loose), exact <= loose.saturating_add(NEAR));
            now = match pacer.pause(until, WaitOptions { precision, input: !gated }) {
                Pause::Interrupted => return Ok(Turn::Interrupted),
                Pause::Reached(woken) => {
                    if !gated && until.saturating_sub(now) >= SHORT_PAUSE {
                        self.looked = woken;
                    }
                    woken
                }
                Pause::Input(woken) => {
                    let instant = line.instant_at(pacer, woken).min(target);
                    self.read_ready(pacer, instant, woken - now >= LOOK_EVERY)?;
                    self.looked = pacer.now();
                    self.looked
                }
            };
        }
    }

    /// The pacer has a new speed, and goes on from the simulated `time`. No write may be waiting.
    pub fn retime(&mut self, pacer: &Pacer<C>, lead: Nanos, time: Nanos) {
        let (speed, now) = (pacer.pacing().speed, pacer.now());
        (self.lead, self.began) = (if speed.is_paced() { lead } else { 0 }, now);
        (self.dispatcher.speed, self.dispatcher.early) = (speed, false);
        self.links.iter_mut().for_each(|link| link.outbox.hold_from(time, now));
    }

    /// The figures so far. The devices' own counts come in with [`close`](Self::close).
    pub fn report(&self) -> ChannelsReport {
        ChannelsReport {
            channels: self.links.iter().map(Link::report).collect(),
            windows: self.dispatcher.report(),
            output_lateness: self.dispatcher.lateness.spread(),
            slipped: self.dispatcher.slipped,
        }
    }

    #[inline]
    fn submit(&mut self, channel: usize, timing: OutputTiming) {
        if self.fault.is_none() && !self.closed {
            self.fault = self.dispatcher.submit(&mut self.links[channel], channel, timing).err();
        }
    }

    fn submit_all(&mut self, timing: OutputTiming) {
        (0..self.order.len()).for_each(|rank| self.submit(self.order[rank], timing));
    }

    /// Offers full devices their output again, and returns when to do so next.
    #[inline]
    fn retry(&mut self, now: Nanos) -> Result<Nanos> {
        let (due, mut next) = (now >= self.retry_at, Nanos::MAX);
        self.is_held = false;
        for link in self.links.iter_mut().filter(|link| link.outbox.is_backed_up()) {
            if due {
                link.flush(self.dispatcher.instant)?;
                self.retry_at = now + RETRY;
            }
            self.is_held |= link.outbox.is_backed_up()
                && link.holds_up_run(now, self.dispatcher.speed.is_paced());
            next = self.retry_at;
        }
        Ok(next)
    }

    /// Watches the event-driven devices whose input there is room for.
    #[inline]
    fn listen(&mut self, pacer: &mut Pacer<C>) {
        for (index, link) in self.links.iter_mut().enumerate() {
            let wanted = link.inbox.poller.is_none() && link.inbox.room() > 0;
            match (std::mem::replace(&mut link.inbox.watched, wanted), wanted) {
                (true, false) => pacer.watch().remove(index),
                (false, true) => {
                    let descriptors = link.backend.descriptors().into_iter();
                    descriptors.for_each(|descriptor| pacer.watch().add(index, descriptor));
                }
                _ => {}
            }
        }
    }

    /// After a quiet wait, one packet is taken alone: learning that it has no successor would delay
    /// its answer by a system call. The next wait ends at once if it has one.
    fn read_ready(&mut self, pacer: &mut Pacer<C>, instant: Nanos, was_quiet: bool) -> Result<()> {
        for (index, link) in self.links.iter_mut().enumerate() {
            if pacer.watch().is_ready(index) {
                let is_packets = link.channel.ports.iter().all(|port| port.fifo);
                link.fill(instant, if was_quiet && is_packets { 1 } else { usize::MAX })?;
            }
        }
        Ok(())
    }

    /// Makes the polls that are due at `reach`. It returns the instant of the last that found
    /// input, and of the next to come.
    #[inline]
    fn poll(&mut self, reach: Nanos) -> Result<(Option<Nanos>, Nanos)> {
        let (mut found, mut next) = (None, Nanos::MAX);
        for link in &mut self.links {
            let due = link.inbox.poller.as_ref().and_then(|poller| poller.due(reach));
            let inputs = due.map_or(Ok(0), |instant| link.fill(instant, usize::MAX))?;
            let Some(poller) = &mut link.inbox.poller else { continue };
            if let Some(instant) = due {
                poller.polled(instant, inputs);
            }
            found = found.max(due.filter(|_| inputs > 0));
            next = next.min(poller.next);
        }
        Ok((found, next))
    }

    #[inline]
    fn can_deliver(&self, inlet: &impl Inlet) -> bool {
        let mut links = self.links.iter().enumerate();
        links.any(|(index, link)| link.inbox.can_deliver(index, &link.channel, inlet))
    }

    #[inline]
    fn deliver(&mut self, instant: Nanos, inlet: &mut impl Inlet) {
        for (index, link) in self.links.iter_mut().enumerate() {
            link.inbox.deliver(instant, index, &link.channel, inlet);
        }
    }

    #[inline]
    fn begin(&mut self, instant: Nanos, deadline: Nanos, now: Nanos) {
        self.began = now;
        (self.dispatcher.instant, self.dispatcher.deadline) = (instant, deadline);
        self.dispatcher.early = self.lead > 0 && now < deadline;
    }
}
