//! Percentiles of any number of durations, in fixed memory.

use hdrhistogram::Histogram;
use tactus_abi::Nanos;

/// Durations past an hour count as an hour, except in the maximum.
const LONGEST: Nanos = 3_600_000_000_000;

/// Collects durations, to within 1%, in 40 kB.
#[derive(Clone, Debug)]
pub struct Durations {
    histogram: Histogram<u64>,
    max: Nanos,
}

/// A summary of [`Durations`], in microseconds. It is all 0 if there were none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The longest, exactly.
    pub max: f64,
}

impl Default for Durations {
    fn default() -> Self {
        let histogram = Histogram::new_with_max(LONGEST, 2).expect("the bounds are valid");
        Self { histogram, max: 0 }
    }
}

impl Durations {
    /// Adds one.
    #[inline]
    pub fn record(&mut self, duration: Nanos) {
        self.histogram.saturating_record(duration.min(LONGEST));
        self.max = self.max.max(duration);
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.histogram.len()
    }

    /// The middle of each range that holds any, shortest first, and how many it holds.
    pub fn counts(&self) -> Vec<(Nanos, u64)> {
        let middle = |value| self.histogram.median_equivalent(value).min(self.max);
        let ranges = self.histogram.iter_recorded();
        ranges.map(|range| (middle(range.value_iterated_to()), range.count_at_value())).collect()
    }

    /// Their percentiles.
    pub fn spread(&self) -> Spread {
        let at = |quantile| self.histogram.value_at_quantile(quantile).min(self.max) as f64 / 1e3;
        Spread { p50: at(0.5), p90: at(0.9), p99: at(0.99), max: self.max as f64 / 1e3 }
    }
}

/// `duration` to three significant digits, for a message.
pub fn rounded(duration: Nanos) -> tactus_abi::Readable {
    let step = 10u64.pow(duration.checked_ilog10().unwrap_or(0).saturating_sub(2));
    tactus_abi::Readable(duration.saturating_add(step / 2) / step * step)
}
