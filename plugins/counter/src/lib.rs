//! The smallest useful model.

use tactus_sdk::prelude::*;

/// Counts periods.
#[derive(Model)]
struct Counter {
    /// How many periods have passed.
    #[output]
    count: Out<u64>,
    /// The time from one count to the next.
    #[param(default = "100ms")]
    period: Period,
}

#[processes]
impl Counter {
    #[thread]
    async fn count(&self) {
        let mut ticker = Ticker::every(self.period);
        loop {
            ticker.next().await;
            self.count.write(self.count.read() + 1);
        }
    }
}

export!(Counter);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn a_period_that_is_no_whole_number_of_nanoseconds_does_not_drift() {
        let mut bench = Bench::<Counter>::with_params(&[("period", "60Hz")]);
        assert_eq!(bench.read(|model| &model.count), 0);
        bench.run_for(100.secs() - 1.nanos());
        assert_eq!(bench.read(|model| &model.count), 5_999);
        bench.run_for(1.nanos());
        assert_eq!(bench.read(|model| &model.count), 6_000);
    }
}
