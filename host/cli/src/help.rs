//! The examples that end each subcommand's help. The tests run them, in this order, in one folder.

use crate::name::{in_hints, program};
use clap::Command;
use clap::builder::{StyledStr, Styles};
use std::fmt::Write;

/// What each example does, and its arguments. Each fits in 80 columns, past which help is wrapped.
const EXAMPLES: &[(&str, &str)] = &[
    ("Start a model in the folder `lamp`", "new lamp"),
    ("Compile that crate to lamp/lamp.wasm", "build lamp"),
    ("List a plugin's ports and parameters", "inspect lamp/lamp.wasm"),
    ("Try the flags of a run", "check lamp/lamp.wasm --start-value period=100ms"),
    ("Run in real time, and list each change", "run lamp/lamp.wasm --stop-time 2s"),
    (
        "Run at full speed, and write a trace",
        "run lamp/lamp.wasm --stop-time 60s --speed max --output-file run.csv",
    ),
    (
        "Write a web page of the run",
        "run lamp/lamp.wasm --stop-time 60s --speed max --report run.html",
    ),
    ("Watch and steer the run in a browser", "run lamp/lamp.wasm --ui"),
    (
        "Try three periods, for 60 s each",
        "sweep lamp/lamp.wasm --param period=1..3 --stop-time 60 -o runs.csv",
    ),
    (
        "See whether this machine keeps up with a period of 10 ms",
        "analyze lamp/lamp.wasm --start-value period=10ms",
    ),
    ("Check the toolchain and the real-time set-up", "doctor"),
    ("Write acme.key and acme.pub", "keygen acme"),
    ("Your partner does the same, and sends you partner.pub", "keygen partner"),
    (
        "Seal a plugin so that one partner can run it",
        "seal lamp/lamp.wasm --sign acme.key --to partner.pub -o lamp.sealed",
    ),
    ("Write an FMU for FMI 3.0", "export lamp/lamp.wasm -o lamp.fmu"),
    ("Write one for FMI 2.0", "export lamp/lamp.wasm -o lamp2.fmu --fmi 2"),
    ("Write a file for bash to `source`", "completions bash > completions.bash"),
];

/// Gives the command line the program's name, and each subcommand its examples.
pub fn complete(command: Command) -> Command {
    command.name(program()).bin_name(program()).mut_subcommands(|subcommand| {
        let usage = subcommand.get_overridden_usage().map(|usage| in_hints(&usage.to_string()));
        let examples = examples(&subcommand);
        let subcommand = subcommand.after_help(examples);
        usage.into_iter().fold(subcommand, Command::override_usage)
    })
}

fn examples(subcommand: &Command) -> StyledStr {
    let mut text = StyledStr::new();
    let heading = *Styles::styled().get_header();
    if let Some(own) = subcommand.get_after_help() {
        let _ = write!(text, "{}\n\n", in_hints(&own.to_string()));
    }
    let _ = write!(text, "{heading}Examples:{heading:#}");
    for (purpose, arguments) in EXAMPLES {
        if arguments.split(' ').next() == Some(subcommand.get_name()) {
            let _ = write!(text, "\n  # {purpose}\n  {} {arguments}", program());
        }
    }
    text
}
