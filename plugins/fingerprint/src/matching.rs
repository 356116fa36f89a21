//! Stage 5: how alike two sets of minutiae are, wherever and however the finger was placed.
//!
//! Each pair of minutiae, one from each set, suggests an alignment. The pairs that roughly agree
//! with it refine it by least squares, and those that then agree closely make the score.

use crate::minutiae::Minutia;

/// The cosine of the greatest turn between two prints, 60 degrees.
const MAX_TURN: f32 = 0.5;
/// The cosine of the greatest angle between the directions of a pair, 25 degrees.
const MAX_ANGLE: f32 = 0.906;
/// How far apart a pair may be once the prints are aligned, in pixels.
const CLOSE: f32 = 9.0;
/// A print with fewer minutiae is scored as if it had this many, since few agree by chance.
const ENOUGH: usize = 20;

/// A point, or a turn, as a complex number.
#[derive(Clone, Copy, Default)]
struct Vector(f32, f32);

impl Vector {
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }

    fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }

    fn scaled(self, factor: f32) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    fn dot(self, other: Self) -> f32 {
        self.0 * other.0 + self.1 * other.1
    }

    fn turned(self, turn: Self) -> Self {
        Self(self.0 * turn.0 - self.1 * turn.1, self.0 * turn.1 + self.1 * turn.0)
    }

    /// The turn from this to `other`, times both lengths.
    fn turn_to(self, other: Self) -> Self {
        other.turned(Self(self.0, -self.1))
    }

    fn unit(self) -> Self {
        self.scaled(1.0 / self.dot(self).sqrt().max(1e-6))
    }
}

#[derive(Clone, Copy)]
struct Mark {
    place: Vector,
    direction: Vector,
}

/// Lays the probe's point `from` on the template's point `to`, and turns the probe about it.
#[derive(Clone, Copy)]
struct Alignment {
    from: Vector,
    to: Vector,
    turn: Vector,
}

/// From 0 to 1: the share of the probe's minutiae that find a partner, times the template's share.
/// `spend` is awaited with the number of comparisons that each step stands for.
pub async fn score(probe: &[Minutia], template: &[Minutia], spend: impl AsyncFn(usize)) -> f64 {
    let mark = |it: &Minutia| Mark {
        place: Vector(it.x as f32, it.y as f32),
        direction: Vector(it.dx as f32, it.dy as f32).unit(),
    };
    let [probe, template] = [probe, template].map(|set| set.iter().map(mark).collect::<Vec<_>>());
    let mut best = 0;
    for anchor in &probe {
        let counts = template.iter().map(|partner| agreeing(&probe, &template, anchor, partner));
        best = counts.fold(best, usize::max);
        spend(probe.len() * template.len() * template.len()).await;
    }
    (best * best) as f64 / (probe.len().max(ENOUGH) * template.len().max(ENOUGH)) as f64
}

fn agreeing(probe: &[Mark], template: &[Mark], anchor: &Mark, partner: &Mark) -> usize {
    let turn = anchor.direction.turn_to(partner.direction);
    if turn.0 < MAX_TURN {
        return 0;
    }
    let mut alignment = Alignment { from: anchor.place, to: partner.place, turn };
    // One minutia's direction is a poor guide to the turn, so at first far pairs get more slack.
    for slack in [0.15, 0.03] {
        let pairs = pair_up(probe, template, alignment, slack);
        if pairs.len() < 4 {
            return pairs.len().min(1);
        }
        alignment = fit(&pairs);
    }
    pair_up(probe, template, alignment, 0.0).len()
}

/// Gives each of the probe's minutiae its nearest free partner, if it has one.
fn pair_up(probe: &[Mark], template: &[Mark], by: Alignment, slack: f32) -> Vec<(Vector, Vector)> {
    let (mut pairs, mut taken) = (Vec::new(), 0u128);
    for mark in probe {
        let arm = mark.place.minus(by.from);
        let (place, direction) = (arm.turned(by.turn).plus(by.to), mark.direction.turned(by.turn));
        let (mut nearest, mut limit) = (None, (CLOSE + slack * arm.dot(arm).sqrt()).powi(2));
        for (index, other) in template.iter().enumerate() {
            let gap = other.place.minus(place);
            if gap.dot(gap) < limit
                && direction.dot(other.direction) > MAX_ANGLE
                && taken >> index & 1 == 0
            {
                (nearest, limit) = (Some(index), gap.dot(gap));
            }
        }
        if let Some(index) = nearest {
            taken |= 1 << index;
            pairs.push((mark.place, template[index].place));
        }
    }
    pairs
}

fn fit(pairs: &[(Vector, Vector)]) -> Alignment {
    let mean = |part: &dyn Fn(&(Vector, Vector)) -> Vector| {
        pairs
            .iter()
            .map(part)
            .fold(Vector::default(), Vector::plus)
            .scaled(1.0 / pairs.len() as f32)
    };
    let (from, to) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
    Alignment { from, to, turn: mean(&|(a, b)| a.minus(from).turn_to(b.minus(to))).unit() }
}
