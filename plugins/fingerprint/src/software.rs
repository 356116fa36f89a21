//! The stages that are software, as tasks. `examples/speed-limiter/software.c` is the same as firmware.

use crate::{image_in, minutiae, skeleton};
use tactus_sdk::prelude::*;

/// Thins the ridges of each print, and extracts its minutiae.
#[derive(Model)]
pub struct Software {
    /// From the binariser.
    #[input]
    binary: InFifo<Packet>,
    /// For each print, the place and the direction of every ending and fork.
    #[output]
    minutiae: OutFifo<Packet>,
    /// The processor's time for a pixel, in each pass.
    #[param(default = "100ns", max = "1s")]
    pixel_time: Duration,
    #[fifo]
    skeletons: Fifo<Packet>,
}

#[processes]
impl Software {
    #[task(on = binary, priority = 2)]
    async fn skeletonise(&self) {
        while let Some(packet) = self.binary.try_receive() {
            let mut image = image_in(&packet);
            skeleton::skeletonise(&mut image, async |pixels| self.pass(pixels).await).await;
            self.skeletons.send(Packet::new(image.encode())).await;
        }
    }

    #[task(on = skeletons, priority = 1)]
    async fn extract(&self) {
        while let Some(packet) = self.skeletons.try_receive() {
            let skeleton = image_in(&packet);
            let found = minutiae::extract(&skeleton);
            self.pass(skeleton.pixels.len()).await;
            self.minutiae.send(Packet::new(minutiae::encode(&found))).await;
        }
    }

    async fn pass(&self, pixels: usize) {
        execute(self.pixel_time * pixels as u32).await;
    }
}
