//! Network namespaces: one around a whole test, and more as machines within it.

use crate::{eventually, sh, test_name};
use nix::sched::{CloneFlags, setns, unshare};
use std::ffi::OsStr;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::process::Command;

/// Set in a process that has a network of its own.
const INSIDE: &str = "TACTUS_LAB_NAMESPACE";

/// Runs `test` in a copy of this process, which is root of a network with only loopback in it.
pub fn in_namespace(test: impl FnOnce()) {
    if is_isolated() {
        prepare();
        return test();
    }
    let mut command = isolated(std::env::current_exe().unwrap(), false);
    let output = command.args(["--exact", &test_name(), "--nocapture"]).output().unwrap();
    let (out, err) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success() && out.contains(" 1 passed"), "{out}\n{err}");
}

/// A command that runs `program` as root of an empty network, with mounts of its own.
///
/// That takes a user namespace, where Linux caps socket buffers at `net.core.rmem_max`. With
/// `keep_root`, or without user namespaces, the real root does without one.
pub fn isolated(program: impl AsRef<OsStr>, keep_root: bool) -> Command {
    let possible = || Command::new("unshare").args(["-Urn", "true"]).output().unwrap().status;
    let plain = nix::unistd::geteuid().is_root() && (keep_root || !possible().success());
    let mut command = Command::new("unshare");
    command.arg(if plain { "-nm" } else { "-Urnm" }).arg(program).env(INSIDE, "1");
    command
}

/// Whether this process was started by [`isolated`].
pub fn is_isolated() -> bool {
    std::env::var_os(INSIDE).is_some()
}

/// New interfaces get no IPv6 address, so the kernel sends nothing on them unasked.
fn prepare() {
    _ = std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
    sh("ip link set lo up");
}

/// Another machine: a network namespace within an isolated process.
#[derive(Debug)]
pub struct Node(File);

impl Node {
    /// One with only loopback.
    pub fn empty() -> Self {
        assert!(is_isolated(), "call this within `in_namespace`");
        let made = std::thread::spawn(|| {
            unshare(CloneFlags::CLONE_NEWNET).unwrap();
            prepare();
            File::open("/proc/thread-self/ns/net").unwrap()
        });
        Self(made.join().unwrap())
    }

    /// One whose `eth0` has `address`, like `192.0.2.2/24`. The far end of its cable is a new
    /// interface of the caller's, named `link`.
    pub fn linked(link: &str, address: &str) -> Self {
        let node = Self::empty();
        let path = format!("/proc/{}/fd/{}", std::process::id(), node.0.as_raw_fd());
        sh(&format!("ip link add {link} type veth peer eth0 netns {path}; ip link set {link} up"));
        node.run(|| {
            sh(&format!("ip address add {address} broadcast + dev eth0; ip link set eth0 up"));
            await_link("eth0");
        });
        await_link(link);
        node
    }

    /// Runs `work` there. The sockets and processes that it makes stay there.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        std::thread::scope(|scope| {
            let thread = scope.spawn(|| {
                setns(&self.0, CloneFlags::CLONE_NEWNET).unwrap();
                work()
            });
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

/// Linux discards what is sent on a link until it has noticed the carrier.
fn await_link(name: &str) {
    eventually("a carrier", || {
        sh(&format!("ip link show {name}")).contains("state UP").then_some(())
    });
}
