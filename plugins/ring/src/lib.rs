//! A ring of clocked stages, whose length is a parameter.

mod stage;

use stage::Stage;
use tactus_sdk::prelude::*;

/// A ring of 32-bit stages, each of which scrambles its value into the next once a microsecond.
#[derive(Model)]
struct Ring {
    /// How many stages there are.
    #[param(default = 16, min = 1, max = 1_000_000)]
    stages: u32,
    /// The value of stage 0.
    #[output]
    tap: Out<u32>,
    #[clock(period = "1us")]
    clock: Clock,
}

#[processes]
impl Ring {
    #[structure]
    fn build(&self, parts: &mut Parts) {
        let mut d = self.tap.input();
        for index in 0..self.stages {
            let q = match index + 1 {
                next if next == self.stages => self.tap,
                next => parts.signal(format!("q[{next}]"), 0).output(),
            };
            let clock = self.clock.input();
            parts.add(format!("stage[{index}]"), Wiring::<Stage> { index, clock, d, q });
            d = q.input();
        }
    }
}

export!(Ring);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn the_tap_follows_the_recurrence() {
        for stages in [1, 2, 16] {
            let mut bench = Bench::<Ring>::with_params(&[("stages", &stages.to_string())]);
            let mut q = vec![0u32; stages];
            for _ in 0..50 {
                for (value, index) in q.iter_mut().zip(0..) {
                    *value = value.wrapping_mul(1_664_525).wrapping_add(1_013_904_223 + index);
                }
                q.rotate_right(1);
                assert_eq!(bench.read(|model| &model.tap), q[0]);
                bench.run_for(1.micros());
            }
        }
    }
}
