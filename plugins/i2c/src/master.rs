//! The side that starts transfers and drives the clock.

use crate::{is_high, put};
use tactus_sdk::prelude::*;

/// Writes or reads one byte each time `start` rises. It is the only master on its bus.
#[derive(Model)]
pub struct Master {
    /// The time of one bit.
    #[param(default = "10us", min = "4ns")]
    bit_time: Duration,
    /// The slave's address.
    #[input]
    address: In<UInt<7>>,
    /// Read rather than write.
    #[input]
    read: In<bool>,
    /// The byte to write.
    #[input]
    data: In<u8>,
    /// A rising edge starts a transfer, unless one is under way.
    #[input]
    start: In<bool>,
    /// A transfer is under way.
    #[output]
    busy: Out<bool>,
    /// The interrupt: high for one bit time when a byte was not acknowledged.
    #[output]
    nack: Out<bool>,
    /// The byte that was read last.
    #[output]
    received: Out<u8>,
    /// The data line.
    #[inout(start = Logic::One)]
    sda: Line<Logic>,
    /// The clock line.
    #[inout(start = Logic::One)]
    scl: Line<Logic>,
}

#[processes]
impl Master {
    #[thread(on = start.rising(), initialize = false)]
    async fn transfer(&self) {
        loop {
            let (read, data) = (self.read.read(), self.data.read());
            let header = (self.address.read().get() as u8) << 1 | u8::from(read);
            self.busy.write(true);
            put(self.sda, false);
            self.pause(2).await;
            let mut is_acknowledged = self.byte(header).await.1;
            if is_acknowledged && read {
                self.received.write(self.byte(0xff).await.0);
            } else if is_acknowledged {
                is_acknowledged = self.byte(data).await.1;
            }
            self.nack.write(!is_acknowledged);
            self.bit(false).await;
            self.nack.write(false);
            put(self.sda, true);
            self.pause(2).await;
            self.busy.write(false);
            triggered().await;
        }
    }

    /// Clocks nine bits, and gives the byte that the line carried and whether it was acknowledged.
    async fn byte(&self, byte: u8) -> (u8, bool) {
        let mut carried = 0;
        for place in (0..8).rev() {
            carried |= u8::from(self.bit(byte >> place & 1 == 1).await) << place;
        }
        (carried, !self.bit(true).await)
    }

    /// One clock pulse, which a slave may hold back. It gives what the data line carried.
    async fn bit(&self, high: bool) -> bool {
        put(self.scl, false);
        self.pause(1).await;
        put(self.sda, high);
        self.pause(1).await;
        put(self.scl, true);
        self.scl.rising().await;
        let carried = is_high(self.sda);
        self.pause(2).await;
        carried
    }

    async fn pause(&self, quarters: u32) {
        delay(self.bit_time / 4 * quarters).await;
    }
}
