//! A model that blinks a lamp.

use tactus_sdk::prelude::*;

/// Turns a lamp on and off.
#[derive(Model)]
struct Blinker {
    /// Whether the lamp is lit.
    #[output]
    lamp: Out<bool>,
    /// The time from one change to the next.
    #[param(default = "500ms")]
    period: Period,
}

#[processes]
impl Blinker {
    #[thread]
    async fn blink(&self) {
        let mut ticker = Ticker::every(self.period);
        loop {
            ticker.next().await;
            self.lamp.write(!self.lamp.read());
        }
    }
}

export!(Blinker);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn the_lamp_changes_once_a_period() {
        let mut bench = Bench::<Blinker>::with_params(&[("period", "10ms")]);
        assert!(!bench.read(|model| &model.lamp));
        bench.run_for(10.millis());
        assert!(bench.read(|model| &model.lamp));
        bench.run_for(10.millis());
        assert!(!bench.read(|model| &model.lamp));
    }
}
