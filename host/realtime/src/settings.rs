//! How a run is paced: its speed, its precision, and what happens when it is late.

use std::fmt;
use tactus_abi::{FromText, Nanos, Problem, Readable, from_str_by_text, parse_time, problem};
use tactus_error::suggest;

/// The settings of a [`Pacer`](crate::Pacer).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pacing {
    /// Simulated seconds per wall second. The default is 1.
    pub speed: Speed,
    /// Meet the wall clock only on this grid of simulated time. The instants between two points
    /// run together at the later one. By default every instant has its own deadline.
    pub sync_interval: Option<Nanos>,
    /// How much processor time is spent on precision.
    pub spin: Spin,
    /// What an overrun does to the run.
    pub on_late: OnLate,
    /// The lateness, in wall time, past which an instant is an overrun. The default is 1 ms.
    pub tolerance: Nanos,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            speed: Speed::REAL_TIME,
            sync_interval: None,
            spin: Spin::Auto,
            on_late: OnLate::CatchUp,
            tolerance: 1_000_000,
        }
    }
}

/// Simulated seconds per wall second: a positive factor, or as fast as possible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed(f64);

impl Speed {
    /// In step with the wall clock.
    pub const REAL_TIME: Self = Self(1.0);
    /// Unpaced.
    pub const MAX: Self = Self(f64::INFINITY);

    /// This factor, if it is above 0. Infinity is [`Speed::MAX`].
    pub fn new(factor: f64) -> Option<Self> {
        (factor > 0.0).then_some(Self(factor))
    }

    /// Whether the run waits for the wall clock.
    #[inline]
    pub fn is_paced(self) -> bool {
        self.0.is_finite()
    }

    /// The factor, which is infinite when unpaced.
    pub fn factor(self) -> f64 {
        self.0
    }

    /// The wall time that `simulated` time takes, rounded up.
    #[inline]
    pub fn to_wall(self, simulated: Nanos) -> Nanos {
        if self == Self::REAL_TIME {
            return simulated;
        }
        (simulated as f64 / self.0).ceil() as Nanos
    }

    /// The simulated time that passes in `wall` time, rounded down.
    #[inline]
    pub fn to_simulated(self, wall: Nanos) -> Nanos {
        if self == Self::REAL_TIME {
            return wall;
        }
        (wall as f64 * self.0) as Nanos
    }
}

impl Default for Speed {
    fn default() -> Self {
        Self::REAL_TIME
    }
}

from_str_by_text!(Speed);

impl FromText for Speed {
    fn from_text(text: &str) -> Result<Self, Problem> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("max") {
            return Ok(Self::MAX);
        }
        let factor = text.trim_end_matches(['x', 'X', '×']).trim_end().parse().ok();
        factor.and_then(Self::new).ok_or_else(|| {
            problem!(
                "`{text}` is not a speed",
                "give a factor above 0, like 1, 0.5 or 10, or `max`"
            )
        })
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_paced() { self.0.fmt(f) } else { f.write_str("max") }
    }
}

/// When the pacer stops sleeping and watches the clock instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spin {
    /// From as long before the deadline as this machine's wake-ups are measured to need.
    #[default]
    Auto,
    /// From this long before the deadline. With 0 the pacer only sleeps.
    Before(Nanos),
    /// All the time: the best precision, for a whole processor.
    Always,
}

from_str_by_text!(Spin);

impl FromText for Spin {
    fn from_text(text: &str) -> Result<Self, Problem> {
        match text.trim().to_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "always" => Ok(Self::Always),
            "never" => Ok(Self::Before(0)),
            _ => parse_time(text)
                .map(Self::Before)
                .map_err(|problem| problem.extend_fix(", or give `auto` or `always`")),
        }
    }
}

impl fmt::Display for Spin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Before(margin) => Readable(*margin).fmt(f),
            Self::Always => f.write_str("always"),
        }
    }
}

/// What to do about an instant that is later than the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnLate {
    /// Keep the deadlines, and run without waiting until they are met again.
    #[default]
    CatchUp,
    /// Move every later deadline by the time that was lost.
    Slip,
    /// End the run with an error.
    Abort,
}

from_str_by_text!(OnLate);

impl FromText for OnLate {
    fn from_text(text: &str) -> Result<Self, Problem> {
        let text = text.trim();
        match text.to_lowercase().replace(['-', '_', ' '], "").as_str() {
            "catchup" => Ok(Self::CatchUp),
            "slip" => Ok(Self::Slip),
            "abort" => Ok(Self::Abort),
            _ => {
                let help = suggest(text, "choices", ["catch-up", "slip", "abort"]);
                Err(problem!("`{text}` is not a way to handle lateness", "{help}"))
            }
        }
    }
}

impl fmt::Display for OnLate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CatchUp => "catch-up",
            Self::Slip => "slip",
            Self::Abort => "abort",
        })
    }
}
