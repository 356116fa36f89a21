//! Names the limit of the machine that a process has run into, and the way to raise it.

use std::{fs, io};

/// The error numbers of Linux, which `io::ErrorKind` does not tell apart.
const ENFILE: i32 = 23;
const EMFILE: i32 = 24;

/// The limit and its fix, if `cause` says that descriptors, addresses or memory have run out.
pub fn exhausted(cause: &io::Error) -> Option<String> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    Some(match cause.raw_os_error() {
        Some(EMFILE) => "the process is at its limit on open files, of which each plugin file and \
                         each device takes one; raise it with `ulimit -n`"
            .into(),
        Some(ENFILE) => {
            "the machine is at its limit on open files; raise `fs.file-max` with sysctl".into()
        }
        _ if cause.kind() == io::ErrorKind::OutOfMemory => out_of_addresses(),
        _ => return None,
    })
}

fn out_of_addresses() -> String {
    const SHARE: &str = "or use fewer sandboxes, by leaving out `isolate = true`";
    let limits = fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let line = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    match line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok()) {
        Some(bytes) => format!(
            "the process is at its limit of {} KiB of addresses; raise it with `ulimit -v`, {SHARE}",
            bytes / 1024
        ),
        None => format!(
            "the process is at the limit on memory mappings, of which each sandbox takes about \
             four; raise it with `sudo sysctl vm.max_map_count=1048576`, {SHARE}"
        ),
    }
}
