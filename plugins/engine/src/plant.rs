//! The engine: throttle, manifold, compression, combustion and load.

use std::f64::consts::PI;
use tactus_sdk::prelude::*;

const AIR_FUEL_RATIO: f64 = 14.6;
/// In degrees.
const SPARK_ADVANCE: f64 = 15.0;
/// In kg m2.
const INERTIA: f64 = 0.14;
/// The air in a cylinder at the start, in g.
const FIRST_CHARGE: f64 = 0.152;

/// A four-cylinder petrol engine. It starts in equilibrium at 2,000 rpm.
#[derive(Model)]
pub struct Engine {
    /// The angle of the throttle, which stops at 0 and 90.
    #[input(unit = "deg", start = 8.973, min = 0.0, max = 90.0)]
    pub throttle: In<f64>,
    /// The torque that the load takes.
    #[input(unit = "N.m", start = 25.0)]
    pub load: In<f64>,
    /// The speed of the crankshaft.
    #[output(unit = "rpm")]
    pub rpm: Out<f64>,
    /// The pressure in the intake manifold.
    #[output(unit = "bar")]
    pub pressure: Out<f64>,
    /// The torque from combustion.
    #[output(unit = "N.m")]
    pub torque: Out<f64>,
    /// Happens at each half turn of the crankshaft.
    #[output]
    pub crank: Event,
    /// `explicit`, `stiff`, or a fixed step such as `1ms`.
    #[param(default = "explicit")]
    pub solver: String,
    /// The relative error of a step.
    #[param(default = 1e-8, min = 1e-13, max = 0.1)]
    pub tolerance: f64,
    /// How often the outputs wake what waits for them.
    #[param(default = "10ms")]
    pub communication_step: Period,
    /// The air in the cylinder that is compressing, and in the one that is firing.
    #[var(start = FIRST_CHARGE)]
    compressed: Var<f64>,
    #[var(start = FIRST_CHARGE)]
    firing: Var<f64>,
}

#[derive(Clone, States)]
struct Motion {
    /// In bar.
    pressure: f64,
    /// In rad/s.
    speed: f64,
    /// The crank angle and the air taken in, both since the last half turn.
    angle: f64,
    intake: f64,
}

#[processes]
impl Engine {
    #[continuous]
    fn motion(&self) -> Ode<Self, Motion> {
        Ode::new(Motion { pressure: 0.543, speed: 209.48, angle: 0.0, intake: 0.0 }, Self::rates)
            .reads([self.throttle, self.load])
            .output(self.rpm, |_, _, x| x.speed * (30.0 / PI))
            .output(self.pressure, |_, _, x| x.pressure)
            .output(self.torque, |engine, _, x| torque(engine.firing.get(), x.speed))
            .rising("half turn", |_, _, x| x.angle - PI, Self::compress)
            .falling("stall", |_, _, x| x.speed, Self::stall)
            .method(self.solver.parse().unwrap_or_else(|problem| fail!("{problem}")))
            .tolerance(self.tolerance, self.tolerance / 100.0)
            .communication_step(self.communication_step)
    }

    fn rates(&self, _time: f64, &Motion { pressure: p, speed: n, .. }: &Motion) -> Motion {
        let outflow = -0.366 + n * p * (0.08979 - 0.0337 * p + 0.0001 * n);
        Motion {
            pressure: 0.41328 * (inflow(self.throttle.read().clamp(0.0, 90.0), p) - outflow),
            speed: (torque(self.firing.get(), n) - self.load.read()) / INERTIA,
            angle: n,
            intake: outflow,
        }
    }

    fn compress(&self, x: &mut Motion) {
        self.firing.set(self.compressed.replace(x.intake));
        (x.angle, x.intake) = (0.0, 0.0);
        self.crank.notify();
    }

    /// The equations do not hold for an engine that turns backwards.
    fn stall(&self, _: &mut Motion) {
        fail!("the engine has stalled; lower the load, or open the throttle");
    }
}

/// The air that passes the throttle, in g/s. Below half an atmosphere the flow is sonic.
fn inflow(angle: f64, pressure: f64) -> f64 {
    let ratio = if pressure > 1.0 { 1.0 / pressure } else { pressure };
    let share = if ratio < 0.5 { 1.0 } else { 2.0 * (ratio - ratio * ratio).sqrt() };
    let open = 2.821 + angle * (-0.05231 + angle * (0.10299 - 0.00063 * angle));
    open * share.copysign(1.0 - pressure)
}

fn torque(charge: f64, speed: f64) -> f64 {
    let (ratio, spark) = (AIR_FUEL_RATIO, SPARK_ADVANCE);
    let base = -181.3 + ratio * (21.91 - 0.85 * ratio) + spark * (0.26 - 0.0028 * spark);
    base + charge * (379.36 + spark * (2.55 - 0.05 * spark))
        + speed * (0.027 + 0.00048 * spark - 0.000107 * speed)
}
