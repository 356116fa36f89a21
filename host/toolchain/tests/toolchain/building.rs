//! `build`, on crates that need no registry.

use crate::{run, write};
use std::path::Path;
use std::process::Command;
use std::{env, fs};
use tactus_toolchain::{build, package_name};
use tempfile::tempdir;

const PACKAGE: &str = "[package]\nname = \"two-words\"\nedition = \"2024\"\n";
const CDYLIB: &str = "[lib]\ncrate-type = [\"cdylib\"]\n";

fn write_crate(dir: &Path) {
    write(&dir.join("Cargo.toml"), &format!("{PACKAGE}{CDYLIB}"));
    let source =
        "#[unsafe(no_mangle)] extern \"C\" fn digits(n: u32) -> usize { n.to_string().len() }";
    write(&dir.join("src/lib.rs"), source);
}

#[track_caller]
fn assert_builds(dir: &Path, ending: &str) {
    let module = build(dir).unwrap();
    assert!(module.ends_with(ending), "{module:?}");
    assert!(fs::read(module).unwrap().starts_with(b"\0asm\x01\0\0\0"));
}

#[test]
fn a_crate_builds_in_release_by_any_of_its_paths() {
    let root = tempdir().unwrap();
    let dir = root.path().join("a folder");
    write_crate(&dir);
    std::os::unix::fs::symlink(&dir, root.path().join("link")).unwrap();
    for path in ["a folder", "link", "link/src/.."].map(|path| root.path().join(path)) {
        assert_eq!(package_name(&path).unwrap(), "two-words");
        assert_builds(&path, "wasm32-unknown-unknown/release/two_words.wasm");
    }
}

#[test]
fn a_workspace_with_a_plugin_profile_builds_with_it() {
    let root = tempdir().unwrap();
    let workspace = "[workspace]\nresolver = \"3\"\nmembers = [\"m\"]\n\
                     [profile.plugin]\ninherits = \"release\"\nlto = true\npanic = \"abort\"";
    write(&root.path().join("Cargo.toml"), workspace);
    write_crate(&root.path().join("m"));
    assert_builds(&root.path().join("m"), "guest/wasm32-unknown-unknown/plugin/two_words.wasm");
}

#[test]
fn a_crate_may_have_the_name_of_a_dependency() {
    let root = tempdir().unwrap();
    let dir = root.path().join("m");
    write_crate(&dir);
    let dependency = "[dependencies]\nother = { path = \"../other\", package = \"two-words\" }";
    write(&dir.join("Cargo.toml"), &format!("{PACKAGE}{CDYLIB}{dependency}"));
    write(&root.path().join("other/Cargo.toml"), &format!("{PACKAGE}version = \"1.0.0\""));
    write(&root.path().join("other/src/lib.rs"), "");
    assert_builds(&dir, "release/two_words.wasm");
}

#[test]
fn a_foreign_environment_does_not_disturb_the_build() {
    const INNER: &str = "TACTUS_TEST_INNER";
    if env::var_os(INNER).is_some() {
        return assert_builds(Path::new("m"), "out/wasm32-unknown-unknown/release/two_words.wasm");
    }
    // The environment belongs to the whole process, so this test runs itself in another one.
    let root = tempdir().unwrap();
    write_crate(&root.path().join("m"));
    let mut inner = Command::new(env::current_exe().unwrap());
    inner.arg("a_foreign_environment").current_dir(&root).env(INNER, "1");
    for name in ["RUSTUP_HOME", "RUSTUP_TOOLCHAIN", "CARGO_HOME"] {
        inner.env_remove(name);
    }
    inner.env("HOME", root.path().join("home")).env("XDG_CACHE_HOME", root.path().join("cache"));
    inner.env("RUSTFLAGS", "-Clink-arg=-fuse-ld=mold").env("CARGO_TARGET_DIR", "out");
    inner.env("CARGO_BUILD_TARGET", "x86_64-unknown-linux-musl").env("RUSTC", "/no/rustc");
    run(&mut inner);
    assert!(root.path().join("out/wasm32-unknown-unknown/release/two_words.wasm").is_file());
}

#[test]
fn a_compile_error_never_gives_the_module_of_an_earlier_build() {
    let dir = tempdir().unwrap();
    write_crate(dir.path());
    build(dir.path()).unwrap();
    write(&dir.path().join("src/lib.rs"), "compile_error!(\"the test expects this error\");");
    assert_eq!(build(dir.path()).unwrap_err().message(), "cannot compile `two-words`");
}

#[test]
fn what_is_not_a_model_crate_is_refused_with_the_fix() {
    let dir = tempdir().unwrap();
    let manifest = dir.path().join("Cargo.toml");
    let refusal = |path: &Path| build(path).unwrap_err().to_string();
    assert!(refusal(dir.path()).contains("has no Cargo.toml"));
    assert!(refusal(&dir.path().join("absent")).contains("no such file"));
    for (text, expected) in [
        ("", "names no package"),
        ("[package]\nname = ", "Cargo.toml:2"),
        ("[workspace]", "one of its members"),
        (PACKAGE, "[lib]\n      crate-type = [\"cdylib\"]"),
        (&format!("{PACKAGE}[lib]\ncrate-type = [\"rlib\"]"), "Cargo.toml:4"),
        (&format!("\u{feff}{PACKAGE}").replace('\n', "\r\n"), "is not a cdylib"),
        (&"#".repeat(5 << 20), "at most 4 MiB"),
    ] {
        write(&manifest, text);
        assert!(refusal(dir.path()).contains(expected), "{}", refusal(dir.path()));
    }
    fs::write(&manifest, b"\xff\xfe[\0").unwrap();
    assert!(refusal(dir.path()).contains("save it as UTF-8"));
    assert!(refusal(&manifest).contains("give the folder"));
}
