//! Tests of stimulus files, traces and output files.

mod console;
mod files;
mod record;
mod stimulus;
mod tap;
mod text;
mod waveform;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};
use tactus_abi::Type;
use tactus_trace::{Column, ColumnKind, Outputs, Recorder, TraceOptions};
use tempfile::TempDir;

fn column(name: &str, ty: Type, kind: ColumnKind) -> Column {
    let (name, unit) = name.split_once(':').unwrap_or((name, ""));
    Column { name: name.into(), ty, unit: unit.into(), kind }
}

/// A signal called `name` or `name:unit`.
fn signal(name: &str, ty: Type) -> Column {
    column(name, ty, ColumnKind::Signal)
}

/// A path in a folder that lasts as long as the first result.
fn scratch(name: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    (folder, path)
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

fn start(paths: &[&Path], columns: &[Column], options: TraceOptions) -> Recorder {
    let paths: Vec<PathBuf> = paths.iter().map(PathBuf::from).collect();
    let columns = columns.iter().map(|column| (column.clone(), column.ty.initial())).collect();
    Outputs::prepare(&paths).unwrap().start(columns, options).unwrap()
}

fn make_pipe(path: &Path) {
    nix::unistd::mkfifo(path, nix::sys::stat::Mode::S_IRWXU).unwrap();
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "the condition never held");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Runs `body` in a process of its own, for a test that needs its own streams or limits.
/// The standard output that is returned is only what `body` wrote.
fn in_child(body: impl FnOnce()) -> Output {
    const MARK: &str = "TACTUS_TEST_CHILD";
    if std::env::var_os(MARK).is_some() {
        println!("{MARK}");
        body();
        std::process::exit(0);
    }
    let mut output = Command::new(std::env::current_exe().unwrap())
        .args([std::thread::current().name().unwrap(), "--exact", "--nocapture"])
        .env(MARK, "1")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}: {}", output.status, output.stderr.escape_ascii());
    let stdout = String::from_utf8(output.stdout).unwrap();
    output.stdout = stdout.split_once(&format!("{MARK}\n")).unwrap().1.into();
    output
}

#[track_caller]
fn assert_says(error: &tactus_error::Error, words: &str) {
    assert!(error.to_string().contains(words), "`{words}` is not in:\n{error}");
}
