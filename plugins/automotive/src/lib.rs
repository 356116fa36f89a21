//! The software of an engine control unit, as Kramer, Ziegenbein and Hamann characterise it
//! (WATERS 2015): nine periodic tasks that call 425 runnables.

use tactus_sdk::prelude::*;

/// A task's period in ms, its runnables, and the least, mean and greatest time of one in ns.
const TASKS: [(u64, u32, [u64; 3]); 9] = [
    (1, 15, [340, 5_000, 30_110]),
    (2, 10, [320, 4_200, 40_690]),
    (5, 10, [360, 11_040, 83_380]),
    (10, 125, [210, 10_090, 309_870]),
    (20, 125, [250, 8_740, 291_420]),
    (50, 15, [290, 17_560, 92_980]),
    (100, 100, [210, 10_530, 420_430]),
    (200, 5, [220, 2_560, 21_950]),
    (1000, 20, [370, 430, 460]),
];

/// Nine tasks with periods from 1 ms to 1 s and rate-monotonic priorities. Each runnable is one
/// segment with a random execution time.
#[derive(Model)]
struct Automotive {
    /// Multiplies the number of runnables. Each 1 is 425 runnables, and about 32% of a core.
    #[param(default = 1, min = 1, max = 1000)]
    scale: u32,
    random: Random,
}

#[processes]
impl Automotive {
    #[structure]
    fn tasks(&self, parts: &mut Parts) {
        for ((period, runnables, times), priority) in TASKS.into_iter().zip(0..) {
            let (runnables, [least, mean, greatest]) =
                (runnables * self.scale, times.map(Duration::from_nanos));
            // A stream for each task keeps its times the same whatever the schedule.
            let random = std::rc::Rc::new(self.random.fork());
            let job = move || {
                let random = random.clone();
                async move {
                    for _ in 0..runnables {
                        execute(random.skewed_time(least..=greatest, mean)).await;
                    }
                }
            };
            let task = parts.task(format!("every_{period}ms"), job);
            task.period(period.millis()).priority(priority).execution(mean * runnables);
        }
    }
}

export!(Automotive);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn one_core_bears_twice_the_runnables_but_not_four_times() {
        let misses = |scale| {
            let mut bench = Bench::<Automotive>::with_params(&[("scale", scale)]);
            bench.run_for(200.millis());
            bench.deadline_misses()
        };
        assert_eq!(misses("2"), 0);
        assert!(misses("4") > 0);
    }
}
