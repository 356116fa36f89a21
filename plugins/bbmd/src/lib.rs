//! A BACnet/IP broadcast management device (BBMD), as Annex J of the BACnet standard has it.
//!
//! IP routers stop broadcasts, on which BACnet relies. So each subnet has a BBMD, which passes them
//! to its peers on other subnets and to *foreign devices*, which have registered from afar.

mod device;
mod frame;
mod station;
#[cfg(test)]
mod tests;

use device::{Device, Settings};
use station::Station;
use std::net::SocketAddr;
use tactus_sdk::prelude::*;

/// Carries BACnet/IP broadcasts between a subnet, its peers and foreign devices.
#[derive(Model)]
struct Bbmd {
    /// Its own address, its subnet's prefix length, and its port if that is not 47808.
    #[param(default = "127.0.0.1/8")]
    address: String,
    /// The other BBMDs, parted by commas. One with a prefix length gets directed broadcasts.
    #[param(default = "")]
    peers: String,
    /// How many foreign devices may be registered at once.
    #[param(default = 128, max = 1024)]
    max_foreign_devices: u32,
    /// Whether anyone on the network may replace the table of peers.
    #[param(default = false)]
    writable: bool,
    /// Datagrams that arrive, by unicast or broadcast.
    #[input]
    rx: InFifo<Packet>,
    /// Datagrams to send.
    #[output]
    tx: OutFifo<Packet>,
    /// How many foreign devices are registered.
    #[output]
    foreign_devices: Out<u32>,
    /// How many datagrams were not well-formed BACnet/IP.
    #[output]
    malformed: Out<u64>,
    #[event]
    expiry: Event,
    device: Var<Option<Device>>,
}

#[processes]
impl Bbmd {
    #[structure]
    fn configure(&self, _: &mut Parts) {
        let settings = Settings {
            own: Station::parse_own(&self.address).unwrap_or_else(|why| fail!("`address`: {why}")),
            max_foreign: self.max_foreign_devices as usize,
            writable: self.writable,
        };
        let peers = Station::parse_list(&self.peers).and_then(|list| Device::new(settings, list));
        self.device.set(Some(peers.unwrap_or_else(|why| fail!("`peers`: {why}"))));
    }

    #[thread]
    async fn serve(&self) {
        let (mut targets, mut malformed) = (Vec::new(), 0);
        loop {
            let packet = self.rx.receive().await;
            let Some(SocketAddr::V4(sender)) = packet.peer() else { continue };
            let outcome =
                self.with_device(|it| it.handle(now(), sender, &packet.data, &mut targets));
            if outcome.malformed {
                malformed += 1;
                self.malformed.write(malformed);
            }
            if outcome.registrations_changed {
                self.expire();
            }
            for target in targets.drain(..) {
                self.tx.send(Packet::new(&*outcome.frame).with_peer(target.into())).await;
            }
        }
    }

    #[method(on = expiry, initialize = false)]
    fn expire(&self) {
        let (count, next) = self.with_device(|device| device.expire(now()));
        self.foreign_devices.write(count as u32);
        self.expiry.cancel();
        if let Some(next) = next {
            self.expiry.notify_after(next - now());
        }
    }

    fn with_device<R>(&self, action: impl FnOnce(&mut Device) -> R) -> R {
        self.device.with(|device| action(device.as_mut().expect("`configure` has run")))
    }
}

export!(Bbmd);
