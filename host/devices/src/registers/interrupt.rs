//! A UIO device's interrupt, which the kernel masks each time that it comes.

use crate::sys::{not_now, open_error, sysfs_folder};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use tactus_error::Result;

/// The PCI command register, and its bit that masks the interrupt.
const COMMAND: u64 = 4;
const MASKED: u16 = 1 << 10;

pub(super) struct Interrupt {
    /// The card's configuration space, if its driver leaves the mask there to us.
    pci: Option<File>,
}

impl Interrupt {
    pub fn new(device: &File) -> Result<Self> {
        let folder = sysfs_folder(device);
        let driver = fs::read_to_string(folder.join("name")).unwrap_or_default();
        let path = folder.join("device/config");
        let open = || File::options().read(true).write(true).open(&path);
        let pci = (driver.trim() == "uio_pci_generic").then(open).transpose();
        Ok(Self { pci: pci.map_err(|cause| open_error(&path, cause, "remove `interrupt`"))? })
    }

    /// Takes note of the interrupts so far, so that the device stops being readable.
    pub fn take(&self, mut device: &File) -> io::Result<()> {
        match device.read(&mut [0; 4]) {
            Err(cause) if !not_now(&cause) => Err(cause),
            _ => Ok(()),
        }
    }

    pub fn unmask(&self, mut device: &File) -> io::Result<()> {
        let Some(config) = &self.pci else {
            // A driver that never masks it refuses the write.
            _ = device.write(&1u32.to_ne_bytes());
            return Ok(());
        };
        let mut command = [0; 2];
        config.read_exact_at(&mut command, COMMAND)?;
        config.write_all_at(&(u16::from_le_bytes(command) & !MASKED).to_le_bytes(), COMMAND)
    }
}
