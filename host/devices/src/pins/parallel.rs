//! The PC parallel port, through `ppdev`. Pins go by their numbers on the 25-pin connector.

use super::{Pins, Wiring, check_distinct};
use crate::config::Settings;
use crate::keys::Table;
use crate::sys::{cannot, lost, open_device};
use crate::{Backend, Direction, Output, Port, Sink};
use serde::Deserialize;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};

nix::ioctl_read!(read_status, b'p', 0x81, u8);
nix::ioctl_read!(read_data, b'p', 0x85, u8);
nix::ioctl_write_ptr!(write_data, b'p', 0x86, u8);
nix::ioctl_none!(claim, b'p', 0x8b);
nix::ioctl_write_ptr!(change_control, b'p', 0x8e, [u8; 2]);
nix::ioctl_none!(exclude_others, b'p', 0x8f);
nix::ioctl_write_ptr!(reverse_data, b'p', 0x90, libc::c_int);
nix::ioctl_read!(read_modes, b'p', 0x97, libc::c_uint);

/// The mode of a port that can stop driving its data pins.
const TRISTATE: libc::c_uint = 1 << 1;

/// The three registers side by side in one word, from its low byte up.
const DATA: u64 = 0xff;
const STATUS: u64 = 0xff_00;
const CONTROL: u64 = 0xff_00_00;
/// The bits that the hardware inverts: pins 11, 1, 14 and 17.
const INVERTED: u64 = 0x0b_80_00;

/// A pin's position in that word.
fn position(pin: u32) -> Option<u32> {
    const POSITIONS: [u32; 17] = [16, 0, 1, 2, 3, 4, 5, 6, 7, 14, 15, 13, 12, 17, 11, 18, 19];
    POSITIONS.get(pin.checked_sub(1)? as usize).copied()
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    path: Option<PathBuf>,
    #[serde(default)]
    inputs: Table<Pins>,
    #[serde(default)]
    outputs: Table<Pins>,
}

struct Parallel {
    file: File,
    name: String,
    wiring: Wiring,
    input_mask: u64,
    /// What the data register holds.
    data: u8,
}

impl Config {
    fn all(&self) -> impl Iterator<Item = (&str, &Pins)> {
        self.inputs.0.iter().chain(&self.outputs.0).map(|(name, pins)| (name.as_str(), pins))
    }
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        check_distinct("pin", self.all())?;
        let (mut ports, mut data_direction) = (Vec::new(), None);
        for (table, direction, registers, role) in [
            (&self.inputs, Direction::Input, DATA | STATUS, "input"),
            (&self.outputs, Direction::Output, DATA | CONTROL, "output"),
        ] {
            for (name, pins) in &table.0 {
                for &pin in &pins.numbers {
                    let bit = position(pin).map_or(0, |at| 1 << at);
                    if bit & registers == 0 {
                        return Err(Error::input(format!("`{name}`: pin {pin} is not an {role}"))
                            .help(
                                "outputs are 1 to 9, 14, 16 and 17; inputs are 2 to 13, and 15",
                            ));
                    }
                    if bit & DATA != 0 && *data_direction.get_or_insert(direction) != direction {
                        return Err(Error::input("pins 2 to 9 are all inputs or all outputs")
                            .help("move the inputs to pins 10 to 13 and 15"));
                    }
                }
                ports.push(pins.port(name, direction));
            }
        }
        Ok(ports)
    }

    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>> {
        let path = base.join(self.path.as_deref().unwrap_or("/dev/parport0".as_ref()));
        let name = format!("the parallel port `{}`", path.display());
        let file = open_device(&path, "load its drivers: `sudo modprobe -a parport_pc ppdev`")?;
        let positions = |pins: &Pins| pins.numbers.iter().copied().filter_map(position).collect();
        let positions = self.all().map(|(_, pins)| positions(pins)).collect();
        let wiring = Wiring::new(positions, self.inputs.0.len());
        let input_mask = wiring.input_mask();

        let (fd, mut data) = (file.as_raw_fd(), 0);
        // A shared claim would wait, for ever if need be, for whoever has the port.
        // SAFETY: each call takes nothing, or one integer of the declared type.
        let claimed = unsafe {
            exclude_others(fd)
                .and_then(|_| claim(fd))
                .and_then(|_| reverse_data(fd, &(input_mask & DATA != 0).into()))
                .and_then(|_| read_data(fd, &mut data))
        };
        claimed.map_err(|cause| match cause {
            nix::Error::ENXIO => Error::input(format!("{name} is in use, or has no hardware"))
                .help(
                    "stop the program that has it, or unload the printer driver: `sudo rmmod lp`",
                ),
            _ => cannot(format_args!("claim {name}"), cause).help("give a path like /dev/parport0"),
        })?;
        let mut modes = 0;
        // SAFETY: the call writes one integer.
        let is_known = unsafe { read_modes(fd, &mut modes) }.is_ok();
        if input_mask & DATA != 0 && is_known && modes & TRISTATE == 0 {
            return Err(Error::input(format!("{name} always drives pins 2 to 9, so they cannot be inputs"))
                .help("disconnect what drives them; use pins 10 to 13 and 15, or set the port to bidirectional or EPP mode in the firmware"));
        }
        Ok(Box::new(Parallel { file, name, wiring, input_mask, data }))
    }
}

impl Backend for Parallel {
    fn read(&mut self, _: usize, sink: &mut Sink<'_>) -> Result<()> {
        let (fd, mut data, mut status) = (self.file.as_raw_fd(), 0, 0);
        if self.input_mask & DATA != 0 {
            // SAFETY: the call writes one byte.
            unsafe { read_data(fd, &mut data) }.map_err(|cause| lost(&self.name, cause))?;
        }
        if self.input_mask & STATUS != 0 {
            // SAFETY: the call writes one byte.
            unsafe { read_status(fd, &mut status) }.map_err(|cause| lost(&self.name, cause))?;
        }
        self.wiring.report(u64::from(u16::from_le_bytes([data, status])) ^ INVERTED, sink);
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        let (levels, mask) = self.wiring.combine(outputs);
        let [data, _, control, ..] = ((levels ^ INVERTED) & mask).to_le_bytes();
        let [data_mask, _, control_mask, ..] = mask.to_le_bytes();
        let fd = self.file.as_raw_fd();
        // The data go first, so that a strobe in the same batch finds them settled.
        if data_mask != 0 {
            self.data = self.data & !data_mask | data;
            // SAFETY: the call reads one byte.
            unsafe { write_data(fd, &self.data) }.map_err(|cause| lost(&self.name, cause))?;
        }
        if control_mask != 0 {
            // SAFETY: the call reads two bytes: a mask and a value.
            unsafe { change_control(fd, &[control_mask, control]) }
                .map_err(|cause| lost(&self.name, cause))?;
        }
        Ok(outputs.len())
    }
}
