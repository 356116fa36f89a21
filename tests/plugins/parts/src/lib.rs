//! Small models for testing systems.

use tactus_sdk::prelude::*;

/// Copies each input to an output.
#[derive(Model)]
struct Echo {
    #[input(unit = "V")]
    volts: In<f64>,
    #[input]
    gear: In<Int<4>>,
    #[input]
    label: In<String>,
    #[input]
    rx: InFifo<Packet>,
    #[input]
    poke: InEvent,
    #[output(unit = "V")]
    volts_out: Out<f64>,
    #[output(unit = "A")]
    amps_out: Out<f64>,
    #[output]
    gear_out: Out<Int<4>>,
    #[output]
    label_out: Out<String>,
    #[output]
    tx: OutFifo<Packet>,
    #[output]
    poked: Event,
    #[signal]
    doubled: Signal<f64>,
}

#[processes]
impl Echo {
    #[method(on = [volts, gear, label])]
    fn copy(&self) {
        self.volts_out.write(self.volts.read());
        self.doubled.write(2.0 * self.volts.read());
        self.gear_out.write(self.gear.read());
        self.label_out.write(self.label.read());
    }

    #[method(on = poke, initialize = false)]
    fn answer(&self) {
        self.poked.notify();
    }

    #[thread]
    async fn forward(&self) {
        loop {
            self.tx.send(self.rx.receive().await).await;
        }
    }
}

/// Throws once a millisecond, logs each throw, and stops the run after the last.
#[derive(Model)]
struct Dice {
    #[param(min = 1, max = 100)]
    throws: u32,
    #[output]
    face: Out<u64>,
    random: Random,
}

#[processes]
impl Dice {
    #[thread]
    async fn throw(&self) {
        for throw in 1..=self.throws {
            delay(1.millis()).await;
            self.face.write(self.random.integer(..1_000_000));
            info!("throw {throw}\u{1b}[2J");
            debug!("a detail");
        }
        stop();
    }
}

/// An inverter with no delay.
#[derive(Model)]
struct Not {
    #[input]
    a: In<bool>,
    #[output]
    y: Out<bool>,
}

#[processes]
impl Not {
    #[method(on = a)]
    fn invert(&self) {
        self.y.write(!self.a.read());
    }
}

/// Drives a line from `from` for 2 ms.
#[derive(Model)]
struct Driver {
    #[param(default = "1")]
    level: Logic,
    #[param(default = "1ms")]
    from: Duration,
    #[inout]
    bus: Line<Logic>,
}

#[processes]
impl Driver {
    #[thread]
    async fn drive(&self) {
        delay(self.from).await;
        self.bus.drive(self.level);
        delay(2.millis()).await;
        self.bus.release();
    }
}

export!(Echo, Dice, Not, Driver);
