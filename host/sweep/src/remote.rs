//! Both ends of a sweep on a cluster. The driver between them only carries files and lines.
//!
//! The planning process prints one line of JSON, and then reads replies. A shard reads the order
//! and a JSON list of runs, in a folder that holds the files, and prints replies.

use crate::order::{Order, broken, not_text, on_hang_up};
use crate::plan::Plan;
use crate::pool::{self, Lines, Take};
use crate::row::{Row, encode_error};
use serde::Serialize;
use std::io::{self, BufRead, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use tactus_error::Result;
use tactus_realtime::Interrupt;

/// The version of what the driver reads and does.
const PROTOCOL: u32 = 1;

#[derive(Serialize)]
struct Offer<'a> {
    protocol: u32,
    /// The first line for each shard.
    order: String,
    /// Folders to make, and files to copy: each from here, to a path in the shard's folder.
    folders: Vec<PathBuf>,
    files: Vec<(PathBuf, PathBuf)>,
    runs: &'a [usize],
    total: usize,
}

/// Offers `runs` to the driver, and takes rows from it until it has no more.
pub(crate) fn drive(
    plan: &Plan,
    runs: &[usize],
    interrupt: &Interrupt,
    take: Take<'_>,
) -> Result<()> {
    let (mut order, cargo) = (plan.order.clone(), plan.inputs.cargo());
    (order.sweep.file, order.paths) = (cargo.paths[0].clone(), cargo.paths);
    order.sweep.input_file = order.sweep.input_file.map(|_| PathBuf::new());
    // Each machine has its own keys.
    (order.sweep.identities, order.sweep.trust) = Default::default();
    let (order, folders, files, total) =
        (order.encode()?, cargo.folders, cargo.files, plan.grid.len());
    let offer = Offer { protocol: PROTOCOL, order, folders, files, runs, total };
    print(&(serde_json::to_string(&offer).map_err(not_text)? + "\n"))?;

    let stdin = io::stdin().as_fd().try_clone_to_owned();
    let mut replies = Lines::new(stdin.map_err(|cause| broken("hear from the driver", &cause))?);
    let mut is_open = !runs.is_empty();
    while is_open && !interrupt.is_triggered() {
        let (mut rows, is_ready) = (Vec::new(), pool::wait([&replies].into_iter())?[0]);
        let heard = if is_ready { replies.read_rows(&mut rows) } else { Ok(true) };
        take(&rows)?;
        is_open = heard?;
    }
    Ok(())
}

/// Does one shard of a sweep on a cluster, over standard input and output.
pub fn serve_shard() -> Result<()> {
    shard().or_else(|error| print(&encode_error(&error)))
}

fn shard() -> Result<()> {
    let (mut input, mut line) = (io::stdin().lock(), String::new());
    let order = Order::read(&mut input)?;
    let runs = input.read_line(&mut line).and_then(|_| Ok(serde_json::from_str(&line)?));
    let runs: Vec<usize> = runs.map_err(|cause| broken("read the shard's runs", &cause))?;
    let interrupt = Interrupt::on_signals()?;
    let hung_up = interrupt.clone();
    on_hang_up(move || hung_up.trigger())?;
    pool::run(&order, &runs, 1, &interrupt, &mut |rows| {
        print(&String::from_iter(rows.iter().map(Row::encode)))
    })
}

fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|cause| broken("reach the driver", &cause))
}
