//! A model that takes wall time, for tests and benchmarks of timing.

use tactus_sdk::prelude::*;

/// Does a random amount of arithmetic once a period.
#[derive(Model)]
struct Busy {
    /// What came of it.
    #[output]
    result: Out<u64>,
    /// The time from one bout to the next.
    #[param(default = "1ms")]
    period: Period,
    /// The most steps in a bout. Each takes a few processor cycles.
    #[param(default = 0)]
    steps: u64,
    random: Random,
}

#[processes]
impl Busy {
    #[thread]
    async fn work(&self) {
        let mut ticker = Ticker::every(self.period);
        loop {
            ticker.next().await;
            let steps = self.random.integer(0..=self.steps);
            let step =
                |word: u64, n: u64| (word ^ word >> 29 ^ n).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            self.result.write((0..steps).fold(self.random.integer(..), step));
        }
    }
}

export!(Busy);
