//! Many threads that do little but wait, for measuring the cost of a wait.

use std::rc::Rc;
use tactus_sdk::prelude::*;

/// Thread i waits 1 + i mod 7 microseconds, adds i + 1 to a total, and starts again.
#[derive(Model)]
struct Timers {
    /// How many threads there are.
    #[param(default = 1_000, max = 1_000_000)]
    threads: u32,
    /// The total, brought up to date once a millisecond.
    #[output]
    total: Out<u64>,
    sum: Var<u64>,
}

#[processes]
impl Timers {
    #[structure]
    fn build(self: &Rc<Self>, parts: &mut Parts) {
        for index in 0..u64::from(self.threads) {
            let (model, period) = (self.clone(), (1 + index % 7).micros());
            parts.thread(format!("timer[{index}]"), async move {
                loop {
                    delay(period).await;
                    model.sum.with(|sum| *sum += index + 1);
                }
            });
        }
    }

    #[thread]
    async fn report(&self) {
        let mut ticker = Ticker::every(1.millis());
        loop {
            ticker.next().await;
            next_delta().await;
            self.total.write(self.sum.get());
        }
    }
}

export!(Timers);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn the_total_counts_every_wait_that_has_ended() {
        let mut bench = Bench::<Timers>::with_params(&[("threads", "3")]);
        bench.run_for(1.millis());
        assert_eq!(bench.read(|model| &model.total), 1_000 + 2 * 500 + 3 * 333);
    }
}
