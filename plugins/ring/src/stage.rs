//! One stage of the ring.

use tactus_sdk::prelude::*;

/// On each rising edge, `q` takes `d` x 1664525 + 1013904223 + `index`, wrapping.
#[derive(Model)]
pub struct Stage {
    /// The stage's place in the ring.
    #[param(default = 0)]
    index: u32,
    #[input]
    clock: In<bool>,
    #[input]
    d: In<u32>,
    #[output]
    q: Out<u32>,
}

#[processes]
impl Stage {
    #[method(on = clock.rising(), initialize = false)]
    fn step(&self) {
        let scrambled = self.d.read().wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.q.write(scrambled.wrapping_add(self.index));
    }
}
