//! Saves Ethernet frames in a pcap file.

use crate::spool::Spool;
use std::fs::File;
use std::path::Path;
use tactus_abi::Nanos;
use tactus_error::Result;

/// Marks the variant of the format whose times are in nanoseconds.
const MAGIC: u32 = 0xa1b2_3c4d;
/// Version 2.4, as two 16-bit numbers.
const VERSION: u32 = 4 << 16 | 2;
/// The most bytes kept of a frame, which is the most that libpcap reads.
const SNAP_LENGTH: u32 = 262_144;
const ETHERNET: u32 = 1;
const SECOND: Nanos = 1_000_000_000;

/// A pcap file that is being written, off the calling thread.
#[derive(Debug)]
pub(crate) struct Capture(Spool);

impl Capture {
    /// Starts a capture in the empty `file`, which is at `path`.
    pub fn start(file: File, path: &Path) -> Result<Self> {
        let header = [MAGIC, VERSION, 0, 0, SNAP_LENGTH, ETHERNET].map(u32::to_le_bytes);
        Spool::start(file, path, header.as_flattened()).map(Self)
    }

    /// Adds a frame. Capture tools show `time` as counted from 1970.
    pub fn frame(&mut self, time: Nanos, frame: &[u8]) -> Result<()> {
        let kept = &frame[..frame.len().min(SNAP_LENGTH as usize)];
        let fields = [time / SECOND, time % SECOND, kept.len() as u64, frame.len() as u64];
        let header = fields.map(|field| u32::try_from(field).unwrap_or(u32::MAX).to_le_bytes());
        self.0.write(header.as_flattened())?;
        self.0.write(kept)
    }

    /// Waits until every frame is in the file.
    pub fn finish(mut self) -> Result<()> {
        self.0.finish()
    }
}
