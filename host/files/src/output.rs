//! Output files that are checked before a run and touched only once it starts.

use crate::Cancel;
use crate::replace::replace;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::{AccessFlags, access};
use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};

/// How long a named pipe may be without a reader.
const READER_WAIT: Duration = Duration::from_secs(10);

/// A path that is known to be writable. Dropping it leaves everything as it was.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    target: Target,
    cancel: Cancel,
}

#[derive(Debug)]
enum Target {
    /// A regular file, with the permissions that it has if it exists.
    Regular(Option<Permissions>),
    /// A named pipe. Opening it early would show its reader an end of file.
    Pipe,
    /// A device, or this process's standard output or error. It is never truncated.
    Stream(File),
}

impl OutputFile {
    /// Checks that `path` can be written and that no run is writing it, without changing it or leaving a new file.
    pub fn reserve(path: &Path) -> Result<Self> {
        let target = probe(path).map_err(|cause| failed(path, &cause))?;
        Ok(Self { path: path.into(), target, cancel: Cancel::default() })
    }

    /// Lets `cancel` end any wait for the reader of a pipe or for a device.
    pub fn with_cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// What ends a wait for this file.
    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    /// The path that was reserved.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Creates or empties the file, to write it piece by piece. Until the result is closed, no
    /// other run can write there. A named pipe waits up to 10 s for its reader.
    pub fn begin(&self) -> Result<File> {
        match &self.target {
            Target::Regular(_) => open_locked(&self.path),
            Target::Pipe => return self.open_pipe(),
            Target::Stream(file) => file.try_clone(),
        }
        .map_err(|cause| failed(&self.path, &cause))
    }

    /// Writes the whole file. A regular one appears only when it is complete, and until then an
    /// earlier one stays as it was. A symbolic link stays, and its target is replaced.
    pub fn write_all(&self, bytes: &[u8]) -> Result<()> {
        let stream = (!self.is_regular()).then(|| self.begin()).transpose()?;
        let write = || match (&stream, &self.target) {
            (Some(stream), _) => self.cancel.write_all(stream, bytes),
            (None, _) if self.is_open_elsewhere() => fs::write(&self.path, bytes),
            (None, Target::Regular(permissions)) => {
                replace(&follow_links(&self.path), bytes, permissions.as_ref())
            }
            (None, _) => unreachable!("every other target has been opened"),
        };
        // A thread of its own keeps the caller's signal mask as it is.
        thread::scope(|scope| {
            let writer = thread::Builder::new().spawn_scoped(scope, || {
                block_write_signals();
                write()
            })?;
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
        .map_err(|cause| failed(&self.path, &cause))
    }

    /// Removes an earlier regular file, so that it cannot be taken for the one that is to come.
    /// One that cannot be removed is emptied.
    pub fn remove_earlier(&self) -> Result<()> {
        if !self.is_regular() || !self.path.exists() {
            return Ok(());
        }
        if !self.is_open_elsewhere() && fs::remove_file(follow_links(&self.path)).is_ok() {
            return Ok(());
        }
        fs::write(&self.path, []).map_err(|cause| failed(&self.path, &cause))
    }

    /// Whether the path names a descriptor, whose holder would not see a file that replaced it.
    fn is_open_elsewhere(&self) -> bool {
        ["/dev/fd", "/proc"].iter().any(|folder| self.path.starts_with(folder))
    }

    /// Whether it is a regular file, and so neither a pipe nor a device.
    pub fn is_regular(&self) -> bool {
        matches!(self.target, Target::Regular(_))
    }

    fn open_pipe(&self) -> Result<File> {
        let started = Instant::now();
        let failed = |cause| Error::file("write", &self.path, &cause);
        let mut options = OpenOptions::new();
        options.write(true).custom_flags(OFlag::O_NONBLOCK.bits());
        while started.elapsed() < READER_WAIT && !self.cancel.is_overdue() {
            match options.open(&self.path) {
                Ok(file) => {
                    let blocking = fcntl(&file, FcntlArg::F_SETFL(OFlag::empty()));
                    return blocking.map(|_| file).map_err(|cause| failed(cause.into()));
                }
                Err(cause) if cause.raw_os_error() == Some(libc::ENXIO) => {
                    thread::sleep(Duration::from_millis(5));
                }
                Err(cause) => return Err(failed(cause)),
            }
        }
        Err(Error::input(format!("nothing reads the pipe `{}`", self.path.display()))
            .help("start the program that reads it first"))
    }
}

/// Whether writing to one path would overwrite the other. Neither has to exist yet.
pub fn same_file(a: &Path, b: &Path) -> bool {
    match (fs::metadata(a), fs::metadata(b)) {
        (Ok(a), Ok(b)) => a.is_file() && same_inode(&a, &b),
        (Err(_), Err(_)) => {
            let resolve = |path| {
                let path = std::path::absolute(follow_links(path)).ok()?;
                Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
            };
            resolve(a).is_some_and(|a| Some(a) == resolve(b))
        }
        _ => false,
    }
}

/// Turns a file size limit or a closed pipe into an error of this thread's `write`, where it
/// would otherwise kill the process.
pub fn block_write_signals() {
    // The call fails only for an invalid argument.
    let _ = SigSet::from_iter([Signal::SIGXFSZ, Signal::SIGPIPE]).thread_block();
}

fn probe(path: &Path) -> io::Result<Target> {
    let about = match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let path = follow_links(path);
            File::create_new(&path)?;
            fs::remove_file(&path)?;
            return Ok(Target::Regular(None));
        }
        other => other?,
    };
    // Opening a redirected /dev/stdout afresh would write over what is already there.
    for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
        if let Ok(file) = stream.try_clone_to_owned().map(File::from)
            && file.metadata().is_ok_and(|stream| same_inode(&stream, &about))
        {
            return Ok(Target::Stream(file));
        }
    }
    if about.file_type().is_fifo() {
        access(path, AccessFlags::W_OK)?;
        return Ok(Target::Pipe);
    }
    let file = OpenOptions::new().write(true).open(path)?;
    if !about.is_file() {
        return Ok(Target::Stream(file));
    }
    let mut lock = whole_file();
    if fcntl(&file, FcntlArg::F_OFD_GETLK(&mut lock)).is_ok() && lock.l_type != libc::F_UNLCK as i16
    {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    Ok(Target::Regular(Some(about.permissions())))
}

/// A lock for writing. It belongs to the open file, so it also parts two runs in one process.
fn whole_file() -> libc::flock {
    let (l_type, l_whence) = (libc::F_WRLCK as i16, libc::SEEK_SET as i16);
    libc::flock { l_type, l_whence, l_start: 0, l_len: 0, l_pid: 0 }
}

/// Opens a regular file for one writer, and empties it only once that is sure.
fn open_locked(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
    // A file system that has no locks gives another error, and is written without one.
    match fcntl(&file, FcntlArg::F_OFD_SETLK(&whole_file())) {
        Err(nix::Error::EAGAIN | nix::Error::EACCES) => Err(io::ErrorKind::WouldBlock.into()),
        _ => file.set_len(0).map(|()| file),
    }
}

fn failed(path: &Path, cause: &io::Error) -> Error {
    let name = path.display();
    match cause.kind() {
        io::ErrorKind::WouldBlock => Error::input(format!("another run is writing `{name}`"))
            .help("give each run its own file, or wait for the other to end"),
        io::ErrorKind::TimedOut => {
            Error::input(format!("`{name}` was not being read when the run was interrupted"))
                .help("check the program that reads it")
        }
        _ => Error::file("write", path, cause),
    }
}

fn same_inode(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Where a chain of symbolic links ends, whether or not a file is there.
fn follow_links(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(path.parent()?.join(path.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(64).last().unwrap_or_default()
}
