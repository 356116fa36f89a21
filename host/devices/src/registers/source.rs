//! What lies behind a register file: a UIO device's map, or a file that is shared memory.

use super::mapping::Mapping;
use crate::sys::{cannot, open_error, sysfs_folder};
use std::fs::{self, File};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use tactus_error::{Error, Result};

/// How to open one.
pub(super) struct Source<'a> {
    pub path: &'a Path,
    /// Which of a UIO device's maps.
    pub map: Option<u8>,
    /// Whether to make or lengthen a file.
    pub create: bool,
    pub interrupt: bool,
    pub write: bool,
    /// How many bytes the registers reach over.
    pub length: usize,
}

impl Source<'_> {
    pub fn open(&self) -> Result<(File, Mapping)> {
        let (path, shown) = (self.path, self.path.display());
        let mut options = File::options();
        options.read(true).write(self.write || self.create || self.interrupt);
        options.create(self.create).mode(0o660).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
        let missing = "check the path; for shared memory, `create = true` makes the file";
        let file = options.open(path).map_err(|cause| open_error(path, cause, missing))?;
        let metadata = file.metadata().map_err(|cause| Error::file("read", path, &cause))?;

        let (skip, size) = if metadata.file_type().is_char_device() {
            self.uio_map(&file)?
        } else if self.interrupt || self.map.is_some() || !metadata.is_file() {
            return Err(self.not_uio());
        } else if self.create && metadata.len() < self.length as u64 {
            let length = self.length as u64;
            file.set_len(length).map_err(|cause| Error::file("lengthen", path, &cause))?;
            (0, length)
        } else {
            (0, metadata.len())
        };
        if size < self.length as u64 {
            let needed = self.length;
            let message = format!("`{shown}` has {size} bytes, but the registers need {needed}");
            return Err(Error::input(message).help(
                "check each `offset`; for shared memory, `create = true` lengthens the file",
            ));
        }
        // UIO picks a map by the number of the page asked for.
        let page = nix::unistd::sysconf(nix::unistd::SysconfVar::PAGE_SIZE).ok().flatten();
        let start = u64::from(self.map.unwrap_or(0)) * page.unwrap_or(4096) as u64;
        let mapping = Mapping::new(&file, start, skip as usize, self.length, self.write);
        Ok((file, mapping.map_err(|cause| cannot(format_args!("map `{shown}`"), cause))?))
    }

    /// Where the map starts within its first page, and its size from there.
    fn uio_map(&self, device: &File) -> Result<(u64, u64)> {
        let folder = sysfs_folder(device).display().to_string();
        if !fs::read_link(format!("{folder}/subsystem")).is_ok_and(|class| class.ends_with("uio")) {
            return Err(self.not_uio());
        }
        let map = self.map.unwrap_or(0);
        let number = |name| {
            let text = fs::read_to_string(format!("{folder}/maps/map{map}/{name}")).ok()?;
            u64::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
        };
        match (number("offset"), number("size")) {
            (Some(skip), Some(size)) if skip % 8 == 0 => Ok((skip, size.saturating_sub(skip))),
            _ => Err(Error::input(format!("`{}` has no usable map {map}", self.path.display()))
                .help(format!("`ls {folder}/maps` lists them; each must be aligned to 8 bytes"))),
        }
    }

    fn not_uio(&self) -> Error {
        Error::input(format!("`{}` is not a UIO device", self.path.display()))
            .help("give a path like /dev/uio0, or a plain file without `map` and `interrupt`")
    }
}
