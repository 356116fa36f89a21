//! An echo, for measuring round trips through a channel.

use tactus_sdk::prelude::*;

/// Sends each packet back to its sender.
#[derive(Model)]
struct Mirror {
    /// Packets that arrive.
    #[input]
    rx: InFifo<Packet>,
    /// The same packets, in the same order.
    #[output]
    tx: OutFifo<Packet>,
}

#[processes]
impl Mirror {
    #[thread]
    async fn echo(&self) {
        loop {
            let packet = self.rx.receive().await;
            self.tx.send(packet).await;
        }
    }
}

export!(Mirror);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn a_burst_comes_back_in_order_with_its_peer() {
        let peer = "127.0.0.1:9000".parse().unwrap();
        let packets: Vec<_> = (0..=255).map(|byte| Packet::new([byte]).with_peer(peer)).collect();
        let mut bench = Bench::<Mirror>::new();
        for packet in &packets {
            bench.send(|model| &model.rx, packet.clone());
        }
        assert_eq!(bench.receive(|model| &model.tx), packets);
    }
}
