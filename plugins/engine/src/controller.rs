//! The speed controller.

use std::f64::consts::PI;
use tactus_sdk::prelude::*;

/// The throttle angle that holds the engine at its start, in degrees.
const IDLE: f64 = 8.973;

/// A PI controller that sets the throttle at each crank event.
#[derive(Model)]
pub struct Controller {
    /// Runs the controller.
    #[input]
    pub crank: InEvent,
    /// The engine's speed.
    #[input(unit = "rpm")]
    pub rpm: In<f64>,
    /// The speed that the driver asks for.
    #[input(unit = "rpm", start = 2000.0)]
    pub setpoint: In<f64>,
    /// The highest set-point that the controller follows.
    #[input(unit = "rpm", start = 10_000.0)]
    pub limit: In<f64>,
    /// The angle of the throttle, from 0 to 90.
    #[output(unit = "deg", start = IDLE)]
    pub throttle: Out<f64>,
    /// The proportional gain, in degrees per rad/s.
    #[param(default = 0.0614)]
    pub kp: f64,
    /// The integral gain, in degrees per rad.
    #[param(default = 0.0723)]
    pub ki: f64,
    #[var(start = IDLE)]
    integral: Var<f64>,
    last_event: Var<Duration>,
}

#[processes]
impl Controller {
    #[method(on = crank, initialize = false)]
    fn regulate(&self) {
        let elapsed = (now() - self.last_event.replace(now())).as_secs_f64();
        let error = (self.setpoint.read().min(self.limit.read()) - self.rpm.read()) * (PI / 30.0);
        let wanted = self.kp * error + self.integral.get();
        self.throttle.write(wanted.clamp(0.0, 90.0));
        // The integral stands still while the throttle is at a stop.
        if (0.0..=90.0).contains(&wanted) {
            self.integral.with(|integral| *integral += self.ki * error * elapsed);
        }
    }
}
