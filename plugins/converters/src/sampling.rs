//! Converters that sample, and that quantise.

use tactus_sdk::prelude::*;

/// Samples its input at time 0 and once a period, and holds that value.
#[derive(Model)]
pub struct SampleHold {
    /// The signal.
    #[input]
    input: In<f64>,
    /// The last sample.
    #[output]
    out: Out<f64>,
    /// Happens with each sample, also one that equals the last.
    #[output]
    sampled: Event,
    /// The time from one sample to the next.
    #[param(default = "1ms")]
    period: Period,
}

#[processes]
impl SampleHold {
    #[thread]
    async fn sample(&self) {
        let mut ticker = Ticker::every(self.period);
        loop {
            self.out.write(self.input.read());
            self.sampled.notify();
            ticker.next().await;
        }
    }
}

/// An analog-to-digital converter. It samples at time 0 and once a period.
#[derive(Model)]
pub struct Adc {
    /// The signal.
    #[input]
    input: In<f64>,
    /// The nearest code. An input outside the range gives the first or the last.
    #[output]
    code: Out<u32>,
    /// Happens when a conversion is complete.
    #[output]
    ready: Event,
    /// The time from one sample to the next.
    #[param(default = "1ms")]
    period: Period,
    /// The time from a sample to its code, which is less than the period.
    #[param(default = "0s")]
    conversion_time: Duration,
    /// The width of a code.
    #[param(default = 12, min = 1, max = 32)]
    bits: u32,
    /// The value of code 0.
    #[param(default = 0.0)]
    low: f64,
    /// The end of the range, one step above the value of the last code.
    #[param(default = 5.0)]
    high: f64,
}

#[processes]
impl Adc {
    #[structure]
    fn check(&self, _: &mut Parts) {
        step(self.low, self.high, self.bits);
        let (numerator, denominator) = self.period.ratio();
        if self.conversion_time >= (numerator / denominator).nanos() {
            fail!("`conversion_time` is a period or more; shorten it, or lengthen `period`");
        }
    }

    #[thread]
    async fn convert(&self) {
        let (step, mut ticker) = (step(self.low, self.high, self.bits), Ticker::every(self.period));
        loop {
            let steps = ((self.input.read() - self.low) / step).round();
            if steps.is_nan() {
                fail!("the input is NaN, which has no code; check what drives it");
            }
            if !self.conversion_time.is_zero() {
                delay(self.conversion_time).await;
            }
            self.code.write((steps as u32).min(last_code(self.bits)));
            self.ready.notify();
            ticker.next().await;
        }
    }
}

/// A digital-to-analog converter.
#[derive(Model)]
pub struct Dac {
    /// The code. One above the last counts as the last.
    #[input]
    code: In<u32>,
    /// Its value.
    #[output(start = self.low)]
    out: Out<f64>,
    /// The width of a code.
    #[param(default = 12, min = 1, max = 32)]
    bits: u32,
    /// The value of code 0.
    #[param(default = 0.0)]
    low: f64,
    /// The end of the range, one step above the value of the last code.
    #[param(default = 5.0)]
    high: f64,
}

#[processes]
impl Dac {
    #[structure]
    fn check(&self, _: &mut Parts) {
        step(self.low, self.high, self.bits);
    }

    #[method(on = code)]
    fn convert(&self) {
        let code = self.code.read().min(last_code(self.bits));
        self.out.write(self.low + f64::from(code) * step(self.low, self.high, self.bits));
    }
}

fn last_code(bits: u32) -> u32 {
    u32::MAX >> (32 - bits)
}

/// The difference between the values of two neighbouring codes.
fn step(low: f64, high: f64, bits: u32) -> f64 {
    let step = (high - low) / (1u64 << bits) as f64;
    if !(step > 0.0 && step.is_finite()) {
        fail!("the range is {low} to {high}; give a finite `high` that is above `low`");
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn a_sample_holds_for_its_period() {
        let mut bench = Bench::<SampleHold>::new();
        bench.run_for(500.micros());
        bench.write(|model| &model.input, 3.0);
        bench.run_for(499.micros());
        assert_eq!(bench.read(|model| &model.out), 0.0);
        bench.run_for(1.micros());
        assert_eq!(bench.read(|model| &model.out), 3.0);
        assert_eq!(bench.notifications(|model| &model.sampled), 2);
    }

    #[test]
    fn a_code_is_the_nearest_one_and_comes_after_the_conversion_time() {
        let range = [("bits", "3"), ("low", "-4"), ("high", "4")];
        let cases = [(-9.0, 0), (-3.6, 0), (-3.4, 1), (0.0, 4), (3.9, 7), (f64::INFINITY, 7)];
        for (input, code) in cases {
            let mut adc =
                Bench::<Adc>::with_params(&[&range[..], &[("conversion_time", "2us")]].concat());
            adc.write(|model| &model.input, input);
            adc.run_for(1.micros());
            adc.write(|model| &model.input, 1.0);
            assert_eq!(adc.notifications(|model| &model.ready), 0);
            adc.run_for(1.micros());
            assert_eq!(adc.read(|model| &model.code), code, "{input}");
            assert_eq!(adc.notifications(|model| &model.ready), 1);
        }
        let mut dac = Bench::<Dac>::with_params(&range);
        for (code, value) in [(0, -4.0), (5, 1.0), (7, 3.0), (99, 3.0)] {
            dac.write(|model| &model.code, code);
            assert_eq!(dac.read(|model| &model.out), value);
        }
    }

    #[test]
    fn nan_has_no_code() {
        let mut adc = Bench::<Adc>::with_params(&[("bits", "32")]);
        adc.write(|model| &model.input, f64::NAN);
        assert!(adc.try_run_for(1.millis()).unwrap_err().contains("NaN"));
    }

    #[test]
    #[should_panic(expected = "above `low`")]
    fn an_empty_range_is_refused() {
        Bench::<Dac>::with_params(&[("high", "0")]);
    }
}
