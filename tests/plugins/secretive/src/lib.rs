//! Models to seal. Every word that must stay private has `hush` in it.

use tactus_sdk::prelude::*;

/// Pumps in proportion to the demand.
#[derive(Model)]
struct Pump {
    #[input(unit = "l/s", start = 1.0)]
    demand: In<f64>,
    /// What comes out.
    #[output(unit = "l/s")]
    flow: Out<f64>,
    #[output]
    strokes: Out<u64>,
    /// The hush of this model.
    #[param(default = 3.0, min = 0.0)]
    hush_factor: f64,
    #[param(default = 1.0)]
    gain: f64,
    #[param(default = "hush")]
    hush_recipe: String,
    /// How it goes wrong: create, panic, fail, drivers or loop.
    #[param(default = "")]
    fault: String,
    #[signal(unit = "hush")]
    hush_level: Signal<f64>,
    hush_valve: Resource,
}

#[processes]
impl Pump {
    #[structure]
    fn build(&self, _: &mut Parts) {
        assert!(self.fault != "create", "hush: no {}", self.hush_recipe);
    }

    #[method(on = demand)]
    fn hush_scale(&self) {
        self.hush_level.write(self.demand.read() * self.hush_factor);
    }

    #[method(on = hush_level, initialize = false)]
    fn hush_deliver(&self) {
        self.flow.write(self.hush_level.read() * self.gain);
        if self.fault == "loop" {
            self.hush_level.write(self.hush_level.read() + 1.0);
        }
    }

    #[thread]
    async fn hush_watch(&self) {
        if self.fault == "drivers" {
            self.hush_level.write(-1.0);
        }
        delay(5.millis()).await;
        warn!("hush: the level is {}", self.hush_level.read());
        match &*self.fault {
            "panic" => panic!("hush: {}", self.hush_recipe),
            "fail" => fail!("hush: {}", self.hush_factor),
            _ => {}
        }
    }

    #[task(period = "10ms", priority = 1, locks = hush_valve)]
    async fn hush_draw(&self) {
        let _guard = self.hush_valve.lock().await;
        execute(1.millis()).await;
    }

    #[task(after = hush_draw, priority = 0, locks = hush_valve)]
    async fn hush_press(&self) {
        let _guard = self.hush_valve.lock().await;
        execute(2.millis()).await;
        self.strokes.write(self.strokes.read() + self.hush_recipe.len() as u64);
    }
}

/// Has as many taps as it is told to.
#[derive(Model)]
struct Manifold {
    #[param(min = 2)]
    count: u32,
    #[output(len = self.count as usize)]
    tap: Vec<Out<f64>>,
}

#[processes]
impl Manifold {
    #[method]
    fn hush_open(&self) {
        self.tap[0].write(1.0);
    }
}

export!(Pump, Manifold);
