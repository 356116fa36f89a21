//! A fingerprint reader in five stages, and the speed limit that follows from its answer.
//!
//! Each stage is a plain algorithm that reports its work as it goes. The models turn that work into
//! simulated time, a row or a pass at a time, so no instant computes for long.

mod binarise;
mod dashboard;
mod filter;
mod hardware;
mod image;
mod limiter;
mod matching;
mod minutiae;
mod skeleton;
mod software;

use image::Image;
use tactus_sdk::prelude::*;

fn image_in(packet: &Packet) -> Image {
    Image::decode(&packet.data).unwrap_or_else(|| {
        let limit = image::MAX_SIDE;
        fail!(
            "a packet is no image; send a 16-bit width and height of 1 to {limit}, then the pixels"
        )
    })
}

export!(
    hardware::Filter,
    hardware::Binariser,
    software::Software,
    hardware::Matcher,
    limiter::Limiter,
    dashboard::Dashboard
);
