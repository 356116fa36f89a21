//! Models that are hard to plot.

use tactus_sdk::prelude::*;

/// Noise between -1 and 1 on each output, anew every microsecond.
///
/// Output `i` has a spike at each step `n` with `(n + 7 * i) % every == every / 2`: 100 if `n` is
/// even, and else -100. Output 0 is NaN a quarter of `every` before. `pulse` marks its spikes.
#[derive(Model)]
struct Noise {
    #[param(default = 1, min = 1)]
    signals: u32,
    #[param(default = 100003, min = 4)]
    every: u64,
    #[output(len = self.signals as usize)]
    y: Vec<Out<f64>>,
    #[output]
    pulse: Out<bool>,
    random: Random,
}

#[processes]
impl Noise {
    #[thread]
    async fn hiss(&self) {
        for step in 0u64.. {
            let phase = |index: u64| (step + 7 * index) % self.every;
            for (y, index) in self.y.iter().zip(0..) {
                y.write(match phase(index) {
                    phase if phase == self.every / 2 => [100.0, -100.0][step as usize % 2],
                    phase if phase == self.every / 4 && index == 0 => f64::NAN,
                    _ => self.random.uniform(-1.0..1.0),
                });
            }
            self.pulse.write(phase(0) == self.every / 2);
            delay(1.micros()).await;
        }
    }
}

/// An output of each kind, which changes at 1, 2 and 3 ms. It says `words` in every way that it
/// can, and fails with them at 5 ms.
#[derive(Model)]
struct Kinds {
    #[param(default = "hello")]
    words: String,
    #[output(unit = "<img src=x onerror=alert(1)>")]
    level: Out<f64>,
    #[output]
    large: Out<u64>,
    #[output]
    flag: Out<bool>,
    #[output]
    wire: Out<Logic>,
    #[output]
    wires: Out<Logics<4>>,
    #[output]
    text: Out<String>,
    #[output]
    packets: OutFifo<Packet>,
    #[output]
    numbers: OutFifo<u32>,
    #[output]
    tick: Event,
}

#[processes]
impl Kinds {
    #[thread]
    async fn show(&self) {
        for (step, wire) in (1..).zip([Logic::One, Logic::Z, Logic::Zero]) {
            delay(1.millis()).await;
            self.level.write([1.5, f64::INFINITY, -2.25][step as usize - 1]);
            self.large.write(u64::MAX - u64::from(step));
            self.wire.write(wire);
            self.wires.write(Logics([wire; 4]));
            self.text.write(format!("{step}{}", self.words));
            self.packets.send(Packet::new([0xca, 0xfe, step as u8])).await;
            self.numbers.send(10 * step).await;
            self.tick.notify();
            warn!("{}", self.words);
            // A glitch, which no trace shows.
            self.flag.write(true);
            next_delta().await;
            self.flag.write(step == 2);
        }
        delay(2.millis()).await;
        fail!("{}", self.words);
    }
}

export!(Noise, Kinds);
