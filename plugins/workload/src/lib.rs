//! Load for a processor, to stand in for software that is not modelled.

use tactus_sdk::prelude::*;

/// One periodic task that only takes time.
#[derive(Model)]
struct Workload {
    /// The time from one release to the next, which is also the deadline.
    #[param(default = "10ms")]
    period: Period,
    /// The time of the first release.
    #[param(default = "0s")]
    offset: Duration,
    /// The processor time of each job.
    #[param(default = "1ms")]
    execution: Duration,
    /// 0 is the highest.
    #[param(default = 0)]
    priority: u32,
}

#[processes]
impl Workload {
    #[task(
        period = self.period,
        offset = self.offset,
        priority = self.priority,
        execution = self.execution
    )]
    async fn work(&self) {
        execute(self.execution).await;
    }
}

export!(Workload);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn jobs_miss_only_when_they_take_longer_than_the_period() {
        for (execution, misses) in [("10ms", 0), ("10.001ms", 9)] {
            let params = [("execution", execution), ("offset", "5ms")];
            let mut bench = Bench::<Workload>::with_params(&params);
            bench.run_for(100.millis());
            assert_eq!(bench.deadline_misses(), misses);
        }
    }
}
