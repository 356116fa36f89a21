//! When outputs go to their devices: in their phase and order, never early, each held in full.

use crate::link::Link;
use crate::outbox::Held;
use crate::plan::Window;
use crate::{OutputTiming, Plan, WindowReport};
use std::collections::VecDeque;
use tactus_abi::{Nanos, Readable};
use tactus_error::{Error, ErrorKind, Result};
use tactus_realtime::{Clock, Durations, OnLate, Pacer, Speed, rounded};

/// With this many writes waiting for their time, the kernel waits too.
const LONGEST_SCHEDULE: usize = 1 << 16;

/// One write to one device.
#[derive(Clone, Copy, Debug)]
struct Trigger {
    channel: usize,
    count: usize,
    instant: Nanos,
    /// Whether it is one of those just before the time advance, which the windows limit.
    concurrent: bool,
}

#[derive(Debug)]
struct Gauge {
    window: Window,
    /// The wall times of this instant's first and last triggers.
    span: Option<(Nanos, Option<Nanos>)>,
    spreads: Durations,
    exceeded: u64,
}

#[derive(Debug)]
pub(crate) struct Dispatcher<C> {
    /// The instant that is being computed, or was last.
    pub instant: Nanos,
    /// Its wall time.
    pub deadline: Nanos,
    /// Whether it is being computed ahead of that time.
    pub early: bool,
    /// From each write's deadline to its trigger.
    pub lateness: Durations,
    /// The wall time that the run has slipped so that values could be held.
    pub slipped: Nanos,
    pub speed: Speed,
    clock: C,
    /// The writes that wait for their time. They go in this order, so no pin overtakes another.
    schedule: VecDeque<Trigger>,
    gauges: Vec<Gauge>,
    /// For each channel, the gauges that it counts in.
    gauged: Vec<Vec<usize>>,
    /// Scratch space: the signals of a write, and a count of values for each channel.
    signals: Vec<usize>,
    passed: Vec<usize>,
}

impl<C: Clock> Dispatcher<C> {
    pub fn new(plan: &Plan, clock: C, speed: Speed) -> Self {
        let windows = plan.windows();
        let mut gauged = vec![Vec::new(); plan.channels.len()];
        for (index, window) in windows.iter().enumerate() {
            window.channels.iter().for_each(|&channel| gauged[channel].push(index));
        }
        let gauge =
            |window| Gauge { window, span: None, spreads: Durations::default(), exceeded: 0 };
        Self {
            instant: 0,
            deadline: 0,
            early: true,
            lateness: Durations::default(),
            slipped: 0,
            clock,
            speed,
            schedule: VecDeque::new(),
            gauges: windows.into_iter().map(gauge).collect(),
            gauged,
            signals: Vec::new(),
            passed: vec![0; plan.channels.len()],
        }
    }

    /// Makes a write of what a channel has staged for this phase. It goes at once if it may.
    #[inline]
    pub fn submit(&mut self, link: &mut Link, channel: usize, timing: OutputTiming) -> Result<()> {
        let count = link.outbox.seal(timing);
        if count == 0 {
            return Ok(());
        }
        let concurrent = timing == OutputTiming::Advance;
        let trigger = Trigger { channel, count, instant: self.instant, concurrent };
        if !concurrent && !self.early && !link.outbox.has_waiting(count) {
            let held = link.outbox.held_until(0..count, self.instant, self.speed).until;
            let now = self.clock.now();
            if held == 0 || (held <= now && self.schedule.is_empty()) {
                return self
                    .fire(link, trigger, now)
                    .map(|_| self.note_lateness(now, self.deadline));
            }
        }
        self.schedule.push_back(trigger);
        Ok(())
    }

    /// Whether no write waits for its time.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.schedule.is_empty()
    }

    /// Whether the kernel must wait: computing now could delay outputs that are ready to go.
    #[inline]
    pub fn is_gating(&self, now: Nanos) -> bool {
        let ahead = self.schedule.back().is_some_and(|last| last.instant == self.instant);
        (ahead && self.early && now < self.deadline) || self.schedule.len() >= LONGEST_SCHEDULE
    }

    /// Sends every write whose time has come by `now`, which it keeps up to date. It returns the
    /// wall time of the next.
    pub fn serve(
        &mut self,
        links: &mut [Link],
        pacer: &mut Pacer<C>,
        now: &mut Nanos,
    ) -> Result<Option<Nanos>> {
        while let Some(&Trigger { instant, .. }) = self.schedule.front() {
            let deadline = if self.speed.is_paced() { pacer.deadline(instant) } else { 0 };
            let (size, Held { until: held, in_full }, holder) = self.first_group(links, instant);
            let lag = held.saturating_sub(deadline);
            if self.speed.is_paced() && in_full && lag > pacer.pacing().tolerance {
                self.give_way(pacer, &links[holder], instant, lag)?;
                continue;
            }
            let ahead = self.early && instant == self.instant;
            let due = if ahead { deadline.max(held) } else { held };
            if *now < due {
                return Ok(Some(due));
            }
            if size > 1 {
                // What has been done so far is no part of the first trigger, or of a window.
                *now = self.clock.now();
            }
            let began = *now;
            for _ in 0..size {
                let Some(trigger) = self.schedule.pop_front() else { break };
                let link = &mut links[trigger.channel];
                // The writes before this one may have been a little quicker than usual.
                let held = link.outbox.held_until(0..trigger.count, instant, self.speed).until;
                while *now < held {
                    *now = self.clock.now();
                }
                *now = self.fire(link, trigger, *now)?;
            }
            self.note_lateness(began, deadline);
            self.check_windows(instant, pacer.pacing().on_late)?;
        }
        Ok(None)
    }

    /// How many writes `instant` has at the schedule's front, when they may begin so that none
    /// cuts a value short, and the channel that decides that.
    #[inline]
    fn first_group(&mut self, links: &[Link], instant: Nanos) -> (usize, Held, usize) {
        let (mut size, mut latest, mut offset) = (0, (Held::default(), 0), 0);
        for trigger in self.schedule.iter().take_while(|trigger| trigger.instant == instant) {
            let passed = &mut self.passed[trigger.channel];
            let values = *passed..*passed + trigger.count;
            *passed = values.end;
            let link = &links[trigger.channel];
            let mut held = link.outbox.held_until(values, instant, self.speed);
            held.until = held.until.saturating_sub(offset);
            (size, latest) = (size + 1, latest.max((held, trigger.channel)));
            offset += link.typical;
        }
        self.schedule.range(..size).for_each(|trigger| self.passed[trigger.channel] = 0);
        (size, latest.0, latest.1)
    }

    pub fn abandon(&mut self) {
        self.schedule.clear();
    }

    pub fn report(&self) -> Vec<WindowReport> {
        let report = |gauge: &Gauge| WindowReport {
            subset: gauge.window.subset.clone(),
            channels: gauge.window.channels.clone(),
            limit: gauge.window.limit,
            measured: gauge.spreads.count(),
            spread: gauge.spreads.spread(),
            exceeded: gauge.exceeded,
        };
        self.gauges.iter().map(report).collect()
    }

    #[inline]
    fn note_lateness(&mut self, now: Nanos, deadline: Nanos) {
        if self.speed.is_paced() {
            self.lateness.record(now.saturating_sub(deadline));
        }
    }

    /// Makes one write, which begins at the wall time `start`, and returns when it ended.
    #[inline]
    fn fire(&mut self, link: &mut Link, trigger: Trigger, start: Nanos) -> Result<Nanos> {
        let backed_up = link.outbox.is_backed_up();
        self.signals.clear();
        link.outbox.release(trigger.count, &mut self.signals);
        link.flush(trigger.instant)?;
        let end = self.clock.now();
        if !backed_up {
            link.timed(end - start);
        }
        // If the write was held up, the device may have changed only near its end.
        let since = end.saturating_sub(2 * link.typical).max(start);
        link.outbox.shown(&self.signals, trigger.instant, since);
        if trigger.concurrent {
            for &gauge in &self.gauged[trigger.channel] {
                let span = &mut self.gauges[gauge].span;
                *span = Some(span.map_or((start, None), |(first, _)| (first, Some(start))));
            }
        }
        Ok(end)
    }

    fn check_windows(&mut self, instant: Nanos, on_late: OnLate) -> Result<()> {
        let mut outcome = Ok(());
        for gauge in &mut self.gauges {
            let Some((first, Some(last))) = gauge.span.take() else { continue };
            gauge.spreads.record(last - first);
            let Some(limit) = gauge.window.limit.filter(|&limit| last - first > limit) else {
                continue;
            };
            gauge.exceeded += 1;
            if on_late == OnLate::Abort {
                let whose = crate::report::whose(gauge.window.subset.as_deref());
                let (spread, at, limit) =
                    (rounded(last - first), Readable(instant), Readable(limit));
                let message = format!(
                    "{whose} were spread over {spread} at {at}, past the window of {limit}"
                );
                outcome = Err(Error::new(ErrorKind::RealTime, message)
                    .help("widen the window, or put the pins on one device; see `host analyze`"));
            }
        }
        outcome
    }

    /// A value cannot be both held in full and caught up with, so the run waits for its outputs.
    #[cold]
    fn give_way(
        &mut self,
        pacer: &mut Pacer<C>,
        link: &Link,
        instant: Nanos,
        lag: Nanos,
    ) -> Result<()> {
        if pacer.pacing().on_late == OnLate::Abort {
            let message = format!(
                "holding each value in full put channel `{}` {} behind at {}, past the tolerance of {}",
                link.channel.name,
                rounded(lag),
                Readable(instant),
                Readable(pacer.pacing().tolerance),
            );
            return Err(Error::new(ErrorKind::RealTime, message).help(
                "set the channel's `hold` to the time that the device needs, like \"10us\"",
            ));
        }
        pacer.slip(lag);
        self.slipped += lag;
        self.deadline = self.deadline.saturating_add(lag);
        Ok(())
    }
}
