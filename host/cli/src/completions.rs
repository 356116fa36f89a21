//! `host completions`.

use crate::name::program;
use crate::output::print;
use clap::CommandFactory;
use tactus::{Error, Result};

/// clap_complete's script for bash fails on a name with `-`, so the name goes in afterwards.
const STAND_IN: &str = "TACTUSPROGRAM";

/// Print a script with which a shell completes this program's subcommands and flags
#[derive(clap::Args)]
pub struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Shell {
    Bash,
    Fish,
    Zsh,
}

impl Completions {
    pub fn execute(self) -> Result<()> {
        let name = program();
        let is_plain = |c: char| c.is_alphanumeric() || "-_.+".contains(c);
        if !name.chars().all(is_plain) || name.starts_with(['-', '+']) {
            return Err(Error::input(format!("a shell cannot complete a program named `{name}`"))
                .help("rename it, or link to it, with only letters, digits, `-`, `_` and `.`"));
        }
        let shell = match self.shell {
            Shell::Bash => clap_complete::Shell::Bash,
            Shell::Fish => clap_complete::Shell::Fish,
            Shell::Zsh => clap_complete::Shell::Zsh,
        };
        let (mut command, mut script) = (crate::Command::command().name(STAND_IN), Vec::new());
        clap_complete::generate(shell, &mut command, STAND_IN, &mut script);
        print(String::from_utf8_lossy(&script).replace(STAND_IN, name))
    }
}
