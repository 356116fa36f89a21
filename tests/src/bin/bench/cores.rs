//! Keeps programs and the benchmark that watches them on processors of their own.

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;
use std::process::Command;
use tactus_tests::Running;

const THIS_THREAD: Pid = Pid::from_raw(0);

/// Starts `programs` on the last processor, and runs `watch` on the first.
pub fn apart<T>(programs: &mut [Command], watch: impl FnOnce(Vec<Running>) -> T) -> T {
    let allowed = sched_getaffinity(THIS_THREAD).unwrap();
    let cpus: Vec<_> = (0..CpuSet::count()).filter(|&cpu| allowed.is_set(cpu).unwrap()).collect();
    let pin = |cpu| {
        let mut only = CpuSet::new();
        only.set(cpu).and_then(|()| sched_setaffinity(THIS_THREAD, &only)).unwrap();
    };
    pin(cpus[cpus.len() - 1]);
    let running = programs.iter_mut().map(Running::start).collect();
    pin(cpus[0]);
    let outcome = watch(running);
    sched_setaffinity(THIS_THREAD, &allowed).unwrap();
    outcome
}
