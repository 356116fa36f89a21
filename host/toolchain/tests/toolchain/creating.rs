//! `new_crate`, with cargo as the judge of what it writes.

use crate::{run, write};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;
use tactus_toolchain::{build, new_crate, package_name};
use tempfile::tempdir;

fn cargo(dir: &Path, args: &[&str]) -> String {
    run(Command::new(env!("CARGO")).args(args).current_dir(dir))
}

/// The checksum lines of a lock file: one for each version of a package from a registry.
fn checksums(lock: &Path) -> BTreeSet<String> {
    let lock = fs::read_to_string(lock).unwrap();
    lock.lines().filter(|line| line.starts_with("checksum")).map(Into::into).collect()
}

#[test]
fn a_new_crate_passes_its_test_and_builds_inside_a_foreign_workspace() {
    let root = tempdir().unwrap();
    write(&root.path().join("Cargo.toml"), "[workspace]\nresolver = \"3\"\nmembers = []");
    let dir = root.path().join("models/my-lamp");
    new_crate(&dir).unwrap();
    assert_eq!(package_name(&dir).unwrap(), "my-lamp");

    let report = cargo(&dir, &["test"]);
    assert!(report.contains("test result: ok. 1 passed"), "{report}");
    assert!(!report.contains("warning"), "{report}");
    assert!(fs::read(build(&dir).unwrap()).unwrap().starts_with(b"\0asm"));
}

#[test]
fn a_new_crate_uses_our_versions_and_nothing_in_the_checkout() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap();
    let root = tempdir().unwrap();
    // The SDK depends on a package of this name.
    let dir = root.path().join("syn");
    new_crate(&dir).unwrap();
    let written = checksums(&dir.join("Cargo.lock"));

    let tree = cargo(&dir, &["tree", "--target=all"]);
    assert!(tree.contains("vendor/tactus/host/kernel"), "{tree}");
    assert!(!tree.contains(checkout.to_str().unwrap()), "{tree}");
    let used = checksums(&dir.join("Cargo.lock"));
    assert!(!used.is_empty() && used.is_subset(&written));
    assert!(used.is_subset(&checksums(&checkout.join("Cargo.lock"))));
}

#[test]
fn crates_that_a_workspace_claims_join_it_and_share_one_sdk() {
    let root = tempdir().unwrap();
    let manifest = root.path().join("Cargo.toml");
    let workspace = "[workspace]\nresolver = \"3\"\nmembers = [\"models/*\"]\n\
                     exclude = [\"models/apart\"]\n";
    write(&manifest, workspace);
    let models = root.path().join("models");
    for name in ["first", "second", "apart"] {
        new_crate(&models.join(name)).unwrap();
    }
    let dependency = "[workspace.dependencies]\n\
                      tactus-sdk = { path = \"models/first/vendor/tactus/guest-sdk\" }";
    write(&manifest, &format!("{workspace}{dependency}"));
    new_crate(&models.join("third")).unwrap();

    let tree = cargo(root.path(), &["tree", "--workspace", "--depth=1"]);
    for name in ["first", "second", "third"] {
        assert!(tree.contains(&format!("{name} v0.1.0")), "{tree}");
    }
    assert!(!tree.contains("apart") && !tree.contains("warning"), "{tree}");
    assert!(models.join("apart/Cargo.lock").is_file());
}

#[test]
fn bad_names_are_refused_and_nothing_is_written() {
    let root = tempdir().unwrap();
    for (name, reason) in [
        ("my model", "contains ' '"),
        ("lamp.rs", "contains '.'"),
        ("größe", "contains 'ö'"),
        ("a\u{1b}[2J", "contains '\\u{1b}'"),
        ("2fast", "start with a letter"),
        ("-x", "start with a letter"),
        ("loop", "reserves"),
        ("proc-macro", "reserves"),
        ("tactus_sdk", "part of the SDK"),
        (&"a".repeat(65), "longer than 64"),
    ] {
        let error = new_crate(&root.path().join(name)).unwrap_err();
        assert!(error.message().contains(reason), "{error}");
    }
    assert!(new_crate(Path::new("")).unwrap_err().message().contains("empty"));
    assert_eq!(fs::read_dir(&root).unwrap().count(), 0);
}

#[test]
fn an_empty_folder_is_filled_and_nothing_is_overwritten() {
    let root = tempdir().unwrap();
    let dir = root.path().join("m");
    fs::create_dir(&dir).unwrap();
    new_crate(&dir.join(".")).unwrap();
    assert_eq!(package_name(&dir).unwrap(), "m");

    let source = dir.join("src/lib.rs");
    write(&source, "mine");
    assert!(new_crate(&dir).unwrap_err().message().contains("is not empty"));
    assert!(new_crate(&source).unwrap_err().message().contains("is not a folder"));
    assert!(new_crate(&source.join("x")).unwrap_err().message().contains("not a directory"));
    assert_eq!(fs::read_to_string(source).unwrap(), "mine");
}
