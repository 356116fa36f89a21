//! Tests of channels between the kernel and mock devices, on a virtual clock.

mod analysis;
mod device;
mod ending;
mod inputs;
mod model;
mod outputs;
mod recording;
mod rig;

use tactus_abi::Nanos;

const US: Nanos = 1_000;
const MS: Nanos = 1_000_000;
