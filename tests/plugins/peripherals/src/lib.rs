//! The hardware side of `tests/firmware/schemes.c`.

use tactus_sdk::prelude::*;

/// A sampler, an accelerator and a sensor.
#[derive(Model)]
struct Peripherals {
    /// 1 at 300 us, 2 at 600 us, and so on.
    #[output]
    samples: OutFifo<Packet>,
    /// Each job comes back reversed, after 10 us for each byte.
    #[input]
    job: InFifo<Packet>,
    #[output]
    result: OutFifo<Packet>,
    #[output]
    done: Event,
    /// Happens at random times, at which `level` goes down by 1.
    #[output]
    knock: Event,
    #[output]
    level: Out<i16>,
    random: Random,
}

#[processes]
impl Peripherals {
    #[thread]
    async fn sample(&self) {
        for count in 1..=50 {
            delay(300.micros()).await;
            self.samples.send(Packet::new([count])).await;
        }
    }

    #[thread]
    async fn accelerate(&self) {
        loop {
            let mut job = self.job.receive().await;
            delay(10.micros() * job.data.len() as u32).await;
            job.data.reverse();
            self.result.send(job).await;
            self.done.notify();
        }
    }

    #[thread]
    async fn sense(&self) {
        loop {
            delay(self.random.time(10.micros()..=1.millis())).await;
            self.level.write(self.level.read() - 1);
            self.knock.notify();
        }
    }
}

export!(Peripherals);
