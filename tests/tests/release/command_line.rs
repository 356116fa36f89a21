//! Every subcommand, flag and exit code.

use tactus_tests::{Folder, plugin, test_plugin};

/// `--help` comes last, so it is reached only if all before it is accepted.
#[test]
fn every_subcommand_takes_every_flag_that_it_took() {
    let folder = Folder::new();
    let sample = crate::sample("command-line-1.txt");
    for line in sample.lines() {
        let (subcommand, flags) = line.split_once(' ').unwrap_or((line, ""));
        for flag in flags.split(' ') {
            let outcome = folder.host(&format!("{subcommand} {flag} --help"), "");
            assert_eq!(outcome.code, Some(0), "{subcommand} {flag}: {}", outcome.stderr);
        }
    }
    assert_eq!(sample.lines().count(), 12);
    folder.host("run --no-such-flag --help", "").ends(2, &["--no-such-flag"]);
    assert!(folder.host("--version", "").ok().stdout.starts_with("host "));
}

#[test]
fn every_exit_code_keeps_its_meaning() {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    folder.host("run {} --stop-time 1ms", &counter).ends(0, &[]);
    folder.host("run {} --param fail=1", &test_plugin("released-sdk")).ends(1, &["told to fail"]);
    folder.host("run missing.wasm", "").ends(2, &["cannot read"]);
    folder.host("run", "").ends(2, &["FILE"]);
    // No machine runs an instant every picosecond.
    let late = "run {} -q --param period=1us --speed 1e6 --on-late abort --tolerance 1ns";
    folder.host(late, &counter).ends(3, &[]);
    let expectation = "[[expect]]\nsignal = 'c.count'\nmin = 1";
    folder.write("s.toml", format!("[model.c]\nsource = '{counter}'\n{expectation}"));
    folder.host("run s.toml --stop-time 1ms", "").ends(4, &["is not met"]);
}
