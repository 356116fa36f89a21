//! The sandbox's calls to Windows.

use cap_std::fs::OpenOptions;
use std::fs::{File, Metadata};
use std::io;
use std::os::windows::fs::FileExt;
use std::path::PathBuf;
use windows_sys::Win32::Foundation as codes;
use windows_sys::Win32::System::Threading::GetCurrentThreadStackLimits;

/// The errors that WASI tells apart, and `io::ErrorKind` does not.
pub const NOT_PERMITTED: i32 = codes::ERROR_PRIVILEGE_NOT_HELD as i32;
pub const BAD_DESCRIPTOR: i32 = codes::ERROR_INVALID_HANDLE as i32;
pub const LINK_LOOP: i32 = codes::ERROR_STOPPED_ON_SYMLINK as i32;

pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(bytes, offset)
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut written = 0;
    while written < bytes.len() {
        match file.seek_write(&bytes[written..], offset + written as u64)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => written += count,
        }
    }
    Ok(())
}

/// A folder on Windows holds no pipes or terminals, so no flag is needed.
pub fn open_without_effects(_: &mut OpenOptions) {}

/// Compiled plugins are not kept, because the host does not check who may write to a folder here.
pub fn cache_folder() -> Option<PathBuf> {
    None
}

/// No file counts as private, for the same reason.
pub fn is_private(_: &Metadata) -> bool {
    false
}

/// Where the calling thread's stack ends.
#[allow(unsafe_code)]
pub fn lowest_stack_address() -> Option<usize> {
    let (mut low, mut high) = (0, 0);
    // SAFETY: both pointers are to local variables.
    unsafe { GetCurrentThreadStackLimits(&mut low, &mut high) };
    Some(low)
}

/// Windows limits the memory that a process uses, and not the addresses that it reserves.
pub fn address_limit() -> Option<u64> {
    None
}
