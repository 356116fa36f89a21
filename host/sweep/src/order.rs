//! What a worker is told before its runs, and how it learns that they are no longer wanted.

use crate::Sweep;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::{Deserialize, Serialize};
use std::io::{self, BufRead};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::time::Duration;
use tactus_error::{Error, Result, reason};
use tactus_runner::System;

/// Only equal versions of the program work together, so an order needs no version of its own.
pub(crate) const PROGRAM: &str = env!("CARGO_PKG_VERSION");

/// A line of JSON, which the numbers of runs follow.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Order {
    pub program: String,
    pub sweep: Sweep,
    /// Where the worker finds each of the system's inputs.
    pub paths: Vec<PathBuf>,
    /// The signals that have columns.
    pub signals: Vec<String>,
    /// A run loads native code, so it gets a process to itself.
    pub is_native: bool,
}

impl Order {
    pub fn encode(&self) -> Result<String> {
        serde_json::to_string(self).map(|line| line + "\n").map_err(not_text)
    }

    pub fn read(input: &mut impl BufRead) -> Result<Self> {
        let mut line = String::new();
        input.read_line(&mut line).map_err(|cause| broken("read the order", &cause))?;
        let order: serde_json::Value = serde_json::from_str(&line).unwrap_or_default();
        if let Some(other) = order["program"].as_str().filter(|&other| other != PROGRAM) {
            return Err(Error::input(format!(
                "a worker has Tactus {PROGRAM}, and the driver {other}"
            ))
            .help("install the same version on every machine"));
        }
        serde_json::from_value(order).map_err(|_| {
            Error::input("standard input holds no order")
                .help("leave `--serve` to the sweep itself")
        })
    }
}

impl Sweep {
    /// The system, as its file and the flags have it.
    pub(crate) fn open(&self) -> Result<System> {
        let mut system = System::open(&self.file)?;
        system.allow_native = self.allow_native;
        (system.keys.identities, system.keys.trust) = (self.identities.clone(), self.trust.clone());
        if let Some(model) = &self.model {
            system.select_model(model)?;
        }
        self.start_values.iter().for_each(|(name, value)| system.start_value(name, value));
        let settings = &mut system.settings;
        settings.stop_time = self.stop_time.map(Duration::from_nanos).or(settings.stop_time);
        settings.input_file = self.input_file.clone().or(settings.input_file.take());
        if !self.trace.is_empty() {
            settings.trace.clone_from(&self.trace);
        }
        settings.checks.skip = self.no_expect;
        Ok(system)
    }
}

/// Calls `then` on another thread once standard input has no writer, as when that was killed.
pub(crate) fn on_hang_up(then: impl FnOnce() + Send + 'static) -> Result<()> {
    let watch = || {
        let stdin = io::stdin();
        let mut watched = [PollFd::new(stdin.as_fd(), PollFlags::empty())];
        while poll(&mut watched, PollTimeout::NONE) == Err(Errno::EINTR) {}
        then();
    };
    let thread = std::thread::Builder::new().name("hang-up".into()).spawn(watch);
    thread.map(drop).map_err(|cause| broken("start a thread", &cause))
}

pub(crate) fn broken(verb: &str, cause: &io::Error) -> Error {
    Error::input(format!("cannot {verb}: {}", reason(cause)))
}

pub(crate) fn not_text(_: serde_json::Error) -> Error {
    Error::input("a path of the sweep is not UTF-8").help("rename the file or its folder")
}
