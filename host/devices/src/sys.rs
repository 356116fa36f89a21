//! Socket options that no crate wraps, and what an operating-system error means for a device.

use nix::sys::socket::{setsockopt, sockopt};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result, reason};

/// The buffer that a socket asks for by default: a few thousand packets.
const BUFFER: usize = 4 << 20;

/// Asks for a receive buffer. Without CAP_NET_ADMIN, Linux cuts it to `net.core.rmem_max`.
pub(crate) fn set_receive_buffer(socket: &impl AsFd, bytes: Option<u32>) -> io::Result<()> {
    let bytes = bytes.map_or(BUFFER, |bytes| bytes.min(1 << 30) as usize);
    setsockopt(socket, sockopt::RcvBufForce, &bytes)
        .or_else(|_| setsockopt(socket, sockopt::RcvBuf, &bytes))
        .map_err(io::Error::from)
}

/// Asks for a large send buffer. Packets for a peer that does not answer ARP wait in it, and must
/// leave room for those to other peers.
pub(crate) fn widen_send_buffer(socket: &impl AsFd) -> io::Result<()> {
    setsockopt(socket, sockopt::SndBufForce, &BUFFER)
        .or_else(|_| setsockopt(socket, sockopt::SndBuf, &BUFFER))
        .map_err(io::Error::from)
}

/// Sets a socket option whose value is made of 32-bit integers.
pub(crate) fn set_option(
    socket: &impl AsFd,
    level: i32,
    name: i32,
    value: &[u32],
) -> io::Result<()> {
    let (fd, size) = (socket.as_fd().as_raw_fd(), size_of_val(value) as libc::socklen_t);
    // SAFETY: the kernel reads `size` bytes of `value`.
    nix::Error::result(unsafe { libc::setsockopt(fd, level, name, value.as_ptr().cast(), size) })?;
    Ok(())
}

/// How many packets the kernel has dropped at this socket.
pub(crate) fn socket_drops(socket: &impl AsFd) -> u64 {
    let mut info = [0u32; libc::SK_MEMINFO_DROPS as usize + 1];
    let mut length = size_of_val(&info) as libc::socklen_t;
    let (fd, out) = (socket.as_fd().as_raw_fd(), info.as_mut_ptr().cast());
    // SAFETY: the kernel writes at most `length` bytes to `info`, and none if it fails.
    unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_MEMINFO, out, &mut length) };
    info[libc::SK_MEMINFO_DROPS as usize].into()
}

/// Whether a non-blocking call merely had nothing to do for now.
pub(crate) fn not_now(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

/// "cannot `action`", with the operating system's reason.
pub(crate) fn cannot(action: impl Display, cause: impl Into<io::Error>) -> Error {
    Error::input(format!("cannot {action}: {}", reason(&cause.into())))
}

/// Opens a device file both ways, without waiting. `missing` is the fix if there is none.
pub(crate) fn open_device(path: &Path, missing: &str) -> Result<File> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    options.open(path).map_err(|cause| open_error(path, cause, missing))
}

/// The error for a device file that will not open. `missing` is the fix if there is none.
pub(crate) fn open_error(path: &Path, cause: io::Error, missing: &str) -> Error {
    let (error, shown) = (Error::file("open", path, &cause), path.display());
    match cause.raw_os_error() {
        Some(libc::ENOENT | libc::ENODEV | libc::ENXIO) => error.help(missing),
        Some(libc::EBUSY) => error.help(format!("stop what uses it: `fuser -v {shown}` names it")),
        Some(libc::EACCES) => error.help(match owning_group(path) {
            Some(group) => {
                format!("join its group, then log in again: `sudo usermod -aG {group} $USER`")
            }
            None => format!("grant access to it: `sudo setfacl -m u:$USER:rw {shown}`"),
        }),
        _ => error,
    }
}

/// The folder in sysfs of an open character device.
pub(crate) fn sysfs_folder(device: &File) -> PathBuf {
    let number = device.metadata().map_or(0, |metadata| metadata.rdev());
    format!("/sys/dev/char/{}:{}", libc::major(number), libc::minor(number)).into()
}

/// The group, other than root's, whose members may read and write `path`.
fn owning_group(path: &Path) -> Option<String> {
    let file = path.metadata().ok().filter(|file| file.gid() != 0 && file.mode() & 0o60 == 0o60)?;
    Some(nix::unistd::Group::from_gid(file.gid().into()).ok()??.name)
}

/// The error for a device that stopped working during a run.
pub(crate) fn lost(device: impl Display, cause: impl Into<io::Error>) -> Error {
    Error::input(format!("lost {device} during the run: {}", reason(&cause.into())))
        .help("check that it is still there, connected and up, then run again")
}

/// How to give this program a capability, such as `cap_net_raw`.
pub(crate) fn grant(capability: &str) -> String {
    let program = std::env::current_exe().unwrap_or_else(|_| "host".into());
    format!("grant it with `sudo setcap {capability}+ep {}`", program.display())
}
