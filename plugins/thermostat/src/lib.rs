//! A controller and its plant, as two models of one plugin.

use tactus_sdk::prelude::*;

/// Switches a heater to hold a temperature.
#[derive(Model)]
struct Thermostat {
    /// What the sensor reads.
    #[input(unit = "degC")]
    temperature: In<f64>,
    /// Whether to heat.
    #[output]
    heater: Out<bool>,
    /// The temperature to hold.
    #[param(default = 21.0, unit = "degC")]
    setpoint: f64,
    /// How far the temperature may stray before the heater switches.
    #[param(default = 0.5, min = 0.0, unit = "K")]
    hysteresis: f64,
}

#[processes]
impl Thermostat {
    #[method(on = temperature)]
    fn regulate(&self) {
        let error = self.setpoint - self.temperature.read();
        if error.abs() > self.hysteresis {
            self.heater.write(error > 0.0);
        }
    }

    #[thread]
    async fn watchdog(&self) {
        while timeout(2.secs(), self.temperature.changed()).await.is_ok() {}
        fail!("the sensor has been stuck for 2 s");
    }
}

/// A very small room, whose temperature is sampled on a clock and rounded to 0.01 K.
#[derive(Model)]
struct Room {
    /// Whether the heater is on.
    #[input]
    heater: In<bool>,
    /// What the sensor reads.
    #[output(unit = "degC", start = self.outside)]
    temperature: Out<f64>,
    /// The temperature outside, at which the room starts.
    #[param(default = 15.0, unit = "degC")]
    outside: f64,
    /// How far above that the heater would hold the room.
    #[param(default = 12.0, unit = "K")]
    heating: f64,
    /// The time constant.
    #[param(default = "2s", min = "1ms")]
    lag: Duration,
    /// The time from one sample to the next.
    #[param(default = "200ms")]
    sampling: Period,
    #[clock(period = self.sampling)]
    clock: Clock,
    #[var(start = self.outside)]
    exact: Var<f64>,
}

#[processes]
impl Room {
    #[method(on = clock.rising(), initialize = false)]
    fn sample(&self) {
        if now().is_zero() {
            return;
        }
        let target = self.outside + if self.heater.read() { self.heating } else { 0.0 };
        let kept = (-self.sampling.as_secs_f64() / self.lag.as_secs_f64()).exp();
        self.exact.set(target + (self.exact.get() - target) * kept);
        self.temperature.write((self.exact.get() * 100.0).round() / 100.0);
    }
}

export!(Thermostat, Room);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn the_heater_switches_only_outside_the_band() {
        let mut bench = Bench::<Thermostat>::new();
        for (temperature, heats) in [(20.0, true), (21.4, true), (21.6, false), (20.6, false)] {
            bench.write(|model| &model.temperature, temperature);
            assert_eq!(bench.read(|model| &model.heater), heats, "at {temperature}");
        }
    }

    #[test]
    fn the_room_covers_63_percent_of_the_way_in_one_time_constant() {
        let mut bench = Bench::<Room>::new();
        bench.write(|model| &model.heater, true);
        bench.run_for(2.secs());
        assert_eq!(bench.read(|model| &model.temperature), 22.59);
    }
}
