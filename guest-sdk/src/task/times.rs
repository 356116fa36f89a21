//! Random execution times.

use crate::Random;
use std::ops::RangeInclusive;
use std::time::Duration;
use tactus_abi::nanos;

impl Random {
    /// A time that is spread evenly over `range`.
    #[inline]
    pub fn time(&self, range: RangeInclusive<Duration>) -> Duration {
        Duration::from_nanos(self.integer(nanos(*range.start())..=nanos(*range.end())))
    }

    /// A time with a long tail, as measured execution times have: the start of `range` plus an
    /// exponential part, cut off at the end of `range`. `mean` is the mean before the cut.
    #[inline(always)]
    pub fn skewed_time(&self, range: RangeInclusive<Duration>, mean: Duration) -> Duration {
        let (least, greatest) = (nanos(*range.start()), nanos(*range.end()));
        let (scale, draw) = (nanos(mean).saturating_sub(least), minus_ln(self.integer(..)));
        let extra = match scale >> 34 {
            0 => (scale * draw + ONE / 2) / ONE,
            _ => (scale / ONE).saturating_mul(draw),
        };
        Duration::from_nanos(least.saturating_add(extra).min(greatest))
    }
}

/// 1 in the fixed-point numbers here.
const ONE: u64 = 1 << 24;

/// ln(1 + n / 256), from the series of 2 atanh((x - 1) / (x + 1)).
static LN: [u32; 257] = {
    let (mut table, mut n) = ([0; 257], 0);
    while n < table.len() {
        let ratio = n as f64 / (512 + n) as f64;
        let (mut sum, mut power, mut odd) = (0.0, ratio, 1.0);
        while odd < 30.0 {
            (sum, power, odd) = (sum + power / odd, power * ratio * ratio, odd + 2.0);
        }
        table[n] = (2.0 * sum * ONE as f64 + 0.5) as u32;
        n += 1;
    }
    table
};

/// -ln(word / 2^64), to five decimal places. Wasm has no instruction for a logarithm, and the
/// library's would cost more than the rest of a segment.
#[inline(always)]
fn minus_ln(word: u64) -> u64 {
    let zeros = (word | 1).leading_zeros();
    let fraction = word << zeros << 1;
    let (index, rest) = ((fraction >> 56) as usize, fraction >> 32 & (ONE - 1));
    let (below, above) = (u64::from(LN[index]), u64::from(LN[index + 1]));
    u64::from(zeros + 1) * u64::from(LN[256]) - below - (above - below) * rest / ONE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_logarithm_agrees_with_the_librarys() {
        let mut random = fastrand::Rng::with_seed(1);
        let words = (0..100_000).map(|_| (random.u64(..) >> random.u32(..64)).max(1));
        for word in words.chain([1, 1 << 63, u64::MAX]) {
            let exact = -(word as f64 / 2f64.powi(64)).ln();
            assert!((minus_ln(word) as f64 / ONE as f64 - exact).abs() < 5e-6, "{word}");
        }
    }
}
