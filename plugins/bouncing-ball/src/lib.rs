//! The smallest model with a state event.

use tactus_sdk::prelude::*;

/// In m/s2.
const GRAVITY: f64 = 9.81;

/// The shortest flight, in seconds. An ideal ball would bounce without end in a finite time.
const LEAST_FLIGHT: f64 = 1e-7;

/// A ball that is dropped from rest. It stays down once a flight would take under 100 ns.
#[derive(Model)]
struct BouncingBall {
    /// The height above the floor.
    #[output(unit = "m")]
    h: Out<f64>,
    /// The speed upwards.
    #[output(unit = "m/s")]
    v: Out<f64>,
    /// How often the ball has hit the floor.
    #[output]
    bounces: Out<u64>,
    /// The height at the start.
    #[param(default = 1.0, min = 0.0, max = 1e9, unit = "m")]
    height: f64,
    /// The part of its speed that the ball keeps in a bounce.
    #[param(default = 0.7, min = 0.0, max = 1.0)]
    restitution: f64,
    #[var(start = self.height == 0.0)]
    is_resting: Var<bool>,
    count: Var<u64>,
}

#[derive(Clone, States)]
struct Flight {
    h: f64,
    v: f64,
}

#[processes]
impl BouncingBall {
    #[continuous]
    fn flight(&self) -> Ode<Self, Flight> {
        Ode::new(Flight { h: self.height, v: 0.0 }, Self::fall)
            .output(self.h, |_, _, x| x.h.max(0.0))
            .output(self.v, |_, _, x| x.v)
            .falling("floor", |_, _, x| x.h, Self::bounce)
    }

    fn fall(&self, _time: f64, x: &Flight) -> Flight {
        Flight { h: x.v, v: if self.is_resting.get() { 0.0 } else { -GRAVITY } }
    }

    fn bounce(&self, x: &mut Flight) {
        let rebound = -self.restitution * x.v;
        self.is_resting.set(2.0 * rebound / GRAVITY < LEAST_FLIGHT);
        *x = Flight { h: 0.0, v: if self.is_resting.get() { 0.0 } else { rebound } };
        self.count.set(self.count.get() + 1);
        self.bounces.write(self.count.get());
    }
}

export!(BouncingBall);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn a_ball_with_no_height_or_no_spring_lies_still() {
        for (key, value, bounces) in
            [("height", "0", 0), ("height", "1e-30", 1), ("restitution", "0", 1)]
        {
            let mut bench = Bench::<BouncingBall>::with_params(&[(key, value)]);
            bench.run_for(2.secs());
            assert_eq!((bench.read(|ball| &ball.h), bench.read(|ball| &ball.v)), (0.0, 0.0));
            assert_eq!(bench.read(|ball| &ball.bounces), bounces, "{key} = {value}");
        }
    }
}
