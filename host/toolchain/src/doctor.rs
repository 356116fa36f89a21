//! Checks that this machine can compile models.

use crate::locate::{TARGET, Toolchain, first_line};
use crate::sdk;
use std::path::Path;
use std::{env, fs, io};
use tactus_error::{Finding, Verdict, reason};
use tempfile::TempDir;

/// Finds the toolchain that [`build`](crate::build) would use here, and tries it out.
pub fn diagnose() -> Vec<Finding> {
    let toolchain = match Toolchain::find(Path::new(".")) {
        Ok(toolchain) => toolchain,
        Err(missing) => return vec![problem("Rust", missing.cause, missing.fix)],
    };
    let oldest = sdk::oldest_rust();
    let found = format!("{} at {}", toolchain.version, toolchain.rustc.display());
    let rust = if numbers(&toolchain.version) < numbers(&oldest) {
        let detail = format!("{found}, but the SDK needs {oldest}");
        problem("Rust", detail, "run\n  rustup update".into())
    } else {
        ok("Rust", found)
    };

    let scratch = match scratch() {
        Ok(scratch) => scratch,
        Err(cause) => {
            let detail =
                format!("cannot write in {}: {}", env::temp_dir().display(), reason(&cause));
            let fix = "set TMPDIR to a folder that you can write in".into();
            return vec![rust, problem("temporary folder", detail, fix)];
        }
    };
    let wasm = match link(&toolchain, scratch.path(), &["--crate-type=cdylib", "--target", TARGET])
    {
        Ok(()) => ok("wasm target", format!("a module for {TARGET} compiles and links")),
        Err(detail) => {
            let fix = format!(
                "install the target again:\n  rustup target remove {TARGET}\n  \
                 rustup target add {TARGET}\nor, without rustup, install your system's `lld`"
            );
            problem("wasm target", detail, fix)
        }
    };
    let native = match link(&toolchain, scratch.path(), &["--crate-type=bin"]) {
        Ok(()) => ok("native linker", "the SDK's macros and a model's tests can link".into()),
        Err(detail) => {
            let fix = "install a C compiler; on Debian, run\n  sudo apt-get install gcc libc6-dev";
            problem("native linker", detail, fix.into())
        }
    };
    vec![rust, wasm, native]
}

/// A folder that holds an empty program, `probe.rs`.
fn scratch() -> io::Result<TempDir> {
    let dir = TempDir::new()?;
    fs::write(dir.path().join("probe.rs"), "pub fn main() {}")?;
    Ok(dir)
}

/// Compiles and links the program in `dir`. The error is the first line of rustc's complaint.
fn link(toolchain: &Toolchain, dir: &Path, args: &[&str]) -> Result<(), String> {
    let mut rustc = toolchain.rustc();
    first_line(rustc.args(args).arg(dir.join("probe.rs")).arg("--out-dir").arg(dir)).map(drop)
}

fn numbers(version: &str) -> Vec<u32> {
    version.split(['.', '-']).map_while(|part| part.parse().ok()).collect()
}

fn ok(subject: &str, detail: String) -> Finding {
    Finding { subject: subject.into(), verdict: Verdict::Ok, detail, fix: None }
}

fn problem(subject: &str, detail: String, fix: String) -> Finding {
    Finding { subject: subject.into(), verdict: Verdict::Problem, detail, fix: Some(fix) }
}

#[cfg(test)]
mod tests {
    use super::numbers;

    #[test]
    fn versions_compare_by_number() {
        assert!(numbers("1.87.9") < numbers("1.88"));
        assert!(numbers("1.88.0-nightly") >= numbers("1.88"));
        assert!(numbers("1.100.0") > numbers("1.88"));
    }
}
