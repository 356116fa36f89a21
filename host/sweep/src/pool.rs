//! Keeps worker processes busy, and gathers their rows.

use crate::grid::Grid;
use crate::order::{Order, broken};
use crate::row::{Row, Table, decode_reply};
use crate::worker::SCRATCH;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::Signal;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};
use tactus_realtime::Interrupt;
use tempfile::TempDir;

/// How long the pool waits for a row before it looks at the interrupt and shows progress.
const GLANCE_MS: u8 = 100;

/// A worker is given short runs for this long ahead, so that it never waits for the next.
const AHEAD: Duration = Duration::from_millis(40);

/// The numbers of this many runs fit in any pipe, so giving them never blocks.
const MAX_AHEAD: usize = 500;

/// While all workers have work ahead, rows gather for this long. Waking for each would take a core.
const NAP: Duration = Duration::from_millis(5);

/// The signals that a process brings on itself.
const FAULTS: [Signal; 6] = [
    Signal::SIGSEGV,
    Signal::SIGABRT,
    Signal::SIGBUS,
    Signal::SIGILL,
    Signal::SIGFPE,
    Signal::SIGTRAP,
];

/// Takes new rows. It is also called with none, several times a second.
pub(crate) type Take<'a> = &'a mut dyn FnMut(&[Row]) -> Result<()>;

/// Does `runs` in up to `jobs` processes, until all are done or `interrupt` is triggered.
pub(crate) fn run(
    order: &Order,
    runs: &[usize],
    jobs: usize,
    interrupt: &Interrupt,
    take: Take<'_>,
) -> Result<()> {
    let (grid, greeting) = (Grid::new(&order.sweep)?, order.encode()?);
    let table = Table { grid: &grid, signals: &order.signals };
    let (mut waiting, mut workers) = (runs, Vec::<Worker>::new());
    while !interrupt.is_triggered() {
        // Native code is never unloaded and may keep state, so its process does one run.
        workers.retain(|it| !it.given.is_empty() || !order.is_native && !waiting.is_empty());
        for index in 0..jobs.min(workers.len() + waiting.len()) {
            if index == workers.len() && !waiting.is_empty() {
                workers.push(Worker::start(&greeting, order.is_native)?);
            }
            let Some(worker) = workers.get_mut(index) else { break };
            // The shares shrink towards the end, so that all workers finish together.
            let share = worker.pace.min(waiting.len() / jobs / 4).max(1);
            let count = share.saturating_sub(worker.given.len()).min(waiting.len());
            worker.give(waiting.split_off(..count).unwrap_or_default());
        }
        if workers.is_empty() {
            break;
        }
        if workers.iter().all(|it| it.pace >= 4 && it.given.len() >= it.pace / 2) {
            std::thread::sleep(NAP);
        }
        let (ready, mut rows) = (wait(workers.iter().map(|it| &it.replies))?, Vec::new());
        let mut heard = workers.iter_mut().zip(ready).filter(|(_, is_ready)| *is_ready);
        let heard = heard.try_for_each(|(worker, _)| worker.hear(order, &table, &mut rows));
        take(&rows)?;
        // Ctrl-C reaches the workers too.
        heard.or_else(|error| if interrupt.is_triggered() { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

struct Worker {
    child: Child,
    orders: ChildStdin,
    replies: Lines,
    /// The runs that it has yet to answer, in order.
    given: VecDeque<usize>,
    /// How many runs it does in [`AHEAD`], judged by those since `heard`.
    pace: usize,
    heard: Instant,
    _scratch: Option<TempDir>,
}

impl Worker {
    fn start(greeting: &str, is_native: bool) -> Result<Self> {
        let failed = |cause| {
            broken("start a worker", &cause)
                .help("lower --jobs, or raise the limits of `ulimit -a`")
        };
        // This is the same program even if its file has been replaced.
        let mut command = Command::new("/proc/self/exe");
        command.arg0(std::env::args_os().next().unwrap_or_default());
        command.args(["sweep", "-", "--serve", "runs"]).env_remove(SCRATCH);
        let scratch = is_native.then(|| TempDir::with_prefix("tactus-sweep-")).transpose();
        let scratch = scratch.map_err(|cause| {
            Error::file("write", &std::env::temp_dir(), &cause)
                .help("set TMPDIR to a folder that you can write to")
        })?;
        command.envs(scratch.iter().flat_map(|it| [("TMPDIR", it.path()), (SCRATCH, it.path())]));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().map_err(failed)?;
        let (mut orders, replies) =
            child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let _ = orders.write_all(greeting.as_bytes());
        let (replies, given) = (Lines::new(replies.into()), VecDeque::new());
        Ok(Self {
            child,
            orders,
            replies,
            given,
            pace: 1,
            heard: Instant::now(),
            _scratch: scratch,
        })
    }

    fn give(&mut self, runs: &[usize]) {
        self.given.extend(runs);
        // A worker that has gone shows as the end of its replies.
        let _ = self
            .orders
            .write_all(String::from_iter(runs.iter().map(|run| format!("{run}\n"))).as_bytes());
    }

    fn hear(&mut self, order: &Order, table: &Table<'_>, rows: &mut Vec<Row>) -> Result<()> {
        let before = rows.len();
        if !self.replies.read_rows(rows)? {
            return self.explain_end(order, table).map(|row| rows.push(row));
        }
        let count = (rows.len() - before).min(self.given.len());
        if count > 0 {
            self.given.drain(..count);
            let took = std::mem::replace(&mut self.heard, Instant::now()).elapsed();
            let pace = (AHEAD.div_duration_f64(took) * count as f64) as usize;
            self.pace = pace.min(2 * self.pace).clamp(1, MAX_AHEAD);
        }
        Ok(())
    }

    /// The row of a run whose native code ended the process. Any other end is no result.
    fn explain_end(&mut self, order: &Order, table: &Table<'_>) -> Result<Row> {
        let status = self.child.wait().map_err(|cause| broken("wait for a worker", &cause))?;
        let signal = status.signal().and_then(|number| Signal::try_from(number).ok());
        let how = signal
            .map_or(format!("exit code {}", status.code().unwrap_or(-1)), |it| it.to_string());
        let is_own = status.code().is_some() || signal.is_some_and(|it| FAULTS.contains(&it));
        match self.given.pop_front() {
            Some(run) if order.is_native && is_own => {
                let text = format!("an FMU ended the run's process with {how}");
                Ok(table.failed(run, &text))
            }
            run => {
                let when = run
                    .map_or("between runs".into(), |it| format!("in {}", table.grid.describe(it)));
                Err(Error::input(format!("a worker ended with {how} {when}"))
                    .help("run the same command to go on; if memory ran out, lower --jobs"))
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A pipe that carries replies.
pub(crate) struct Lines {
    pipe: File,
    /// The start of a line whose end has yet to come.
    held: Vec<u8>,
}

impl Lines {
    pub fn new(pipe: OwnedFd) -> Self {
        Self { pipe: pipe.into(), held: Vec::new() }
    }

    /// Reads once, and gives false at the end.
    pub fn read_rows(&mut self, rows: &mut Vec<Row>) -> Result<bool> {
        let mut buffer = [0; 64 << 10];
        let count = match self.pipe.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => return Ok(true),
            read => read.map_err(|cause| broken("hear from a worker", &cause))?,
        };
        for piece in buffer[..count].split_inclusive(|&byte| byte == b'\n') {
            self.held.extend(piece);
            if piece.ends_with(b"\n") {
                rows.push(decode_reply(&self.held)?);
                self.held.clear();
            }
        }
        Ok(count > 0)
    }
}

/// Waits a little for replies, and tells which pipes can be read.
pub(crate) fn wait<'a>(pipes: impl Iterator<Item = &'a Lines>) -> Result<Vec<bool>> {
    let mut watched =
        Vec::from_iter(pipes.map(|it| PollFd::new(it.pipe.as_fd(), PollFlags::POLLIN)));
    match poll(&mut watched, GLANCE_MS) {
        Ok(_) | Err(Errno::EINTR) => Ok(watched.iter().map(|it| it.any() == Some(true)).collect()),
        Err(cause) => Err(broken("wait for the workers", &cause.into())),
    }
}
