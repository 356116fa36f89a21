//! Runs `host` and its peers, in folders that go away and never for ever.

use crate::paths::{built, root};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// Only a hang takes this long, however slow the machine.
const PATIENCE: Duration = Duration::from_secs(600);

/// The `host` program, with a compile cache in `target`.
pub fn host() -> Command {
    let mut command = Command::new(built("release/host"));
    command.env("XDG_CACHE_HOME", root().join("target/cache"));
    command
}

/// A temporary folder to run in.
pub struct Folder(TempDir);

impl Default for Folder {
    fn default() -> Self {
        Self::new()
    }
}

impl Folder {
    /// An empty one, outside the checkout.
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// The path of a file in it.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Reads a JSON file.
    #[track_caller]
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Starts `host` here. The arguments are split at spaces, after `file` takes the place of `{}`.
    pub fn start(&self, arguments: &str, file: &str) -> Running {
        let arguments = arguments.split_whitespace().map(|word| word.replace("{}", file));
        Running::start(host().current_dir(self.0.path()).args(arguments))
    }

    /// As [`start`](Self::start), and waits for the end.
    pub fn host(&self, arguments: &str, file: &str) -> Outcome {
        self.start(arguments, file).finish()
    }
}

/// A process that is killed when this is dropped.
pub struct Running {
    child: Child,
    streams: [File; 2],
}

impl Running {
    /// Starts a command, and collects what it prints.
    pub fn start(command: &mut Command) -> Self {
        let streams = [(); 2].map(|()| tempfile::tempfile().unwrap());
        let [stdout, stderr] = streams.each_ref().map(|file| file.try_clone().unwrap());
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn();
        Self { child: child.unwrap_or_else(|cause| panic!("{command:?}: {cause}")), streams }
    }

    /// The process's id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends it a signal.
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// Its standard output and error so far.
    pub fn printed(&self) -> [String; 2] {
        self.streams.each_ref().map(|file| {
            let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
            file.read_exact_at(&mut bytes, 0).unwrap();
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }

    /// Waits until `condition` holds, which must be before the process ends.
    #[track_caller]
    pub fn wait_until(&mut self, mut condition: impl FnMut(&Self) -> bool) {
        let began = Instant::now();
        loop {
            let has_ended = self.child.try_wait().unwrap().is_some();
            if condition(self) {
                return;
            }
            assert!(!has_ended && began.elapsed() < PATIENCE, "{:?}", self.printed());
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Waits for the end.
    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        let began = Instant::now();
        loop {
            if let Some(status) = self.child.try_wait().unwrap() {
                let [stdout, stderr] = self.printed();
                return Outcome { code: status.code(), stdout, stderr };
            }
            assert!(began.elapsed() < PATIENCE, "it hangs: {:?}", self.printed());
            std::thread::sleep((began.elapsed() / 8).min(Duration::from_millis(50)));
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// How a process ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Outcome {
    /// Asserts exit code 0.
    #[track_caller]
    pub fn ok(self) -> Self {
        self.ends(0, &[])
    }

    /// Asserts the exit code, and that standard error has each of `parts`.
    #[track_caller]
    pub fn ends(self, code: i32, parts: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in:\n{}", self.stderr);
        }
        self
    }
}
