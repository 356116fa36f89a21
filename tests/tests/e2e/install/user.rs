//! A user with an empty home folder, who has the program as `tactus` and cannot see the checkout.

use nix::sys::signal::Signal;
use nix::unistd::Uid;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};
use tactus_tests::{Folder, Outcome, Running, root};

pub struct User {
    /// It holds `bin`, which is on `PATH`, `home`, and `work`, where commands run.
    pub folder: Folder,
}

impl User {
    pub fn new() -> Self {
        let folder = Folder::new();
        ["bin", "home", "work"].iter().for_each(|name| fs::create_dir(folder.path(name)).unwrap());
        Self { folder }
    }

    fn start(&self, script: &str, namespaces: &[&str]) -> Running {
        let script = format!("mount -t tmpfs hidden \"$1\"; cd work; {script}");
        let mut command = in_namespaces(&self.folder, &script, namespaces);
        let path = format!("{}:{}", self.folder.path("bin").display(), env::var("PATH").unwrap());
        command.arg(root()).env("PATH", path).env("HOME", self.folder.path("home"));
        command.env("CARGO_HOME", cargo_home()).env("RUSTUP_HOME", home("RUSTUP_HOME", ".rustup"));
        Running::start(command.env_remove("XDG_CACHE_HOME").env_remove("XDG_CONFIG_HOME"))
    }

    pub fn run(&self, script: &str) -> Outcome {
        self.start(script, &[]).finish()
    }

    /// With a loopback of its own, so that fixed ports are free.
    pub fn run_offline(&self, script: &str) -> Outcome {
        self.start(&format!("PATH=$PATH:/usr/sbin ip link set lo up; {script}"), &["--net"])
            .finish()
    }

    pub fn subcommands(&self) -> Vec<String> {
        subcommands(&self.run("tactus --help").ok().stdout)
    }

    /// Runs the chosen ones of the examples that end a subcommand's help.
    pub fn try_examples(&self, subcommand: &str, is_chosen: impl Fn(&str) -> bool) {
        let help = self.run(&format!("tactus {subcommand} --help")).ok().stdout;
        let (_, examples) = help.split_once("\nExamples:\n").expect(&help);
        let lines = examples.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        let examples: Vec<_> = lines.filter(|line| is_chosen(line)).collect();
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            assert!(example.starts_with(&format!("tactus {subcommand}")), "{help}");
            let mut running = self.start(&format!("exec {example}"), &[]);
            if example.contains("--ui") {
                running.wait_until(|running| running.printed().concat().contains("http://"));
                running.signal(Signal::SIGINT);
            }
            let outcome = running.finish();
            let is_just_slow = subcommand == "analyze" && outcome.code == Some(3);
            assert!(outcome.code == Some(0) || is_just_slow, "{example}: {outcome:?}");
        }
    }
}

/// Those that the program's help lists, less `help` itself.
pub fn subcommands(help: &str) -> Vec<String> {
    let list = help.split_once("Commands:\n").expect(help).1.split("\n\n").next().unwrap();
    let names = list.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).map(Into::into).collect()
}

pub fn cargo_home() -> PathBuf {
    home("CARGO_HOME", ".cargo")
}

fn home(variable: &str, usual: &str) -> PathBuf {
    env::var_os(variable).map_or_else(|| env::home_dir().unwrap().join(usual), Into::into)
}

/// A script that ends at its first error. Further arguments become `$1` and so on.
pub fn shell(folder: &Folder, script: &str) -> Command {
    launch(Command::new("env"), folder, script)
}

/// As [`shell`], with mounts of its own, and the other namespaces that these flags of `unshare` ask for.
pub fn in_namespaces(folder: &Folder, script: &str, flags: &[&str]) -> Command {
    let mut unshare = Command::new("unshare");
    unshare.arg("--mount").args(flags).args((!Uid::effective().is_root()).then_some("-r"));
    launch(unshare, folder, script)
}

fn launch(mut command: Command, folder: &Folder, script: &str) -> Command {
    command.args(["sh", "-ec", script, "sh"]).current_dir(folder.path(""));
    // What `cargo test` sets for a test would lead back to the checkout, or upset fingerprints.
    let set = ["CARGO_PKG_", "CARGO_MANIFEST_", "CARGO_TARGET_DIR", "LD_LIBRARY_PATH", "OUT_DIR"];
    for (name, _) in env::vars_os() {
        if set.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            command.env_remove(name);
        }
    }
    command.env("CARGO_TERM_COLOR", "never").env_remove("COLUMNS");
    command
}
