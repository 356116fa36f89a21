//! Random numbers that repeat for a given seed.

use crate::state;
use std::cell::RefCell;
use std::ops::{Range, RangeBounds};

/// A stream of random numbers. Make it a field with no attribute.
///
/// Each such field of each instance has a stream of its own, which follows from the run's seed and
/// the instance's name. It is not fit for cryptography.
#[derive(Clone, Debug)]
pub struct Random(RefCell<fastrand::Rng>);

impl Default for Random {
    /// A new stream of the instance that is being created.
    fn default() -> Self {
        match state::with(|state| state.seeds.as_mut().map(|seeds| seeds.u64(..))) {
            Some(seed) => Self::with_seed(seed),
            None => crate::fail!("make a `Random` a field of the model, or `fork` one that is"),
        }
    }
}

impl Random {
    /// A stream that ignores the run's seed.
    pub fn with_seed(seed: u64) -> Self {
        Self(RefCell::new(fastrand::Rng::with_seed(seed)))
    }

    /// A new stream, seeded from this one.
    pub fn fork(&self) -> Self {
        Self::with_seed(self.integer(..))
    }

    /// A whole number within `range`, each as likely as another.
    pub fn integer(&self, range: impl RangeBounds<u64>) -> u64 {
        self.0.borrow_mut().u64(range)
    }

    /// True with this probability.
    pub fn chance(&self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// A number that is spread evenly over `range`.
    pub fn uniform(&self, range: Range<f64>) -> f64 {
        range.start + (range.end - range.start) * self.unit()
    }

    /// A number from the normal distribution.
    pub fn normal(&self, mean: f64, deviation: f64) -> f64 {
        let radius = self.exponential(2.0).sqrt();
        mean + deviation * radius * self.uniform(0.0..std::f64::consts::TAU).cos()
    }

    /// A number from the exponential distribution.
    pub fn exponential(&self, mean: f64) -> f64 {
        mean * (1.0 - self.unit()).ln().abs()
    }

    /// A number from the Weibull distribution.
    pub fn weibull(&self, scale: f64, shape: f64) -> f64 {
        scale * self.exponential(1.0).powf(shape.recip())
    }

    /// From 0 up to but not including 1.
    fn unit(&self) -> f64 {
        (self.integer(..) >> 11) as f64 / (1u64 << 53) as f64
    }
}
