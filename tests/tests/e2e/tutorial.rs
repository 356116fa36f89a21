//! Follows `docs/tutorial.md` to the letter, outside the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;
use tactus_tests::{Folder, Running, root};

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Whether `text` is `shown`, in which `...` stands for anything.
fn matches(shown: &str, text: &str) -> bool {
    let Some((first, rest)) = shown.split_once("...") else { return shown == text };
    let rest = if first.is_empty() || first.ends_with('\n') { rest.trim_start() } else { rest };
    text.strip_prefix(first).is_some_and(|text| {
        (0..=text.len()).filter_map(|skipped| text.get(skipped..)).any(|text| matches(rest, text))
    })
}

/// A block's first line is a comment that names the file, and the place in it.
fn edit(folder: &Path, block: &str) {
    let (comment, code) = block.split_once('\n').unwrap();
    let heading = comment.trim_start_matches(['/', '#', ' ']);
    let (name, place) = heading.split_once(", ").unwrap_or((heading, ""));
    let old = || fs::read_to_string(folder.join(name)).unwrap();
    let new = match place {
        "" => code.to_owned(),
        "at the end" => old() + code,
        _ => old().replace(place.split('`').nth(1).expect(comment), code),
    };
    fs::write(folder.join(name), new).unwrap();
}

/// What a command prints on both streams.
fn shell(folder: &Path, command: &str) -> String {
    let target = root().join("target");
    let path = format!("{}:{}", target.join("release").display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(folder).env("PATH", path);
    shell.env("XDG_CACHE_HOME", target.join("cache")).env("CARGO_TERM_COLOR", "never");
    shell.env("CARGO_TARGET_DIR", target.join("tutorial"));
    Running::start(&mut shell).finish().ok().stdout
}

#[test]
fn the_tutorial_does_what_it_says() {
    let page = fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let outside = Folder::new();
    let (mut folder, mut wrong) = (outside.path(""), String::new());
    for (language, block) in blocks(&page) {
        if language != "console" {
            edit(&folder, block);
            continue;
        }
        for step in block.strip_prefix("$ ").unwrap().split("\n$ ") {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            if let Some(inside) = command.strip_prefix("cd ") {
                folder.push(inside);
                continue;
            }
            let printed = shell(&folder, command);
            let warns = printed.lines().any(|line| line.starts_with("warning: `oven`"));
            if warns || !matches(shown.trim_end(), printed.trim_end()) {
                wrong += &format!("$ {command}\n{printed}");
            }
        }
    }
    assert!(wrong.is_empty(), "the page shows something else for:\n{wrong}");
    assert!(fs::read_to_string(folder.join("trace.vcd")).unwrap().contains("temperature"));
}
