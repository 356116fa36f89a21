//! The name that the program was started by. Messages say `host`, and get this name on the way out.

use std::path::PathBuf;
use std::sync::LazyLock;
use tactus_abi::Printable;

const USUAL: &str = "host";

/// The file name in the command that started the program.
pub fn program() -> &'static str {
    static NAME: LazyLock<String> = LazyLock::new(|| {
        let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
        path.file_name().map_or(USUAL.into(), |it| Printable(&it.to_string_lossy()).to_string())
    });
    &NAME
}

/// Puts the program's name into the commands that `text` suggests.
///
/// A command is `host` and a subcommand, after a backtick or alone on a line. An error's first line
/// and the source lines under it quote users and models, and stay as they are.
pub fn in_hints(text: &str) -> String {
    text.split_inclusive('\n').map(in_line).collect()
}

fn in_line(line: &str) -> String {
    let margin = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
    if program() == USUAL || line.starts_with("error") || margin.starts_with(['|', '-']) {
        return line.into();
    }
    let (mut renamed, mut copied) = (String::new(), 0);
    for (start, _) in line.match_indices(USUAL) {
        let (before, after) = (&line[..start], &line[start + USUAL.len()..]);
        let begins = before.ends_with('`') || matches!(before.trim(), "" | "help:");
        let word = after.strip_prefix(' ').and_then(|rest| rest.split([' ', '`', '\n']).next());
        if begins && word.is_some_and(<crate::Command as clap::Subcommand>::has_subcommand) {
            renamed.extend([&line[copied..start], program()]);
            copied = start + USUAL.len();
        }
    }
    renamed + &line[copied..]
}
