//! Simulated time, and waiting for it.

use crate::state::{self, State};
use crate::wait::Armed;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tactus_abi::packed::Run;
use tactus_abi::{Grid, Nanos, Period, nanos};

/// The simulated time since the start of the run.
#[inline]
pub fn now() -> Duration {
    Duration::from_nanos(state::with(|state| state.now))
}

/// Waits for `duration`, counted from this call. A duration of 0 is one delta cycle.
#[inline]
pub fn delay(duration: Duration) -> Delay {
    Delay::new(state::with(|state| state.now.saturating_add(nanos(duration))))
}

/// Waits until the simulated time is `time`, or for one delta cycle if that is not ahead.
#[inline]
pub fn until(time: Duration) -> Delay {
    Delay::new(nanos(time))
}

/// Waits for one delta cycle, after which this cycle's writes can be read.
#[inline]
pub fn next_delta() -> Delay {
    Delay::new(0)
}

/// The wait of [`delay`], [`until`] and [`next_delta`].
#[derive(Debug)]
#[must_use = "a wait does nothing until it is awaited"]
pub struct Delay {
    end: Nanos,
    armed: Armed,
}

impl Delay {
    #[inline]
    fn new(end: Nanos) -> Self {
        Self { end, armed: Armed::default() }
    }

    #[inline(always)]
    pub(crate) fn is_over(&mut self, state: &State) -> bool {
        self.armed.has_waited(state) && state.run().cause == Run::ELAPSED && state.now >= self.end
    }

    #[inline(always)]
    pub(crate) fn request(&self, state: &mut State) {
        state.request.wake_at(self.end.max(state.now));
    }
}

impl Future for Delay {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        state::with(|state| {
            if self.is_over(state) {
                return Poll::Ready(());
            }
            self.request(state);
            Poll::Pending
        })
    }
}

/// Ticks once a period without drift, however long the work between ticks takes.
#[derive(Clone, Debug)]
pub struct Ticker(Grid);

impl Ticker {
    /// A ticker whose first tick is one period from now.
    pub fn every(period: impl IntoPeriod) -> Self {
        let mut grid = period.into_period().grid(state::with(|state| state.now));
        grid.advance();
        Self(grid)
    }

    /// Waits for the next tick. Ticks that are already past are skipped, and their count is returned.
    #[inline]
    pub async fn next(&mut self) -> u64 {
        let missed = self.0.advance_to(state::with(|state| state.now));
        Delay::new(self.0.instant()).await;
        self.0.advance();
        missed
    }
}

/// A [`Period`], or a `Duration` above 0.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a period",
    note = "give a string such as \"10ms\" or \"60Hz\" in an attribute, or a `Period` or `Duration`"
)]
pub trait IntoPeriod {
    /// The exact period.
    fn into_period(self) -> Period;
}

impl IntoPeriod for Period {
    fn into_period(self) -> Period {
        self
    }
}

impl IntoPeriod for Duration {
    fn into_period(self) -> Period {
        Period::new(nanos(self), 1)
            .unwrap_or_else(|| crate::fail!("a period cannot be 0; give 1ns or more"))
    }
}

/// Durations from numbers: `2.secs()`, `1.5.millis()`. A float rounds to the nearest nanosecond.
pub trait TimeUnits: Sized {
    /// That many nanoseconds.
    fn nanos(self) -> Duration;
    /// That many microseconds.
    fn micros(self) -> Duration;
    /// That many milliseconds.
    fn millis(self) -> Duration;
    /// That many seconds.
    fn secs(self) -> Duration;
}

macro_rules! time_units {
    ($($unit:ident: $whole:ident, $scale:literal;)*) => {
        impl TimeUnits for u64 {$(
            #[inline]
            fn $unit(self) -> Duration {
                Duration::$whole(self)
            }
        )*}

        impl TimeUnits for f64 {$(
            #[inline]
            fn $unit(self) -> Duration {
                if self.is_nan() || self < 0.0 {
                    crate::fail!("{self} is not a duration; give 0 or more");
                }
                Duration::from_nanos((self * $scale).round() as u64)
            }
        )*}
    };
}

time_units! {
    nanos: from_nanos, 1.0;
    micros: from_micros, 1e3;
    millis: from_millis, 1e6;
    secs: from_secs, 1e9;
}
