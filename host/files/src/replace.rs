//! Replaces a regular file in one step, so that it is never seen half written.

use nix::fcntl::{AT_FDCWD, AtFlags, OFlag};
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Makes `path` hold `bytes`. Until that is done it is as it was, whatever ends the process.
///
/// A file in a folder that cannot be written, or one that is a mount point, can only be written in place.
pub(crate) fn replace(
    path: &Path,
    bytes: &[u8],
    permissions: Option<&Permissions>,
) -> io::Result<()> {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    let beside = temporary_name(path);
    let result = write_new(&beside, bytes, permissions).and_then(|()| fs::rename(&beside, path));
    let Err(cause) = result else { return Ok(()) };
    let _ = fs::remove_file(&beside);
    match cause.kind() {
        PermissionDenied | ReadOnlyFilesystem | ResourceBusy if path.exists() => {
            fs::write(path, bytes)
        }
        _ => Err(cause),
    }
}

fn temporary_name(path: &Path) -> PathBuf {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let since_1970 = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let (process, count) = (std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
    path.with_file_name(format!(".tactus-{process}-{count}-{since_1970:x}.part"))
}

/// Where the file system allows it, the file has no name until it is whole, so that a kill leaves
/// nothing behind.
fn write_new(path: &Path, bytes: &[u8], permissions: Option<&Permissions>) -> io::Result<()> {
    let fill = |mut file: &File| {
        if let Some(permissions) = permissions {
            // Some file systems have no permissions, and the contents matter more.
            let _ = file.set_permissions(permissions.clone());
        }
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let nameless =
        OpenOptions::new().write(true).custom_flags(OFlag::O_TMPFILE.bits()).open(folder);
    if let Ok(file) = nameless {
        fill(&file)?;
        let own = format!("/proc/self/fd/{}", file.as_raw_fd());
        if nix::unistd::linkat(AT_FDCWD, &*own, AT_FDCWD, path, AtFlags::AT_SYMLINK_FOLLOW).is_ok()
        {
            return Ok(());
        }
    }
    fill(&File::create_new(path)?)
}
