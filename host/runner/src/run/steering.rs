//! Carries out a [`Remote`]'s commands between the instants of a run, and never waits for it.

use super::Run;
use super::remote::{Latest, Order, Remote, State, Status};
use crate::Summary;
use std::sync::atomic::Ordering;
use std::time::Duration;
use tactus_abi::{Nanos, Value, nanos};
use tactus_error::Result;
use tactus_kernel::ItemId;
use tactus_realtime::{Pause, Speed, WaitOptions};

/// How often a run that is waiting looks for commands.
pub(super) const LISTEN: Duration = Duration::from_millis(10);
/// The least wall time between two answers, however many pages ask.
const ANSWER_EVERY: Nanos = 50_000_000;
/// A run whose deadlines leave no gap for an answer gives one after this long anyway.
const ANSWER_BY: Nanos = 500_000_000;
/// A run that only waits for input lets simulated time pass no further than this, so that there
/// are still later instants in which input can enter.
const HORIZON: Nanos = Nanos::MAX / 2;

pub(super) struct Steering {
    remote: Remote,
    mode: Mode,
    /// The speed of [`Mode::Running`]. A step is unpaced.
    speed: Speed,
    /// The simulated time that has been shown, which is never before the last instant.
    shown: Nanos,
    /// The run has waited at least once. Before that no simulated time passes, so that orders
    /// which were given before the run take effect at time 0.
    has_waited: bool,
    /// An input, and the instant by which it enters.
    input: Option<(ItemId, Value, Nanos)>,
    refusal: Option<String>,
    /// How many orders have been taken, and the counts that the last answer had.
    taken: u64,
    answered: (u64, u64),
    /// The wall time of the last answer, how long it took, and since when the next has been due.
    answered_at: Nanos,
    cost: Nanos,
    due_since: Option<Nanos>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Running,
    Paused,
    /// Until an instant has been run.
    Stepping,
    /// Until this time.
    Advancing(Nanos),
}

/// What the run's loop does next.
pub(super) enum Course {
    /// Waits for this instant, or an earlier one that a device makes. With `Nanos::MAX`, it waits only for a device.
    Toward(Nanos),
    /// It runs no instant, and asks again.
    Held,
    Interrupted,
}

impl Steering {
    pub fn new(remote: Remote, speed: Speed) -> Self {
        Self {
            remote,
            mode: Mode::Running,
            speed,
            shown: 0,
            has_waited: false,
            input: None,
            refusal: None,
            taken: 0,
            answered: (0, 0),
            answered_at: 0,
            cost: 0,
            due_since: None,
        }
    }

    /// Whether input can still wake a simulation that has nothing left to do.
    pub fn has_inputs(&self) -> bool {
        !self.remote.items().is_empty()
    }

    /// Takes the commands that have come. `work` is when the simulation next has any.
    pub fn course(&mut self, run: &mut Run<'_>, work: Nanos) -> Result<Course> {
        let recorded = run.bridge().next_recorded();
        let upcoming = [recorded, run.end].into_iter().flatten().fold(work, Nanos::min);
        if matches!(self.mode, Mode::Advancing(end) if end < upcoming) && self.input.is_none() {
            self.enter(run, Mode::Paused, upcoming)?;
        }
        while self.input.is_none()
            && let Some(order) = self.next_order(upcoming)
        {
            match order {
                Order::Set(item, value) => self.admit(run, item, value, upcoming),
                Order::Pause => self.enter(run, Mode::Paused, upcoming)?,
                Order::Resume => self.enter(run, Mode::Running, upcoming)?,
                Order::Step => self.enter(run, Mode::Stepping, upcoming)?,
                Order::Advance(time) => {
                    let end = self.position(run, upcoming).saturating_add(time).min(HORIZON);
                    self.enter(run, Mode::Advancing(end), upcoming)?;
                    return Ok(Course::Held);
                }
                Order::Speed(speed) => {
                    (self.speed, run.simulation.settings.pacing.speed) = (speed, speed);
                    if self.mode == Mode::Running {
                        self.enter(run, Mode::Running, upcoming)?;
                    }
                }
                Order::Stop => return Ok(Course::Interrupted),
            }
        }
        if let Some((_, _, instant)) = self.input {
            return Ok(Course::Toward(instant));
        }
        let is_idle = upcoming == Nanos::MAX && !run.bridge().has_inputs();
        if is_idle && self.mode == Mode::Stepping {
            self.mode = Mode::Paused;
        }
        self.answer(run, upcoming);
        self.has_waited = true;
        if self.mode != Mode::Paused && !is_idle {
            return Ok(Course::Toward(work));
        }
        // An unpaced run that has only input to wait for goes at the wall clock's rate.
        if self.mode == Mode::Running && !self.speed.is_paced() {
            self.shown += nanos(LISTEN);
        }
        let until = run.pacer.now() + nanos(LISTEN);
        Ok(match run.pacer.pause(until, WaitOptions { precision: false, input: false }) {
            Pause::Interrupted => Course::Interrupted,
            _ => Course::Held,
        })
    }

    /// Comes just before the instant at `time`, and gives the kernel the input that waits.
    pub fn begin(&mut self, run: &mut Run<'_>, time: Nanos) {
        self.shown = self.shown.max(time);
        if let Some((item, value, _)) = self.input.take() {
            if let Some(checker) = &mut run.tracer.checker {
                checker.input_was_set();
            }
            let bridge = run.tracer.bridge.as_mut().expect("a steered run has a bridge");
            self.refusal =
                bridge.set(&mut run.simulation.engine.kernel, item, value.as_ref()).err();
        } else if self.mode == Mode::Stepping {
            self.mode = Mode::Paused;
        }
    }

    fn next_order(&mut self, upcoming: Nanos) -> Option<Order> {
        let shared = &self.remote.0;
        if shared.given.load(Ordering::Acquire) == self.taken || self.is_mid_step(upcoming) {
            return None;
        }
        let mut orders = shared.orders.try_lock().ok()?;
        // Orders wait for a long step to end, unless one of these is among them.
        let is_urgent = |order: &Order| matches!(order, Order::Pause | Order::Resume | Order::Stop);
        if matches!(self.mode, Mode::Stepping | Mode::Advancing(_)) {
            orders.iter().any(is_urgent).then_some(())?;
        }
        self.taken += 1;
        orders.pop_front()
    }

    /// Whether the next instant ends a step. Nothing comes between, so that two steps are two.
    fn is_mid_step(&self, upcoming: Nanos) -> bool {
        self.mode == Mode::Stepping && upcoming < Nanos::MAX
    }

    /// The simulated time of this moment, short of the `upcoming` instant.
    fn position(&mut self, run: &Run<'_>, upcoming: Nanos) -> Nanos {
        let reached = match self.mode {
            Mode::Running if self.has_waited && run.pacer.pacing().speed.is_paced() => {
                run.pacer.instant_at(run.pacer.now())
            }
            Mode::Advancing(end) if end < upcoming => end,
            _ => 0,
        };
        self.shown = self.shown.max(reached.min(HORIZON)).min(upcoming - 1);
        self.shown
    }

    fn admit(&mut self, run: &mut Run<'_>, item: ItemId, value: Value, upcoming: Nanos) {
        let instant = self.position(run, upcoming).max(run.simulation.engine.kernel.now() + 1);
        if instant < upcoming {
            run.pacer.admit(instant, upcoming);
        }
        self.input = Some((item, value, instant));
    }

    fn enter(&mut self, run: &mut Run<'_>, mode: Mode, upcoming: Nanos) -> Result<()> {
        let time = self.position(run, upcoming);
        let speed = if mode == Mode::Running { self.speed } else { Speed::MAX };
        self.mode = mode;
        let bridge = run.tracer.bridge.as_mut().expect("a steered run has a bridge");
        bridge.change_speed(&mut run.pacer, speed, time)
    }

    /// Leaves the status and the figures if they have been asked for, in a gap between deadlines.
    fn answer(&mut self, run: &mut Run<'_>, upcoming: Nanos) {
        let counts = (self.taken, self.remote.0.asked.load(Ordering::Acquire));
        if counts == self.answered || self.is_mid_step(upcoming) {
            return;
        }
        let now = run.pacer.now();
        let rest = if counts.0 == self.answered.0 { ANSWER_EVERY.max(100 * self.cost) } else { 0 };
        if now < self.answered_at.saturating_add(rest) {
            return;
        }
        let start = run.pacer.deadline(upcoming).saturating_sub(run.bridge().plan().lead);
        let has_gap = !run.pacer.pacing().speed.is_paced() || start > now + 2 * self.cost;
        // A step that is soon over is answered at its end.
        let is_inconvenient = !has_gap || matches!(self.mode, Mode::Advancing(_));
        if is_inconvenient && now - *self.due_since.get_or_insert(now) < ANSWER_BY {
            return;
        }
        let position = self.position(run, upcoming);
        run.tracer
            .schedule
            .show_progress(&run.simulation.engine.kernel.schedule_report(position), position);
        let time = Duration::from_nanos(position);
        let Ok(mut latest) = self.remote.0.latest.try_lock() else { return };
        let mut summary =
            Summary::new(run.simulation, run.began.elapsed(), run.instants, run.pacer.report());
        summary.add_outside(run.bridge());
        (summary.simulated_time, summary.trace_stalls) = (time, run.tracer.recorder.stalls());
        let status = Status {
            state: match self.mode {
                Mode::Running => State::Running,
                Mode::Paused => State::Paused,
                Mode::Stepping | Mode::Advancing(_) => State::Stepping,
            },
            time,
            speed: self.speed,
            values: self.remote.0.values(run.simulation),
            refusal: self.refusal.clone(),
            waiting: 0,
        };
        *latest = Latest { status, summary: Some(summary), done: counts.0, answered: counts.1 };
        (self.answered, self.answered_at, self.due_since) = (counts, now, None);
        // One answer that the machine held up must not put off all later ones.
        self.cost = (run.pacer.now() - now).min(2 * self.cost + 50_000);
    }
}
