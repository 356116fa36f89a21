//! Creates and compiles crates with this machine's real toolchain.

mod building;
mod creating;

use std::fs;
use std::path::Path;
use std::process::Command;
use tactus_error::Verdict;

fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// Runs a command that must succeed, and returns what it printed.
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?} failed:\n{text}");
    text
}

#[test]
fn the_doctor_passes_a_machine_that_is_set_up() {
    let findings = tactus_toolchain::diagnose();
    assert_eq!(findings.len(), 3, "{findings:#?}");
    assert!(findings.iter().all(|finding| finding.verdict == Verdict::Ok), "{findings:#?}");
}

#[test]
fn the_setup_script_runs_from_a_pipe_and_leaves_a_working_toolchain_alone() {
    // Stand-ins for the installers, so that a fault in the script cannot change this machine.
    let dir = tempfile::tempdir().unwrap();
    write(&dir.path().join("setup"), tactus_toolchain::setup_script());
    let script = r#"
        printf '#!/bin/sh\necho "$0 was run" >&2; exit 1' >stub && chmod +x stub
        for name in apt-get sudo rustup; do ln -s stub $name; done
        cat setup | PATH=$PWD:$PATH sh"#;
    assert_eq!(run(Command::new("sh").args(["-c", script]).current_dir(&dir)), "");
}
