//! The plant: engine, torque converter, gearbox and vehicle.

use crate::tables;
use std::f64::consts::TAU;
use tactus_sdk::prelude::*;

const GEAR_RATIOS: [f64; 4] = [2.393, 1.450, 1.000, 0.677];
const FINAL_DRIVE: f64 = 3.23;
/// In lb ft per rpm/s.
const ENGINE_INERTIA: f64 = 0.02199;
const VEHICLE_INERTIA: f64 = 12.094;
const IDLE: f64 = 600.0;
const RED_LINE: f64 = 6000.0;
/// For a wheel with a radius of 1 ft.
const MPH_PER_RPM: f64 = TAU * 60.0 / 5280.0;

/// A car with a torque converter and four gears. It starts at rest.
#[derive(Model)]
pub struct Car {
    /// How far the throttle is open, from 0 to 100.
    #[input(unit = "%", min = 0.0, max = 100.0)]
    throttle: In<f64>,
    /// The brakes' torque, 0 or more.
    #[input(unit = "lbf.ft", min = 0.0)]
    brake: In<f64>,
    /// From 1 to 4.
    #[input(start = 1, min = 1, max = 4)]
    gear: In<u8>,
    /// The engine's speed, which stays from 600 to 6,000.
    #[output(unit = "rpm")]
    rpm: Out<f64>,
    /// The car's speed.
    #[output(unit = "mph")]
    speed: Out<f64>,
}

/// Both in rpm.
#[derive(Clone, States)]
struct Speeds {
    engine: f64,
    wheels: f64,
}

#[processes]
impl Car {
    #[continuous]
    fn motion(&self) -> Ode<Self, Speeds> {
        Ode::new(Speeds { engine: 1000.0, wheels: 0.0 }, Self::rates)
            .output(self.rpm, |_, _, x| x.engine)
            .output(self.speed, |_, _, x| x.wheels * MPH_PER_RPM)
            .falling("idle", |_, _, x| x.engine - IDLE, |_, x| x.engine = IDLE)
            .rising("red line", |_, _, x| x.engine - RED_LINE, |_, x| x.engine = RED_LINE)
            .falling("standstill", |_, _, x| x.wheels, |_, x| x.wheels = 0.0)
    }

    /// A speed that a handler has set to its limit stays there for as long as it is pushed outwards.
    fn rates(&self, _time: f64, x: &Speeds) -> Speeds {
        let gear = self.gear.read();
        let Some(ratio) = GEAR_RATIOS.get(usize::from(gear).wrapping_sub(1)) else {
            fail!("there is no gear {gear}; give 1 to 4")
        };
        let (capacity, gain) = tables::converter(ratio * FINAL_DRIVE * x.wheels / x.engine);
        let impeller = (x.engine / capacity).powi(2);
        let surplus =
            tables::engine_torque(self.throttle.read().clamp(0.0, 100.0), x.engine) - impeller;
        let is_held = x.engine == if surplus < 0.0 { IDLE } else { RED_LINE };

        let resistance = 40.0 + 0.02 * (x.wheels * MPH_PER_RPM).powi(2) + self.brake.read();
        let push = FINAL_DRIVE * ratio * gain * impeller - resistance;
        Speeds {
            engine: if is_held { 0.0 } else { surplus / ENGINE_INERTIA },
            wheels: if x.wheels == 0.0 && push < 0.0 { 0.0 } else { push / VEHICLE_INERTIA },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn a_car_that_brakes_comes_to_rest_at_idle_and_drives_off_again() {
        let mut bench = Bench::<Car>::new();
        for _ in 0..2 {
            bench.write(|car| &car.throttle, 100.0);
            bench.write(|car| &car.brake, 0.0);
            bench.run_for(40.secs());
            assert!(bench.read(|car| &car.speed) > 50.0);
            assert_eq!(bench.read(|car| &car.rpm), RED_LINE);
            bench.write(|car| &car.throttle, 0.0);
            bench.write(|car| &car.brake, 2000.0);
            bench.run_for(20.secs());
            assert_eq!((bench.read(|car| &car.speed), bench.read(|car| &car.rpm)), (0.0, IDLE));
        }
    }
}
