//! The test drive.

use tactus_sdk::prelude::*;

/// The load drops at 2 s, the set-point rises at 5 s, and the load returns at 8 s.
#[derive(Model)]
pub struct Scenario {
    /// The speed that the driver asks for.
    #[output(unit = "rpm", start = 2000.0)]
    pub setpoint: Out<f64>,
    /// The torque that the load takes.
    #[output(unit = "N.m", start = 25.0)]
    pub load: Out<f64>,
}

#[processes]
impl Scenario {
    #[thread]
    async fn drive(&self) {
        until(2.secs()).await;
        self.load.write(20.0);
        until(5.secs()).await;
        self.setpoint.write(3000.0);
        until(8.secs()).await;
        self.load.write(25.0);
    }
}
