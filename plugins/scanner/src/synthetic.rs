//! Synthetic fingerprints. No real finger is involved.
//!
//! A finger's ridges are the cosine of a phase: a smooth part shaped as a whorl, a loop or an arch,
//! plus a spiral at each minutia. An impression shifts, turns and stretches that pattern, and adds
//! uneven pressure, creases and noise.

use std::f64::consts::{PI, TAU};
use tactus_sdk::Random;

pub const WIDTH: usize = 256;
pub const HEIGHT: usize = 288;

/// Ridges are about this many pixels apart at 500 dpi.
const PERIOD: std::ops::Range<f64> = 8.4..9.8;

type Point = (f64, f64);

/// What is the same in every impression.
struct Finger {
    period: f64,
    core: Point,
    /// Ridges circle a line that runs this far down from the core: hardly at all for a whorl.
    tail: f64,
    is_arch: bool,
    lean: f64,
    squash: f64,
    /// Each with its sense, 1 or -1.
    minutiae: Vec<(Point, f64)>,
}

impl Finger {
    fn new(number: u32) -> Self {
        let random = Random::with_seed(number.into());
        let point = |x: f64, y: f64| (random.uniform(-x..x), random.uniform(-y..y));
        let mut minutiae: Vec<(Point, f64)> = Vec::new();
        for _ in 0..90 {
            let (x, y) = point(150.0, 165.0);
            if minutiae.iter().all(|((u, v), _)| (x - u).hypot(y - v) > 22.0) {
                minutiae.push(((x, y), if random.chance(0.5) { 1.0 } else { -1.0 }));
            }
        }
        Self {
            period: random.uniform(PERIOD),
            core: point(20.0, 30.0),
            tail: if random.chance(0.35) { random.uniform(0.0..25.0) } else { 400.0 },
            is_arch: random.chance(0.12),
            lean: random.uniform(-0.5..0.5),
            squash: random.uniform(0.9..1.0),
            minutiae,
        }
    }

    /// The smooth part of the phase.
    fn phase(&self, (x, y): Point) -> f64 {
        let (across, down) = (x - self.core.0, y - self.core.1);
        let distance = if self.is_arch {
            down + 70.0 / (1.0 + (across / 90.0).powi(2))
        } else {
            let bent = across - self.lean * down.max(0.0).powi(2) / (down.abs() + 80.0);
            let beyond = self.squash * (down - down.clamp(0.0, self.tail));
            (bent * bent + beyond * beyond).sqrt()
        };
        TAU * distance / self.period
    }

    /// For each point, 1 on a ridge and -1 in a valley.
    #[cfg_attr(target_arch = "wasm32", target_feature(enable = "simd128"))]
    fn ridges(&self, points: &[Point]) -> impl Iterator<Item = f64> {
        let (xs, ys): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
        // A start this small keeps the products below in range.
        let scale = 128f64.powi(-(self.minutiae.len() as i32));
        let starts = points.iter().map(|&point| self.phase(point).sin_cos());
        let (mut ims, mut res): (Vec<_>, Vec<_>) =
            starts.map(|(sin, cos)| (scale * sin, scale * cos)).unzip();
        // Multiplying complex numbers adds their angles, which saves an arctangent a minutia. The
        // inner loop is over points, so that it takes two at a time.
        for ((u, v), sense) in &self.minutiae {
            for (((x, y), re), im) in xs.iter().zip(&ys).zip(&mut res).zip(&mut ims) {
                let (a, b) = (x - u + 1e-9, sense * (y - v));
                (*re, *im) = (*re * a - *im * b, *re * b + *im * a);
            }
        }
        res.into_iter().zip(ims).map(|(re, im)| re / (re * re + im * im).sqrt())
    }
}

/// A slow wave across the image.
struct Wave(Point, f64);

impl Wave {
    fn new(random: &Random) -> Self {
        let (angle, length) = (random.uniform(0.0..TAU), random.uniform(150.0..300.0));
        Self((TAU * angle.cos() / length, TAU * angle.sin() / length), random.uniform(0.0..TAU))
    }

    fn at(&self, (x, y): Point) -> f64 {
        (self.0.0 * x + self.0.1 * y + self.1).sin()
    }
}

/// One touch of a finger on the scanner.
pub struct Impression {
    finger: Finger,
    shift: Point,
    /// The sine and the cosine.
    turn: Point,
    /// Stretch in x and in y, and pressure.
    waves: [Wave; 3],
    /// Pale lines, each a unit normal and a distance from the centre.
    creases: [(Point, f64); 2],
    noise: f64,
    random: Random,
}

impl Impression {
    /// It is shifted by up to 20 pixels each way, and turned by up to 20 degrees. `noise` is the
    /// standard deviation of each pixel, in grey levels; ridges have an amplitude of 40 to 80.
    pub fn new(finger: u32, noise: f64, random: Random) -> Self {
        let crease = || (random.uniform(0.0..PI).sin_cos(), random.uniform(-150.0..150.0));
        Self {
            finger: Finger::new(finger),
            shift: (random.uniform(-20.0..20.0), random.uniform(-20.0..20.0)),
            turn: random.uniform(-20.0..20.0f64).to_radians().sin_cos(),
            waves: [(); 3].map(|()| Wave::new(&random)),
            creases: [crease(), crease()],
            noise,
            random,
        }
    }

    /// Draws a row. Each is asked for once, from the top.
    pub fn row(&self, row: usize, pixels: &mut [u8]) {
        let y = row as f64 - HEIGHT as f64 / 2.0;
        let (sin, cos) = self.turn;
        let (mut inked, mut points) = (Vec::with_capacity(WIDTH), Vec::with_capacity(WIDTH));
        for column in 0..WIDTH {
            let x = column as f64 - WIDTH as f64 / 2.0;
            let oval = (x / 122.0).powi(2) + (y / 140.0).powi(2);
            let is_creased = self.creases.iter().any(|((a, b), c)| (a * x + b * y - c).abs() < 1.2);
            if oval < 1.0 && !is_creased {
                let [along, down, pressure] = self.waves.each_ref().map(|wave| wave.at((x, y)));
                let (u, v) = (x - self.shift.0 + 2.0 * along, y - self.shift.1 + 2.0 * down);
                points.push((cos * u + sin * v, cos * v - sin * u));
                inked.push((column, (12.0 * (1.0 - oval)).min(1.0) * (60.0 + 20.0 * pressure)));
            }
        }
        let mut greys = [215.0; WIDTH];
        for ((column, amplitude), ridge) in inked.into_iter().zip(self.finger.ridges(&points)) {
            greys[column] -= amplitude * (1.0 + ridge);
        }
        for (pixel, grey) in pixels.iter_mut().zip(greys) {
            // The sum of three even spreads is close to normal, and far cheaper.
            let bits = self.random.integer(..);
            let sum: f64 = [0, 16, 32].map(|shift| f64::from((bits >> shift) as u16)).iter().sum();
            *pixel = (grey + self.noise * (sum / 32_768.0 - 3.0)) as u8;
        }
    }
}
