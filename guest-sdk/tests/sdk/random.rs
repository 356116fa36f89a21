//! Random numbers: their streams and their distributions.

use crate::script::failure;
use tactus_sdk::Bench;
use tactus_sdk::prelude::*;

#[derive(Model)]
struct Dice {
    /// How often the first stream is used before the second.
    #[param(default = 0)]
    waste: u32,
    first: Random,
    second: Random,
    rolls: Var<[u64; 2]>,
}

#[processes]
impl Dice {
    #[method]
    fn roll(&self) {
        (0..self.waste).for_each(|_| _ = self.first.integer(..));
        self.rolls.set([self.first.integer(..), self.second.integer(..)]);
    }
}

fn rolls(waste: &str, seed: u64) -> [u64; 2] {
    Bench::<Dice>::with_seed(&[("waste", waste)], seed).inspect(|model| model.rolls.get())
}

#[test]
fn each_field_has_a_stream_that_follows_from_the_seed() {
    let [first, second] = rolls("0", 1);
    assert_eq!(rolls("0", 1), [first, second]);
    assert_ne!(first, second);
    assert!(rolls("0", 2).iter().all(|roll| ![first, second].contains(roll)));
    assert_eq!(rolls("5", 1)[1], second);
}

#[test]
fn a_stream_cannot_appear_from_nowhere_during_a_run() {
    assert!(failure(|parts| _ = parts.method("late", || _ = Random::default())).contains("fork"));
}

/// The Kolmogorov-Smirnov test, at a significance of 0.1%.
#[track_caller]
fn assert_follows(draw: impl Fn(&Random) -> f64, distribution: impl Fn(f64) -> f64) {
    const COUNT: f64 = 20_000.0;
    let random = Random::with_seed(7).fork();
    let mut samples: Vec<_> = (0..COUNT as u32).map(|_| draw(&random)).collect();
    samples.sort_by(f64::total_cmp);
    for (sample, rank) in samples.into_iter().zip(0..) {
        let distance = (distribution(sample) - f64::from(rank) / COUNT).abs();
        assert!(distance < 1.95 / COUNT.sqrt(), "{distance} at {sample}");
    }
}

#[test]
fn numbers_follow_their_distributions() {
    assert_follows(|random| random.uniform(-2.0..6.0), |x| (x + 2.0) / 8.0);
    assert_follows(|random| random.integer(1000..3000) as f64, |x| (x - 1000.0) / 2000.0);
    assert_follows(|random| random.exponential(3.0), |x| 1.0 - (-x / 3.0).exp());
    assert_follows(|random| random.weibull(2.0, 1.5), |x| 1.0 - (-(x / 2.0).powf(1.5)).exp());
    // The density, integrated by the midpoint rule.
    let normal = |z: f64| {
        let heights =
            (0..50).map(|step| (-(z * (f64::from(step) + 0.5) / 50.0).powi(2) / 2.0).exp());
        0.5 + heights.sum::<f64>() * z / 50.0 / std::f64::consts::TAU.sqrt()
    };
    assert_follows(|random| random.normal(5.0, 2.0), |x| normal((x - 5.0) / 2.0));
}

#[test]
fn a_chance_comes_as_often_as_it_should() {
    let random = Random::with_seed(7);
    let hits = |probability| (0..10_000).filter(|_| random.chance(probability)).count();
    assert_eq!([hits(0.0), hits(1.0)], [0, 10_000]);
    assert!(hits(0.25).abs_diff(2500) < 150);
}
