//! A virtual machine, for the drivers that this machine's kernel may lack.

use crate::test_name;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// Set within the virtual machine.
const INSIDE: &str = "TACTUS_LAB_VM";

/// Runs `test` as root in the machine that `scripts/vm.sh` describes.
///
/// The machine boots once and runs every test of the caller's module, so a test program keeps all
/// such tests in one module.
pub fn in_vm(test: impl FnOnce()) {
    static CONSOLE: OnceLock<String> = OnceLock::new();
    if std::env::var_os(INSIDE).is_some() {
        return test();
    }
    let name = test_name();
    let console = CONSOLE.get_or_init(|| {
        let module = &name[..name.rfind("::").map_or(0, |end| end + 2)];
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/vm.sh"));
        command.args(["env", &format!("{INSIDE}=1")]).arg(std::env::current_exe().unwrap());
        command.args([module, "--test-threads=1", "--color=never"]).stdin(Stdio::null());
        let output = command.output().unwrap();
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into()
    });
    assert!(console.contains(&format!("test {name} ... ok")), "{console}");
}

/// The parallel port's data (0), status (1) or control (2) register, read behind the driver's back.
pub fn parallel_register(index: u64) -> u8 {
    assert!(std::env::var_os(INSIDE).is_some(), "call this within `in_vm`");
    let mut byte = [0];
    File::open("/dev/port").unwrap().read_exact_at(&mut byte, 0x378 + index).unwrap();
    byte[0]
}
