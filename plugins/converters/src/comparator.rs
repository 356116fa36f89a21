//! Converters between a level and a bit.

use tactus_sdk::prelude::*;

/// Tells whether its input is above a threshold.
///
/// A continuous input wakes it only once a communication step. So while the input heads for the
/// threshold, it looks again each time that half the way should be gone.
#[derive(Model)]
pub struct Comparator {
    /// The signal.
    #[input]
    input: In<f64>,
    /// The level to compare it with.
    #[input]
    threshold: In<f64>,
    /// Whether the signal is above.
    #[output]
    out: Out<bool>,
    /// The width of a band around the threshold, in which the output keeps its value.
    #[param(default = 0.0, min = 0.0)]
    hysteresis: f64,
    /// The least time between two looks, and so how late a smooth crossing is seen.
    #[param(default = "1us", min = "1ns")]
    resolution: Duration,
    /// The time of the last look, and the input's lead over the threshold then.
    last: Var<Option<(Duration, f64)>>,
}

#[processes]
impl Comparator {
    #[method(on = [input, threshold])]
    fn compare(&self) {
        let (lead, band) = (self.input.read() - self.threshold.read(), self.hysteresis / 2.0);
        let is_above = if self.out.read() { lead >= -band } else { lead > band };
        self.out.write(is_above);
        let way = if is_above { -band - lead } else { band - lead };
        let wait = match self.last.replace(Some((now(), lead))) {
            Some((then, before)) if then < now() && lead != before => {
                let seconds = way / (lead - before) * (now() - then).as_secs_f64();
                Duration::try_from_secs_f64(seconds / 2.0).ok()
            }
            Some((then, _)) if then < now() => None,
            // It takes a second look to tell where the input is heading.
            _ => Some(Duration::ZERO),
        };
        if let Some(wait) = wait {
            next_trigger(timeout(wait.max(self.resolution), any_of([self.input, self.threshold])));
        }
    }
}

/// Turns a bit into one of two levels, so that a pulse train can drive a continuous model.
#[derive(Model)]
pub struct Driver {
    /// The bit.
    #[input]
    input: In<bool>,
    /// Its level.
    #[output(start = self.low)]
    out: Out<f64>,
    /// The level for 0.
    #[param(default = 0.0)]
    low: f64,
    /// The level for 1.
    #[param(default = 5.0)]
    high: f64,
}

#[processes]
impl Driver {
    #[method(on = input)]
    fn drive(&self) {
        self.out.write(if self.input.read() { self.high } else { self.low });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn the_output_keeps_its_value_within_the_band() {
        let mut bench = Bench::<Comparator>::with_params(&[("hysteresis", "2")]);
        bench.write(|model| &model.threshold, 5.0);
        for (input, out) in [(5.9, false), (6.1, true), (4.1, true), (3.9, false), (5.0, false)] {
            bench.write(|model| &model.input, input);
            assert_eq!(bench.read(|model| &model.out), out, "{input}");
            bench.run_for(1.secs());
        }
    }
}
