//! The shift logic, annotated with the time that each path through it takes.

use crate::tables::{down_threshold, up_threshold};
use tactus_sdk::prelude::*;

/// How many jobs pass from the one that sees a threshold crossed to the one that shifts.
const WAIT: u32 = 2;

/// Chooses the gear. A job takes 20 ms in a steady gear, 30 ms while it waits, and 50 ms to shift.
#[derive(Model)]
pub struct ShiftLogic {
    /// How far the throttle is open, from 0 to 100.
    #[input(unit = "%", min = 0.0, max = 100.0)]
    throttle: In<f64>,
    /// The car's speed.
    #[input(unit = "mph")]
    speed: In<f64>,
    /// From 1 to 4.
    #[output(start = 1)]
    gear: Out<u8>,
    /// The gear that the speed has called for, and for how many jobs since the first.
    pending: Var<Option<(u8, u32)>>,
}

#[processes]
impl ShiftLogic {
    #[task(period = "350ms", priority = 1, execution = "20ms")]
    async fn shift(&self) {
        let (gear, throttle) = (self.gear.read(), self.throttle.read().clamp(0.0, 100.0));
        let speed = self.speed.read();
        let band = down_threshold(gear, throttle)..=up_threshold(gear, throttle);
        execute(20.millis()).await;

        let wanted = gear + u8::from(speed > *band.end()) - u8::from(speed < *band.start());
        let pending = self.pending.replace(None).filter(|&(before, _)| before == wanted);
        if wanted == gear {
            return;
        }
        execute(10.millis()).await;

        let waited = pending.map_or(0, |(_, waited)| waited + 1);
        if waited < WAIT {
            return self.pending.set(Some((wanted, waited)));
        }
        execute(20.millis()).await;
        self.gear.write(wanted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn it_shifts_only_if_the_speed_is_still_across_two_jobs_later() {
        let mut bench = Bench::<ShiftLogic>::new();
        bench.run_for(300.millis());
        let jobs = [(11, 1), (11, 1), (9, 1), (11, 1), (11, 1), (11, 2), (4, 2), (4, 2), (4, 1)];
        for (speed, gear) in jobs {
            bench.write(|model| &model.speed, f64::from(speed));
            bench.run_for(150.millis());
            assert_eq!(bench.read(|model| &model.gear), gear, "{:?}", bench.now());
            bench.run_for(200.millis());
        }
    }
}
