//! A delta-sigma modulator of any order up to 8, and a source for it.

use std::f64::consts::TAU;
use tactus_sdk::prelude::*;

/// Turns a value into a stream of bits whose mean follows it, and whose noise is at high frequencies.
#[derive(Model)]
struct Modulator {
    /// How many integrators there are.
    #[param(default = 2, min = 1, max = 8)]
    order: u32,
    /// The clock's period.
    #[param(default = "1ms")]
    period: Period,
    /// The value, with full scale at 1. Orders above 2 are stable up to about half of that.
    #[input]
    level: In<f64>,
    /// While it is low, the integrators are held at 0.
    #[input(start = true)]
    reset_n: In<bool>,
    /// High stands for 1, and low for -1.
    #[output]
    bit: Out<bool>,
    #[clock(period = self.period)]
    clock: Clock,
    /// Each integrator's sum, and the weight of the output that is fed back to it.
    #[var(start = feedback(self.order).map(|weight| (0.0, weight)).collect())]
    stages: Var<Vec<(f64, f64)>>,
}

/// The weights put all poles of the noise transfer function at one point, where its gain peaks at
/// 1.5 (Lee's rule). They are the terms of (w + q)^order, with w = z - 1 and q = 1 - pole.
fn feedback(order: u32) -> impl Iterator<Item = f64> {
    let n = f64::from(order);
    let q = 2.0 - 2.0 / 1.5f64.powf(n.recip());
    (0..order).map(f64::from).scan(q.powf(n), move |term, k| {
        Some(std::mem::replace(term, *term * (n - k) / (k + 1.0) / q))
    })
}

#[processes]
impl Modulator {
    #[method(on = clock.rising(), initialize = false)]
    fn step(&self) {
        self.stages.with(|stages| {
            let high = self.reset_n.read() && stages[stages.len() - 1].0 >= 0.0;
            let fed_back = if high { 1.0 } else { -1.0 };
            let mut input = stages[0].1 * self.level.read();
            for (sum, weight) in stages {
                let next =
                    if self.reset_n.read() { *sum + input - *weight * fed_back } else { 0.0 };
                input = std::mem::replace(sum, next);
            }
            self.bit.write(high);
        });
    }
}

/// A sampled sine wave, whose phase runs on smoothly when its frequency changes.
#[derive(Model)]
struct Sine {
    /// The time from one sample to the next.
    #[param(default = "1ms")]
    period: Period,
    /// The peak value.
    #[input(start = 0.5)]
    amplitude: In<f64>,
    /// The frequency.
    #[input(start = 2.0, unit = "Hz")]
    frequency: In<f64>,
    /// The wave.
    #[output]
    level: Out<f64>,
}

#[processes]
impl Sine {
    #[thread]
    async fn sample(&self) {
        let (mut ticker, mut turns) = (Ticker::every(self.period), 0.0f64);
        loop {
            self.level.write(self.amplitude.read() * (TAU * turns).sin());
            turns = (turns + self.frequency.read() * self.period.as_secs_f64()).fract();
            ticker.next().await;
        }
    }
}

export!(Modulator, Sine);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    const COUNT: u32 = 16_384;

    /// The power in the lowest 64 frequency bins of the stream for a sine in bin 5, in decibels.
    fn signal_and_noise(order: u32) -> (f64, f64) {
        let mut bench = Bench::<Modulator>::with_params(&[("order", &order.to_string())]);
        let mut bins = [(0.0, 0.0); 64];
        for index in 0..2 * COUNT {
            let angle = TAU * f64::from(index) / f64::from(COUNT);
            bench.write(|model| &model.level, 0.5 * (5.0 * angle).sin());
            bench.run_for(1.millis());
            let sign = if bench.read(|model| &model.bit) { 1.0 } else { -1.0 };
            let windowed = sign * (1.0 - angle.cos()) * 2.0 / f64::from(COUNT);
            for ((real, imaginary), bin) in bins.iter_mut().zip(0..).filter(|_| index >= COUNT) {
                *real += windowed * (angle * f64::from(bin)).cos();
                *imaginary += windowed * (angle * f64::from(bin)).sin();
            }
        }
        let power = bins.map(|(real, imaginary): (f64, f64)| real * real + imaginary * imaginary);
        let noise: f64 = power[..4].iter().chain(&power[7..]).sum();
        (10.0 * power[5].log10(), 10.0 * noise.log10())
    }

    #[test]
    fn the_signal_passes_and_each_order_up_to_four_leaves_less_noise() {
        let mut before = -40.0;
        for order in 1..=8 {
            let (signal, noise) = signal_and_noise(order);
            assert!((signal + 6.02).abs() < 0.1, "order {order}: {signal} dB");
            assert!(noise < before, "order {order}: {noise} dB");
            before = if order < 4 { noise - 6.0 } else { before };
        }
    }

    #[test]
    fn a_reset_starts_the_stream_again() {
        let mut bench = Bench::<Modulator>::new();
        bench.write(|model| &model.level, 0.3);
        let streams = [(); 2].map(|()| {
            bench.write(|model| &model.reset_n, false);
            bench.run_for(1.millis());
            bench.write(|model| &model.reset_n, true);
            [(); 101].map(|()| {
                bench.run_for(1.millis());
                bench.read(|model| &model.bit)
            })
        });
        assert_eq!(streams[0], streams[1]);
        assert!((63..=68).contains(&streams[0].iter().filter(|&&high| high).count()));
    }
}
