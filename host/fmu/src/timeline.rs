//! Turns the importer's seconds into the kernel's nanoseconds, which count from the start time.

use tactus_abi::Nanos;
use tactus_error::{Error, Result};
use tactus_fmi::scalar::seconds;

/// The longest run in seconds, a little under what a [`Nanos`] holds.
const LONGEST: f64 = 1.8e10;

#[derive(Default)]
pub struct Timeline {
    start: f64,
    stop: Option<f64>,
    /// The communication point.
    pub now: f64,
}

impl Timeline {
    pub fn new(start: f64, stop: Option<f64>) -> Result<Self> {
        if !start.is_finite() || stop.is_some_and(|stop| stop.is_nan() || stop < start) {
            let stop = stop.map(|stop| format!(" and stop at {stop} s")).unwrap_or_default();
            return Err(Error::input(format!("a run cannot start at {start} s{stop}"))
                .help("give a finite start time, and a stop time that is not before it"));
        }
        Ok(Self { start, stop, now: start })
    }

    /// The end of a step. Each is rounded by itself, so no step size drifts.
    #[inline]
    pub fn end_of_step(&self, from: f64, size: f64) -> Result<f64> {
        let end = from + size;
        // An importer that sums its steps differs a little from one that multiplies.
        let slack = 2e-9 + 1e-6 * size + 8.0 * f64::EPSILON * end.abs();
        let (problem, help) = if !(size >= 0.0 && end - self.start <= LONGEST) {
            let problem = format!("it cannot take a step of {size} s from {from} s");
            (problem, format!("step forwards, by at most {LONGEST:e} s in all"))
        } else if (from - self.now).abs() > slack {
            let problem = format!("the step begins at {from} s, but the time is {} s", self.now);
            (problem, "go on from `lastSuccessfulTime`; only a reset goes back".into())
        } else if let Some(stop) = self.stop.filter(|stop| end > stop + slack + 1e-9 * stop.abs()) {
            let problem = format!("the step ends at {end} s, after the stop time of {stop} s");
            (problem, "shorten the last step, or define no stop time".into())
        } else {
            return Ok(end);
        };
        Err(Error::input(problem).help(help))
    }

    #[inline]
    pub fn nanos(&self, time: f64) -> Nanos {
        let nanos = ((time - self.start) * 1e9 + 0.5) as Nanos;
        // Far from 0 a double is coarser than a nanosecond. The round time within its error is meant.
        let error = time.abs().max(self.start.abs()) * f64::EPSILON * 2e9;
        if error <= 0.5 {
            return nanos;
        }
        let quantum = 10u64.pow(((2.0 * error) as u64).max(1).ilog10().min(17) + 1);
        nanos.saturating_add(quantum / 2) / quantum * quantum
    }

    pub fn seconds(&self, time: Nanos) -> f64 {
        self.start + seconds(time)
    }
}
