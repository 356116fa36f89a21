//! The `host` program.

#![forbid(unsafe_code)]

mod analyze;
mod build;
mod check;
mod completions;
mod doctor;
mod export;
mod flags;
mod help;
mod inspect;
mod keygen;
mod name;
mod new;
mod output;
mod pacing;
mod run;
mod seal;
mod sweep;

use clap::{CommandFactory, FromArgMatches, Parser};
use std::process::ExitCode;

/// Runs sandboxed models in step with the wall clock and with real devices.
#[derive(Parser)]
#[command(name = "host", version, after_help = EXIT_CODES)]
enum Command {
    New(new::New),
    Build(build::Build),
    Inspect(inspect::Inspect),
    Check(check::Check),
    Run(run::Run),
    Sweep(sweep::Sweep),
    Analyze(analyze::Analyze),
    Doctor(doctor::Doctor),
    Keygen(keygen::Keygen),
    Seal(seal::Seal),
    Export(export::Export),
    Completions(completions::Completions),
}

const EXIT_CODES: &str = "Exit codes: 0 done, 1 a model failed, 2 bad usage or input, \
                          3 a real-time constraint aborted the run, 4 an expectation was not met or a strict run is incomplete.";

fn main() -> ExitCode {
    let mut line = help::complete(Command::command());
    let command = Command::from_arg_matches_mut(&mut line.get_matches_mut());
    let result = match command.unwrap_or_else(|error| error.format(&mut line).exit()) {
        Command::New(command) => command.execute(),
        Command::Build(command) => command.execute(),
        Command::Inspect(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Sweep(command) => command.execute(),
        Command::Analyze(command) => command.execute(),
        Command::Doctor(command) => command.execute(),
        Command::Keygen(command) => command.execute(),
        Command::Seal(command) => command.execute(),
        Command::Export(command) => command.execute(),
        Command::Completions(command) => command.execute(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::remark(&error);
            error.kind().exit_code().into()
        }
    }
}
