//! Output files that are checked before a run and touched only once it starts.

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::{AccessFlags, access};
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Write};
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
}

#[derive(Debug)]
enum Target {
    /// A regular file, which may not exist yet.
    Regular,
    /// A named pipe. Opening it early would show its reader an end of file.
    Pipe,
    /// A device, or this process's standard output or error. It is never truncated.
    Stream(File),
}

impl OutputFile {
    /// Checks that `path` can be written, without changing it or leaving a new file.
    pub fn reserve(path: &Path) -> Result<Self> {
        let target = probe(path).map_err(|cause| Error::file("write", path, &cause))?;
        Ok(Self { path: path.into(), target })
    }

    /// The path that was reserved.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Creates or empties the file. A named pipe waits up to 10 s for its reader.
    pub fn begin(&self) -> Result<File> {
        match &self.target {
            Target::Regular => File::create(&self.path),
            Target::Pipe => return self.open_pipe(),
            Target::Stream(file) => file.try_clone(),
        }
        .map_err(|cause| Error::file("write", &self.path, &cause))
    }

    /// Replaces the file's contents.
    pub fn write_all(self, bytes: &[u8]) -> Result<()> {
        let mut file = self.begin()?;
        // A thread of its own keeps the caller's signal mask as it is.
        thread::scope(|scope| {
            let writer = thread::Builder::new().spawn_scoped(scope, || {
                block_write_signals();
                file.write_all(bytes)
            })?;
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
        .map_err(|cause| Error::file("write", &self.path, &cause))
    }

    /// Whether it is a regular file, and so neither a pipe nor a device.
    pub fn is_regular(&self) -> bool {
        matches!(self.target, Target::Regular)
    }

    fn open_pipe(&self) -> Result<File> {
        let started = Instant::now();
        let failed = |cause| Error::file("write", &self.path, &cause);
        let mut options = OpenOptions::new();
        options.write(true).custom_flags(OFlag::O_NONBLOCK.bits());
        while started.elapsed() < READER_WAIT {
            match options.open(&self.path) {
                Ok(file) => {
                    let blocking = fcntl(&file, FcntlArg::F_SETFL(OFlag::empty()));
                    return blocking.map(|_| file).map_err(|cause| failed(cause.into()));
                }
                Err(cause) if cause.raw_os_error() == Some(nix::libc::ENXIO) => {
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
            return Ok(Target::Regular);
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
    Ok(if about.is_file() { Target::Regular } else { Target::Stream(file) })
}

fn same_inode(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Where a chain of symbolic links ends, whether or not a file is there.
fn follow_links(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(path.parent()?.join(path.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(64).last().unwrap_or_default()
}
