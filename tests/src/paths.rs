//! Where the built parts and the peers are.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

/// The checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub(crate) fn built(path: &str) -> PathBuf {
    let path = root().join("target").join(path);
    assert!(path.exists(), "{} is missing; run `make test`", path.display());
    path
}

/// The path of a stock plugin.
pub fn plugin(name: &str) -> String {
    built(&format!("plugins/{name}.wasm")).display().to_string()
}

/// The path of a plugin from `tests/plugins`.
pub fn test_plugin(name: &str) -> String {
    built(&format!("test-plugins/{name}.wasm")).display().to_string()
}

/// The Python that has the packages of `scripts/requirements.txt`.
pub fn python() -> Command {
    Command::new(built("venv/bin/python"))
}

/// Compiles `tests/peers/NAME.cpp` against SystemC at -O2, unless that has been done.
pub fn systemc(name: &str) -> Command {
    static COMPILING: Mutex<()> = Mutex::new(());
    let _turn = COMPILING.lock().unwrap_or_else(PoisonError::into_inner);
    let source = root().join(format!("tests/peers/{name}.cpp"));
    let program = root().join("target/peers").join(name);
    let age = |path: &Path| path.metadata().and_then(|about| about.modified()).ok();
    if age(&program) < age(&source) {
        std::fs::create_dir_all(root().join("target/peers")).unwrap();
        let mut compiler = Command::new("g++");
        compiler.args(["-O2", "-std=c++17", "-Wall", "-Werror", "-o"]).args([&program, &source]);
        let compiled = compiler.arg("-lsystemc").status().is_ok_and(|status| status.success());
        assert!(compiled, "cannot compile {name}.cpp; `make test` installs g++ and libsystemc-dev");
    }
    let mut command = Command::new(program);
    command.env("SYSTEMC_DISABLE_COPYRIGHT_MESSAGE", "1");
    command
}
