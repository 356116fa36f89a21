//! Deadlines for simulated instants, and what happens when one is missed.

use crate::waiter::Waiter;
use crate::{
    Clock, Durations, Interrupt, OnLate, Pacing, Pause, Speed, Spread, SystemClock, WaitOptions,
    Watch, rounded,
};
use std::time::Duration;
use tactus_abi::{Nanos, Readable, nanos};
use tactus_error::{Error, ErrorKind, Result};

/// A limited wait goes on to a deadline this near, which the caller's other work could miss.
const NEAR: Nanos = 2_000_000;

/// Holds each simulated instant back until its wall time has come.
///
/// Every deadline is worked out from one anchor, so errors do not add up.
///
/// ```
/// use tactus_realtime::{Interrupt, Pacer, Pacing, Wake};
///
/// let mut pacer = Pacer::new(&Pacing::default(), Interrupt::new())?;
/// let began = std::time::Instant::now();
/// pacer.start(0);
/// for instant in [1_000_000, 2_000_000] {
///     assert_eq!(pacer.wait(instant)?, Wake::Due);
/// }
/// assert!(began.elapsed().as_millis() >= 2);
/// # Ok::<(), tactus_error::Error>(())
/// ```
#[derive(Debug)]
pub struct Pacer<C = SystemClock> {
    pacing: Pacing,
    waiter: Waiter<C>,
    /// A simulated instant and its wall time.
    anchor: Option<(Nanos, Nanos)>,
    end: Nanos,
    /// The last instant whose deadline has been met.
    reached: Nanos,
    /// When the work on `reached` began, until the next wait begins.
    working_since: Option<Nanos>,
    lateness: Durations,
    report: PacingReport,
}

/// Why a wait ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// The instant's time has come.
    Due,
    /// The limit of [`Pacer::wait_at_most`] came first. Wait again.
    Early,
    /// The run has been asked to end.
    Interrupted,
}

/// How well a run has kept time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PacingReport {
    /// The deadlines that were waited for.
    pub deadlines: u64,
    /// Those that were missed by more than the tolerance.
    pub overruns: u64,
    /// The simulated time of the first overrun.
    pub first_overrun: Option<Nanos>,
    /// The wall time that slipping gave up.
    pub slipped: Nanos,
    /// How long after its deadline each instant began.
    pub lateness: Spread,
    /// Each lateness that occurred, to within 1%, and how often.
    pub lateness_counts: Vec<(Nanos, u64)>,
    /// Compute time over available time.
    pub load: Load,
}

/// The wall time that instants took, against the wall time until the instant after each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The time advances that were measured.
    pub advances: u64,
    /// Those before which the work took longer than the time available.
    pub exceeded: u64,
    /// The total compute time.
    pub computed: Nanos,
    /// The total available time.
    pub available: Nanos,
    /// The highest ratio of the two at one advance.
    pub peak: f64,
    /// The instant that had it.
    pub peak_at: Nanos,
}

impl Load {
    /// Adds the advance from `instant`.
    #[inline]
    pub fn record(&mut self, instant: Nanos, computed: Nanos, available: Nanos) {
        self.advances += 1;
        self.exceeded += u64::from(computed > available);
        self.computed = self.computed.saturating_add(computed);
        self.available = self.available.saturating_add(available);
        let ratio = computed as f64 / available.max(1) as f64;
        if ratio > self.peak {
            (self.peak, self.peak_at) = (ratio, instant);
        }
    }

    /// The ratio over the whole run.
    pub fn mean(&self) -> f64 {
        self.computed as f64 / self.available.max(1) as f64
    }
}

impl Pacer {
    /// A pacer on the system's clock.
    pub fn new(pacing: &Pacing, interrupt: Interrupt) -> Result<Self> {
        Self::with_clock(pacing, interrupt, SystemClock)
    }
}

impl<C: Clock> Pacer<C> {
    /// A pacer on another clock.
    pub fn with_clock(pacing: &Pacing, interrupt: Interrupt, clock: C) -> Result<Self> {
        let watch = Watch::new(interrupt.descriptor()?);
        Ok(Self {
            pacing: *pacing,
            waiter: Waiter::new(clock, interrupt, watch, pacing.spin),
            anchor: None,
            end: Nanos::MAX,
            reached: 0,
            working_since: None,
            lateness: Durations::default(),
            report: PacingReport::default(),
        })
    }

    /// Makes this moment the wall time of the simulated instant `now`. Call it again to go on
    /// after a break that is not to count as lateness.
    pub fn start(&mut self, now: Nanos) {
        if self.pacing.speed.is_paced() {
            self.anchor = Some((now, self.now()));
            (self.reached, self.working_since) = (now, None);
        }
    }

    /// Goes on from the simulated time `now` at another speed.
    pub fn change_speed(&mut self, speed: Speed, now: Nanos) {
        (self.pacing.speed, self.working_since) = (speed, None);
        self.start(now);
    }

    /// Gives the stop time, so that a synchronisation interval does not make the run outlast it.
    pub fn end_at(&mut self, instant: Nanos) {
        self.end = instant;
    }

    /// Waits until `instant` is due. It fails only under [`OnLate::Abort`].
    #[inline]
    pub fn wait(&mut self, instant: Nanos) -> Result<Wake> {
        self.wait_at_most(instant, Duration::MAX)
    }

    /// As [`wait`](Self::wait), but gives [`Wake::Early`] after `wall`, if the instant is not
    /// nearly due by then.
    #[inline]
    pub fn wait_at_most(&mut self, instant: Nanos, wall: Duration) -> Result<Wake> {
        if self.pacing.speed.is_paced() {
            self.wait_paced(instant, nanos(wall))
        } else {
            Ok(self.unless_interrupted())
        }
    }

    /// The figures so far.
    pub fn report(&self) -> PacingReport {
        let (deadlines, lateness) = (self.lateness.count(), self.lateness.spread());
        let lateness_counts = self.lateness.counts();
        PacingReport { deadlines, lateness, lateness_counts, ..self.report.clone() }
    }

    /// How many deadlines have been missed by more than the tolerance.
    pub fn overruns(&self) -> u64 {
        self.report.overruns
    }

    #[inline]
    fn unless_interrupted(&self) -> Wake {
        if self.is_interrupted() { Wake::Interrupted } else { Wake::Due }
    }

    fn wait_paced(&mut self, instant: Nanos, at_most: Nanos) -> Result<Wake> {
        if self.anchor.is_none() {
            self.start(0);
        }
        if self.is_reached(instant) {
            return Ok(self.unless_interrupted());
        }
        let now = self.rest(instant);
        let deadline = self.deadline(instant);
        let precision = deadline <= now.saturating_add(at_most).saturating_add(NEAR);
        let until = if precision { deadline } else { now + at_most };
        match self.pause(until, WaitOptions { precision, input: false }) {
            Pause::Interrupted => Ok(Wake::Interrupted),
            Pause::Reached(now) if now >= deadline => {
                self.arrive(instant, now - deadline, now).map(|()| Wake::Due)
            }
            _ => Ok(Wake::Early),
        }
    }
}

/// The parts of a wait, for a loop that also serves devices.
impl<C: Clock> Pacer<C> {
    /// The settings.
    pub fn pacing(&self) -> &Pacing {
        &self.pacing
    }

    /// The clock.
    pub fn clock(&self) -> &C {
        &self.waiter.clock
    }

    /// The clock's reading.
    #[inline]
    pub fn now(&self) -> Nanos {
        self.waiter.clock.now()
    }

    /// The wall time at which `instant` is due.
    #[inline]
    pub fn deadline(&self, instant: Nanos) -> Nanos {
        let (origin, wall) = self.anchor.unwrap_or_default();
        let ahead = self.sync_point(instant).saturating_sub(origin);
        wall.saturating_add(self.pacing.speed.to_wall(ahead))
    }

    /// The simulated time that belongs to the `wall` time.
    #[inline]
    pub fn instant_at(&self, wall: Nanos) -> Nanos {
        let (origin, start) = self.anchor.unwrap_or_default();
        origin.saturating_add(self.pacing.speed.to_simulated(wall.saturating_sub(start)))
    }

    /// Whether the deadline of `instant` has been met already, with an earlier instant's.
    #[inline]
    pub fn is_reached(&self, instant: Nanos) -> bool {
        instant <= self.reached
    }

    /// Notes that the work is done until `next`, for the load. It returns the clock's reading.
    #[inline]
    pub fn rest(&mut self, next: Nanos) -> Nanos {
        let now = self.now();
        if let Some(since) = self.working_since.take().filter(|_| next < Nanos::MAX) {
            let available = self.sync_point(next).saturating_sub(self.reached);
            let available = self.pacing.speed.to_wall(available);
            self.report.load.record(self.reached, now - since, available);
        }
        now
    }

    /// Waits for the wall time `until`.
    #[inline]
    pub fn pause(&mut self, until: Nanos, options: WaitOptions) -> Pause {
        self.waiter.pause(until, options)
    }

    /// Notes that `instant` begins at the wall time `now`, `lateness` after it should have, and
    /// applies [`Pacing::on_late`].
    pub fn arrive(&mut self, instant: Nanos, lateness: Nanos, now: Nanos) -> Result<()> {
        (self.reached, self.working_since) = (self.sync_point(instant), Some(now));
        self.lateness.record(lateness);
        if lateness <= self.pacing.tolerance {
            return Ok(());
        }
        self.report.overruns += 1;
        self.report.first_overrun.get_or_insert(instant);
        match self.pacing.on_late {
            OnLate::CatchUp => Ok(()),
            OnLate::Slip => {
                self.slip(lateness);
                Ok(())
            }
            OnLate::Abort => Err(self.too_late(instant, lateness)),
        }
    }

    /// Lets an input's `instant`, which is before `next`, run at once and count as no deadline.
    pub fn admit(&mut self, instant: Nanos, next: Nanos) {
        if !self.is_reached(next) {
            self.rest(next);
        }
        self.reached = self.reached.max(instant);
    }

    /// Moves every deadline `wall` later.
    pub fn slip(&mut self, wall: Nanos) {
        self.anchor = self.anchor.map(|(origin, start)| (origin, start.saturating_add(wall)));
        self.report.slipped = self.report.slipped.saturating_add(wall);
    }

    /// The descriptors whose input ends a pause.
    pub fn watch(&mut self) -> &mut Watch {
        &mut self.waiter.watch
    }

    /// Whether the run has been asked to end.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.waiter.interrupt.is_triggered()
    }

    /// Looks at the [`watch`](Self::watch) without waiting, and says if anything is ready.
    pub fn look(&mut self) -> bool {
        self.waiter.clock.sleep(0, &mut self.waiter.watch);
        self.waiter.watch.any_ready()
    }

    /// Tells the pacer that the kernel throttles this thread unless it sleeps now and then.
    pub fn set_throttled(&mut self, throttled: bool) {
        self.waiter.throttled = throttled;
    }

    #[inline]
    fn sync_point(&self, instant: Nanos) -> Nanos {
        match self.pacing.sync_interval {
            Some(interval @ 1..) => {
                instant.div_ceil(interval).saturating_mul(interval).min(self.end.max(instant))
            }
            _ => instant,
        }
    }

    #[cold]
    fn too_late(&self, instant: Nanos, lateness: Nanos) -> Error {
        let load = self.report.load;
        let message = format!(
            "the run fell {} behind the wall clock at {}, past the tolerance of {}",
            rounded(lateness),
            Readable(instant),
            Readable(self.pacing.tolerance),
        );
        let error = Error::new(ErrorKind::RealTime, message);
        let otherwise = "or raise the tolerance, or choose `catch-up` or `slip` when late";
        if load.exceeded == 0 {
            return error
                .note("the models kept within their time; the machine woke the run late")
                .help(format!("see what `host doctor` advises, {otherwise}"));
        }
        error
            .note(format!(
                "the instant at {} took {:.1} times the wall time that it had",
                Readable(load.peak_at),
                load.peak
            ))
            .help(format!("lower the speed or lighten the models, {otherwise}"))
    }
}
