//! Places where a test can have real devices: network namespaces, and a virtual machine.
//!
//! Neither needs root where user namespaces exist, and neither has a link to any outside network.

mod gpio;
mod network;
mod vm;

pub use gpio::GpioChip;
pub use network::{Node, in_namespace, is_isolated, isolated};
pub use vm::{in_vm, parallel_register};

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// How long a test waits for something that must happen.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Runs a shell script that must succeed, and gives what it printed.
#[track_caller]
pub fn sh(script: &str) -> String {
    // An ordinary user's PATH may lack the folder of `ip`.
    let full = format!("PATH=$PATH:/usr/sbin:/sbin\n{script}");
    let output = Command::new("sh").args(["-ec", &full]).stdin(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().into()
}

/// Tries `attempt` until it gives a value. After [`PATIENCE`], the test fails for lack of `what`.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The full name of the running test, which the harness gives to its thread.
fn test_name() -> String {
    std::thread::current().name().expect("call this on the test's own thread").into()
}
