//! A worker process: reads the numbers of runs, and writes a row for each.
//!
//! It may be killed at any moment, since all that it leaves is in a folder that the pool removes.

use crate::grid::Grid;
use crate::order::{Order, broken, on_hang_up};
use crate::row::{Row, Table, encode_error};
use std::fs::{self, File};
use std::io::{self, BufRead, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use tactus_error::{ErrorKind, Result};
use tactus_expect::Outcome;
use tactus_realtime::Interrupt;
use tactus_runner::batch::Batch;

/// Names the worker's own temporary folder.
pub(crate) const SCRATCH: &str = "TACTUS_SWEEP_SCRATCH";

/// Serves as a worker of a sweep, over standard input and output.
pub fn serve_runs() -> Result<()> {
    // The process was started as `/proc/self/exe`, which would be its name.
    let _ = nix::sys::prctl::set_name(c"sweep-worker");
    let mut replies = take_stdout().map_err(|cause| broken("take standard output", &cause))?;
    serve(&mut replies).inspect_err(|error| {
        let _ = replies.write_all(encode_error(error).as_bytes());
    })
}

/// Keeps standard output for the rows. What native code prints goes nowhere.
fn take_stdout() -> io::Result<File> {
    let replies = io::stdout().as_fd().try_clone_to_owned()?;
    nix::unistd::dup2_stdout(File::options().write(true).open("/dev/null")?)?;
    Ok(replies.into())
}

fn serve(replies: &mut File) -> Result<()> {
    let mut input = io::stdin().lock();
    let order = Order::read(&mut input)?;
    on_hang_up(|| leave())?;
    let (grid, interrupt) = (Grid::new(&order.sweep)?, Interrupt::new());
    let mut batch = Batch::new(order.sweep.open()?, Some(&order.paths))?;
    let table = Table { grid: &grid, signals: &order.signals };
    for run in input.lines().map_while(|line| line.ok()?.parse().ok()) {
        let row = one_run(&order, &table, &mut batch, run, &interrupt);
        let row = row.map_err(|error| error.within(grid.describe(run)))?;
        if replies.write_all(row.encode().as_bytes()).is_err() {
            break;
        }
    }
    leave()
}

/// The sweep has gone, perhaps without cleaning up.
fn leave() -> ! {
    if let Some(folder) = std::env::var_os(SCRATCH) {
        let _ = fs::remove_dir_all(folder);
    }
    // An FMU's exit handlers could wait for a run that is still going.
    let _ = nix::sys::signal::raise(nix::sys::signal::Signal::SIGKILL);
    std::process::abort()
}

/// What follows from the run's own values is a row. What a file or the machine is to blame for is
/// an error, so that it is not kept as a result.
fn one_run(
    order: &Order,
    table: &Table<'_>,
    batch: &mut Batch,
    run: usize,
    interrupt: &Interrupt,
) -> Result<Row> {
    let (values, seed) = table.grid.point(run);
    let trace = order.sweep.output_folder.as_ref().map(|it| trace_file(it, run, table.grid.len()));
    let ended = match batch.build(&values, seed, trace) {
        Ok(mut simulation) => match simulation.run(interrupt) {
            Err(error) if error.kind() == ErrorKind::Input => return Err(error),
            ended => ended,
        },
        // An FMU that fails alike without this run's values does not load at all.
        Err(error)
            if order.is_native
                && batch.preview(&values, seed).is_ok()
                && batch.build(&[], seed, None).is_err_and(|it| it.fix() == error.fix()) =>
        {
            return Err(error);
        }
        Err(error) => Err(error),
    };
    let summary = match ended {
        Ok(summary) => summary,
        Err(error) => {
            return Ok(table.failed(run, &portable(error.message(), &order.paths)));
        }
    };
    let unmet = summary.checked.verdicts.iter().filter(|it| it.passed == Some(false));
    let unmet = unmet.map(|verdict| format!("{}: {}", verdict.name, verdict.detail));
    let frozen = summary.frozen.iter().map(|it| format!("frozen: {}", it.error));
    let conclusion = &summary.conclusion;
    let is_told = conclusion.outcome == Outcome::Incomplete && summary.frozen.is_empty();
    let incomplete = conclusion.reason.clone().filter(|_| is_told);
    let error = Vec::from_iter(frozen.chain(unmet).chain(incomplete)).join("; ");
    Ok(table.finished(run, &summary, &portable(&error, &order.paths)))
}

/// The text without the folders of the inputs, which differ between machines.
fn portable(text: &str, paths: &[PathBuf]) -> String {
    paths.iter().filter(|_| !text.is_empty()).fold(text.into(), |text: String, path| {
        let name = path.file_name().unwrap_or_default();
        text.replace(&format!("`{}`", path.display()), &format!("`{}`", name.display()))
    })
}

/// The names sort in the order of the runs.
fn trace_file(folder: &Path, run: usize, total: usize) -> PathBuf {
    folder.join(format!("run-{run:00$}.csv", total.to_string().len()))
}

/// The files in a folder that are named like the traces of some sweep.
pub(crate) fn traces_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let number = |path: &PathBuf| {
        let name = path.file_name()?.to_str()?;
        name.strip_prefix("run-")?.strip_suffix(".csv")?.parse::<u32>().ok()
    };
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(move |path| number(path).is_some())
}
