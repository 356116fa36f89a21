//! A GPIO chip for the virtual machine, whose kernel has no simulated one.
//!
//! It plays a CP2112, a USB bridge with eight pins, through `/dev/uhid`. Everything above the
//! chip's registers is Linux's own: its driver, the interrupts and the character device.

use crate::eventually;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

/// The events of `linux/uhid.h`.
const DESTROY: u32 = 1;
const STOP: u32 = 3;
const GET_REPORT: u32 = 9;
const GET_REPORT_REPLY: u32 = 10;
const CREATE: u32 = 11;
const SET_REPORT: u32 = 13;
const SET_REPORT_REPLY: u32 = 14;

/// The chip's feature reports.
const DIRECTIONS: u8 = 2;
const GET_PINS: u8 = 3;
const SET_PINS: u8 = 4;
const VERSION: u8 = 5;

/// A chip with lines 0 to 7, at [`GpioChip::PATH`]. Dropping it pulls its plug.
#[derive(Debug)]
pub struct GpioChip(Arc<Chip>);

#[derive(Debug)]
struct Chip {
    bus: File,
    outputs: AtomicU8,
    driven: AtomicU8,
    applied: AtomicU8,
}

impl GpioChip {
    /// Where it appears.
    pub const PATH: &str = "/dev/gpiochip0";

    /// Plugs it in, within [`in_vm`](crate::in_vm).
    pub fn plug() -> Self {
        let bus = File::options().read(true).write(true).open("/dev/uhid").unwrap();
        let chip = Arc::new(Chip { bus, outputs: 0.into(), driven: 0.into(), applied: 0.into() });
        // One vendor-defined collection with a feature report: the least that Linux accepts.
        let descriptor =
            [6, 0, 0xff, 9, 1, 0xa1, 1, 0x85, 2, 0x75, 8, 0x95, 4, 9, 1, 0xb1, 2, 0xc0];
        let (names, usb) = ([0; 256], 3u16);
        let identity = [0x10c4u32, 0xea90, 0, 0].map(u32::to_ne_bytes);
        let sizes = [descriptor.len() as u16, usb].map(u16::to_ne_bytes);
        chip.send(CREATE, &[&names, sizes.as_flattened(), identity.as_flattened(), &descriptor]);
        let served = chip.clone();
        std::thread::spawn(move || while served.answer() {});
        eventually(Self::PATH, || Path::new(Self::PATH).exists().then_some(()));
        Self(chip)
    }

    /// Puts these levels on the lines that are inputs.
    pub fn apply(&self, levels: u8) {
        self.0.applied.store(levels, SeqCst);
    }

    /// Which lines are outputs, and which of those are high.
    pub fn outputs(&self) -> (u8, u8) {
        let outputs = self.0.outputs.load(SeqCst);
        (outputs, self.0.driven.load(SeqCst) & outputs)
    }
}

impl Drop for GpioChip {
    fn drop(&mut self) {
        self.0.send(DESTROY, &[]);
    }
}

impl Chip {
    fn send(&self, event: u32, fields: &[&[u8]]) {
        // A reply that comes after the plug was pulled is refused.
        _ = (&self.bus).write(&[&event.to_ne_bytes()[..], &fields.concat()].concat());
    }

    /// Answers the driver's next request, unless it has let go of the chip.
    fn answer(&self) -> bool {
        let mut event = [0; 32];
        if (&self.bus).read(&mut event).is_err() {
            return false;
        }
        let (id, report, data) = (&event[4..8], event[8], &event[12..]);
        let (outputs, driven) = (self.outputs.load(SeqCst), self.driven.load(SeqCst));
        match u32::from_ne_bytes(event.as_chunks().0[0]) {
            STOP => return false,
            GET_REPORT => {
                let body = match report {
                    DIRECTIONS => vec![outputs, 0, 0, 0],
                    GET_PINS => vec![driven & outputs | self.applied.load(SeqCst) & !outputs],
                    VERSION => vec![0x0c, 2],
                    _ => vec![0; 13],
                };
                let size = (body.len() as u16 + 1).to_ne_bytes();
                self.send(GET_REPORT_REPLY, &[id, &[0; 2], &size, &[report], &body]);
            }
            SET_REPORT => {
                match report {
                    DIRECTIONS => self.outputs.store(data[1], SeqCst),
                    SET_PINS => self.driven.store(driven & !data[2] | data[1] & data[2], SeqCst),
                    _ => {}
                }
                self.send(SET_REPORT_REPLY, &[id, &[0; 2]]);
            }
            _ => {}
        }
        true
    }
}
