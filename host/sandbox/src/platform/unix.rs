//! The sandbox's calls to Unix.

use cap_std::fs::{OpenOptions, OpenOptionsExt};
use nix::libc;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::mem::MaybeUninit;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt};
use std::path::PathBuf;

/// The errors that WASI tells apart, and `io::ErrorKind` does not.
pub const NOT_PERMITTED: i32 = libc::EPERM;
pub const BAD_DESCRIPTOR: i32 = libc::EBADF;
pub const LINK_LOOP: i32 = libc::ELOOP;

pub fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(bytes, offset)
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Keeps the opening of a pipe from waiting, and that of a terminal from taking it over.
pub fn open_without_effects(options: &mut OpenOptions) {
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
}

/// The folder for compiled plugins, if there is one that only this user can write.
pub fn cache_folder() -> Option<PathBuf> {
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))?;
    let folder = base.join("tactus/compiled");
    DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok()?;
    is_private(&folder.metadata().ok()?).then_some(folder)
}

/// Whether a file or folder is this user's, and closed to everyone else.
pub fn is_private(about: &fs::Metadata) -> bool {
    about.uid() == nix::unistd::geteuid().as_raw() && about.mode() & 0o077 == 0
}

/// Where the calling thread's stack ends.
#[allow(unsafe_code)]
pub fn lowest_stack_address() -> Option<usize> {
    let (mut attributes, mut address, mut size) = (MaybeUninit::uninit(), std::ptr::null_mut(), 0);
    // SAFETY: the attributes are read and destroyed only after the first call has filled them in,
    // and every pointer is to a local variable.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let status = libc::pthread_attr_getstack(attributes.as_ptr(), &mut address, &mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        (status == 0).then_some(address.addr())
    }
}

/// The bytes of addresses to which `ulimit -v` limits this process.
pub fn address_limit() -> Option<u64> {
    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
    getrlimit(Resource::RLIMIT_AS).ok().map(|(soft, _)| soft).filter(|&soft| soft != RLIM_INFINITY)
}
