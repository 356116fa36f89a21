//! What a serial driver has besides termios: its clock, its latency and RS-485 mode.

use libc::{c_int, c_uint};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

nix::ioctl_read_bad!(get_port, libc::TIOCGSERIAL, PortInfo);
nix::ioctl_write_ptr_bad!(set_port, libc::TIOCSSERIAL, PortInfo);
nix::ioctl_read_bad!(get_rs485, libc::TIOCGRS485, Rs485);
nix::ioctl_readwrite_bad!(set_rs485, libc::TIOCSRS485, Rs485);

const LOW_LATENCY: c_int = 1 << 13;

/// Linux's `serial_struct`, with the fields that are only handed back left unnamed.
#[repr(C)]
#[derive(Default)]
pub(super) struct PortInfo {
    kind: c_int,
    line: c_int,
    io_port: c_uint,
    irq: c_int,
    flags: c_int,
    fifo_and_divisor: [c_int; 2],
    baud_base: c_int,
    rest: [c_int; 3],
    memory: usize,
    layout: [c_uint; 2],
    mapping: usize,
}

impl PortInfo {
    /// A pseudo-terminal has none.
    pub fn of(file: &File) -> Option<Self> {
        let mut info = Self::default();
        // SAFETY: the call writes one `serial_struct`, whose layout this has.
        unsafe { get_port(file.as_raw_fd(), &mut info) }.ok().map(|_| info)
    }

    /// The rate that a PC's UART really makes of `baud`. It divides its clock by a whole number, but
    /// its driver reports the rate that was asked for. Other chips have dividers that cannot be told from here.
    pub fn real_rate(&self, baud: u32) -> u32 {
        let is_classic = matches!(self.kind, 1..=4) && self.io_port != 0;
        match u32::try_from(self.baud_base) {
            Ok(base) if is_classic && (1..=base).contains(&baud) => {
                base / ((base + baud / 2) / baud)
            }
            _ => baud,
        }
    }
}

/// Sets or clears the low-latency flag. Returns what it was, if the driver has taken the change.
pub(super) fn swap_low_latency(file: &File, is_wanted: bool) -> Option<bool> {
    let mut info = PortInfo::of(file)?;
    let was = info.flags & LOW_LATENCY != 0;
    if was != is_wanted {
        info.flags ^= LOW_LATENCY;
        // SAFETY: the call reads one `serial_struct`, which the driver has just filled in.
        unsafe { set_port(file.as_raw_fd(), &info) }.ok()?;
    }
    (PortInfo::of(file)?.flags & LOW_LATENCY == info.flags & LOW_LATENCY).then_some(was)
}

/// Linux's `serial_rs485`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rs485 {
    flags: u32,
    /// Milliseconds from RTS to the first byte, and from the last byte to its release.
    delays: [u32; 2],
    rest: [u32; 5],
}

impl Rs485 {
    const ENABLED: u32 = 1;
    const RTS_ON_SEND: u32 = 1 << 1;
    const RTS_AFTER_SEND: u32 = 1 << 2;
    const CHOSEN: u32 = Self::ENABLED | Self::RTS_ON_SEND | Self::RTS_AFTER_SEND;

    pub fn of(file: &File) -> io::Result<Self> {
        let mut mode = Self::default();
        // SAFETY: the call writes one `serial_rs485`, whose layout this has.
        unsafe { get_rs485(file.as_raw_fd(), &mut mode) }?;
        Ok(mode)
    }

    /// This mode, switched on. What a board's description has set besides, such as termination, stays.
    pub fn enabled(self, is_active_low: bool, delays: [u32; 2]) -> Self {
        let rts = if is_active_low { Self::RTS_AFTER_SEND } else { Self::RTS_ON_SEND };
        Self { flags: self.flags & !Self::CHOSEN | Self::ENABLED | rts, delays, ..self }
    }

    /// Gives the driver this mode, and fails unless it has taken all of it.
    pub fn apply(self, file: &File) -> io::Result<()> {
        let mut taken = self;
        // SAFETY: the call reads one `serial_rs485`, and writes back the one that is in force.
        unsafe { set_rs485(file.as_raw_fd(), &mut taken) }?;
        match (taken.flags ^ self.flags) & Self::CHOSEN {
            0 if taken.delays == self.delays => Ok(()),
            0 => Err(io::Error::other("the driver does not take these delays")),
            differing if differing & Self::ENABLED != 0 => {
                Err(io::Error::other("the driver has left it off"))
            }
            _ => Err(io::Error::other("the driver does not take this level of RTS")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layouts_are_those_of_linux() {
        assert_eq!(size_of::<Rs485>(), 32);
        assert_eq!(size_of::<PortInfo>(), if size_of::<usize>() == 8 { 72 } else { 60 });
    }
}
