//! A pulse-width modulator, for driving a pin.

use tactus_sdk::prelude::*;

/// A square wave that rises at the start of each period.
#[derive(Model)]
struct Pwm {
    /// The share of a period spent high, from 0 to 1. It is read as each period starts.
    #[input(start = 0.5, min = 0.0, max = 1.0)]
    duty: In<f64>,
    /// The wave.
    #[output]
    out: Out<bool>,
    /// The time from one rising edge to the next.
    #[param(default = "1ms")]
    period: Period,
}

#[processes]
impl Pwm {
    #[thread]
    async fn modulate(&self) {
        let mut grid = self.period.grid(0);
        loop {
            let start = grid.instant();
            let end = grid.advance();
            // The cast makes 0 of a duty that is negative or not a number.
            let high = ((end - start) as f64 * self.duty.read()).round() as u64;
            self.out.write(high > 0);
            if (1..end - start).contains(&high) {
                delay(high.nanos()).await;
                self.out.write(false);
            }
            until(end.nanos()).await;
        }
    }
}

export!(Pwm);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn each_period_is_high_for_its_duty() {
        for (duty, expected) in [(0.3, 3), (0.0, 0), (1.0, 10), (-1.0, 0), (7.0, 10), (f64::NAN, 0)]
        {
            let mut bench = Bench::<Pwm>::with_params(&[("period", "100kHz")]);
            bench.write(|model| &model.duty, duty);
            bench.run_for(10.micros());
            for step in 0..30 {
                assert_eq!(bench.read(|model| &model.out), step % 10 < expected, "{duty} {step}");
                bench.run_for(1.micros());
            }
        }
    }
}
