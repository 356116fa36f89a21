//! Help, hints and completions under other file names.

use super::user::{shell, subcommands};
use std::os::unix::fs::symlink;
use tactus_tests::{Folder, Outcome, Running, host};

/// Runs a script in which the program is on `PATH` as `name`, and is `$1`.
fn named(name: &str, script: &str) -> Outcome {
    let folder = Folder::new();
    symlink(host().get_program(), folder.path(name)).unwrap();
    let mut shell = shell(&folder, &format!("PATH=$PWD:$PATH; {script}"));
    Running::start(shell.arg(name).env("HOME", folder.path(""))).finish()
}

#[test]
fn help_names_the_program_as_it_was_started() {
    let all = subcommands(&named("rig", "rig --help").ok().stdout);
    for subcommand in &all {
        for flag in ["-h", "--help"] {
            let help = named("rig", &format!("./rig {subcommand} {flag}")).ok().stdout;
            assert!(help.contains(&format!("Usage: rig {subcommand}")), "{help}");
            assert!(
                help.lines().last().unwrap().starts_with(&format!("  rig {subcommand}")),
                "{help}"
            );
            assert!(!all.iter().any(|other| help.contains(&format!("host {other}"))), "{help}");
        }
    }
    let help = named("rig", "rig help run").ok().stdout;
    assert!(help.contains("--report run.html") && help.contains("lamp.wasm --ui"), "{help}");
    assert!(named("rig", "rig --version").ok().stdout.starts_with("rig "));
}

#[test]
fn hints_name_the_program_and_quoted_text_stays() {
    assert!(
        named("rig", "rig new lamp").ok().stdout.contains("\n    rig build lamp\n    rig run ")
    );
    named("rig", "mkdir empty; rig build empty").ends(2, &["`rig new NAME`"]);
    named("rig", "rig seal --sign a --to b -o c").ends(2, &["`rig seal PLUGIN"]);
    named("rig", "rig run").ends(2, &["Usage: rig run"]);
    named("rig", "rig run 'host run .wasm'").ends(2, &["`host run .wasm`"]);
    let script = "echo 'wrong = 1 # `host run`' >s.toml; rig run s.toml";
    named("rig", script).ends(2, &["wrong = 1 # `host run`"]);
}

const NAMES: [&str; 4] = ["host", "tactus", "tactus-0.1", "my__rig"];

#[test]
fn bash_completes_subcommands_flags_and_values() {
    let script = r#""$1" completions bash >script; exec bash -ec '
        source ./script
        read -r -a rule < <(complete -p "$0")
        try() {
            COMP_WORDS=("$0" "$@") COMP_CWORD=$#
            "${rule[-2]}" "$0" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
            echo "${COMPREPLY[*]}"
        }
        try ex; try run a.wasm --stop; try completions z' "$1""#;
    for name in NAMES {
        assert_eq!(named(name, script).ok().stdout, "export\n--stop-time\nzsh\n", "{name}");
    }
    named("my rig", r#""$1" completions bash"#).ends(2, &["a program named `my rig`", "rename"]);
    named("rig", "rig completions csh").ends(2, &["bash, fish, zsh"]);
}

#[test]
fn fish_completes_subcommands_and_flags() {
    let script = r#""$1" completions fish >script
        fish --no-config -c "source script; complete -C '$1 expo'; complete -C '$1 run --stop'" | cut -f1"#;
    for name in NAMES {
        assert_eq!(named(name, script).ok().stdout, "export\n--stop-time\n", "{name}");
    }
}

/// zsh completes only in a terminal. The line that Tab leaves is run by a function of the same name.
#[test]
fn zsh_completes_subcommands_and_flags() {
    let script = r#"mkdir site; "$1" completions zsh >"site/_$1"; TERM=xterm exec zsh -fec '
        zmodload zsh/zpty
        zpty shell zsh -fi
        zpty -w shell "fpath=(\$PWD/site \$fpath); autoload compinit; compinit -uD"
        zpty -w shell "function $0 { echo \$* >line; exit }; echo READ\$((1))"
        zpty -r shell seen "*READ1*"
        zpty -w shell "$(printf "%s expo\t--stop\t" $0)"
        zpty -r shell >/dev/null || true
        cat line' "$1""#;
    for name in NAMES {
        assert_eq!(named(name, script).ok().stdout, "export --stop-time\n", "{name}");
    }
}
