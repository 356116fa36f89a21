//! The side that answers to an address.

use crate::{is_high, put};
use tactus_sdk::prelude::*;

/// A register of one byte. A write stores each byte, and a read gives the last.
#[derive(Model)]
pub struct Slave {
    /// The address that it answers to.
    #[param(default = "0x2a")]
    address: UInt<7>,
    /// How long it holds the clock low before it acknowledges.
    #[param(default = "0")]
    stretch: Duration,
    /// The register.
    #[output]
    stored: Out<u8>,
    /// The data line.
    #[inout(start = Logic::One)]
    sda: Line<Logic>,
    /// The clock line.
    #[inout(start = Logic::One)]
    scl: Line<Logic>,
}

#[processes]
impl Slave {
    #[thread]
    async fn listen(&self) {
        loop {
            // A repeated start ends one transfer and begins the next in the same delta cycle.
            if self.sda.has_fallen() && is_high(self.scl) {
                self.scl.falling().await;
                self.answer().await;
            } else {
                self.sda.falling().await;
            }
        }
    }

    /// Serves one transfer. Here and below, `None` means that it is over.
    async fn answer(&self) -> Option<()> {
        let header = self.byte(0xff).await?;
        if u64::from(header >> 1) != self.address.get() {
            return None;
        }
        self.acknowledge().await?;
        loop {
            if header & 1 == 0 {
                self.stored.write(self.byte(0xff).await?);
                self.acknowledge().await?;
                continue;
            }
            self.byte(self.stored.read()).await?;
            if self.bit(true).await? {
                return None;
            }
        }
    }

    async fn acknowledge(&self) -> Option<bool> {
        put(self.sda, false);
        put(self.scl, false);
        delay(self.stretch).await;
        put(self.scl, true);
        self.bit(false).await
    }

    async fn byte(&self, byte: u8) -> Option<u8> {
        let mut carried = 0;
        for place in (0..8).rev() {
            carried |= u8::from(self.bit(byte >> place & 1 == 1).await?) << place;
        }
        Some(carried)
    }

    /// Follows one clock pulse. A change of data while the clock is high is a start or a stop.
    async fn bit(&self, high: bool) -> Option<bool> {
        put(self.sda, high);
        self.scl.rising().await;
        let carried = is_high(self.sda);
        any_of([self.scl.falling(), self.sda.changed()]).await;
        put(self.sda, true);
        (!is_high(self.scl)).then_some(carried)
    }
}
