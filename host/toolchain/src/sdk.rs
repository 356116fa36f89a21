//! The copy of the SDK that the program carries, in the form that a new crate gets.

use std::borrow::Cow;
use toml::{Table, Value};

/// Each file's path in the repository, and its text.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sdk_files.rs"));

const LOCK: &str = include_str!("../../../Cargo.lock");

/// The SDK's package name.
pub const NAME: &str = "tactus-sdk";

/// The files to write, under paths that keep the crates' references to each other right.
pub fn files() -> impl Iterator<Item = (&'static str, Cow<'static, str>)> {
    FILES.iter().map(|&(path, text)| match path.ends_with("Cargo.toml") {
        true => (path, without_tests(parse(text)).to_string().into()),
        false => (path, text.into()),
    })
}

/// The names of the packages that make up the SDK.
pub fn package_names() -> impl Iterator<Item = String> {
    manifests().filter_map(|manifest| Some(manifest["package"]["name"].as_str()?.to_owned()))
}

/// The oldest Rust that compiles the SDK, such as `1.88`.
pub fn oldest_rust() -> String {
    let sdk = manifests().find(|manifest| manifest["package"]["name"].as_str() == Some(NAME));
    sdk.and_then(|sdk| Some(sdk["package"]["rust-version"].as_str()?.to_owned()))
        .expect("the SDK states its rust-version")
}

/// A lock file that holds the SDK's dependencies to the versions that it was tested with.
///
/// At the first build cargo adds the new crate, and drops what only the host's features need.
pub fn lock_file() -> String {
    let mut lock = parse(LOCK);
    let packages = lock["package"].as_array_mut().expect("a lock file lists packages");
    let text = |package: &Value, key| package[key].as_str().unwrap_or_default().to_owned();

    let mut needed = vec![false; packages.len()];
    let mut wanted = vec![NAME.to_owned()];
    while let Some(dependency) = wanted.pop() {
        // A dependency is a name, and then a version if the name is not enough.
        let mut words = dependency.split(' ');
        let (name, version) = (words.next().unwrap_or_default(), words.next());
        for (package, needed) in packages.iter().zip(&mut needed) {
            let matches = text(package, "name") == name
                && version.is_none_or(|version| text(package, "version") == version);
            if matches && !std::mem::replace(needed, true) {
                let more = package.get("dependencies").and_then(Value::as_array);
                wanted.extend(more.into_iter().flatten().flat_map(Value::as_str).map(Into::into));
            }
        }
    }
    let mut needed = needed.into_iter();
    packages.retain(|_| needed.next() == Some(true));
    lock.to_string()
}

fn manifests() -> impl Iterator<Item = Table> {
    FILES.iter().filter(|(path, _)| path.ends_with("Cargo.toml")).map(|(_, text)| parse(text))
}

fn parse(text: &str) -> Table {
    text.parse().expect("cargo read this file when it built the program")
}

fn without_tests(mut manifest: Table) -> Table {
    for key in ["dev-dependencies", "test", "bench", "example"] {
        manifest.remove(key);
    }
    if let Some(Value::Table(targets)) = manifest.get_mut("target") {
        for target in targets.iter_mut().filter_map(|(_, target)| target.as_table_mut()) {
            target.remove("dev-dependencies");
        }
    }
    // Unit tests stay in the sources, and cannot compile without the dev-dependencies.
    if let Value::Table(lib) = manifest.entry("lib").or_insert(Table::new().into()) {
        lib.extend(["test", "doctest", "bench"].map(|key| (key.to_owned(), false.into())));
    }
    manifest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manifests_need_nothing_from_the_repository() {
        let manifests: Vec<_> = files().filter(|(path, _)| path.ends_with("Cargo.toml")).collect();
        assert_eq!(manifests.len(), 5);
        for (path, text) in manifests {
            assert!(!text.contains("workspace = true"), "{path} inherits from the workspace");
            assert!(!text.contains("dev-dependencies"), "{path}");
        }
    }

    #[test]
    fn the_lock_file_has_the_dependencies_of_the_sdk_and_not_of_the_host() {
        let lock = lock_file();
        assert!(lock.contains("name = \"wit-bindgen\""));
        assert!(!lock.contains("name = \"wasmtime\""));
    }
}
