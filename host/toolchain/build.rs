//! Lists the SDK's source files, which the program carries for `host new` to write out.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const CRATES: [&str; 5] =
    ["guest-sdk", "guest-sdk/macros", "host/abi", "host/kernel", "host/solver"];

fn main() -> io::Result<()> {
    let folder = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let root = folder("CARGO_MANIFEST_DIR").join("../..");
    let parts = CRATES.iter().flat_map(|dir| [format!("{dir}/Cargo.toml"), format!("{dir}/src")]);

    let mut files = Vec::new();
    for part in parts.chain(["wit".to_owned()]) {
        println!("cargo::rerun-if-changed=../../{part}");
        collect(&root, part, &mut files)?;
    }
    files.sort();

    let mut table = String::from("&[\n");
    for file in files {
        let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/../../", {file:?})"#);
        writeln!(table, "({file:?}, include_str!({path})),").expect("a string takes any text");
    }
    fs::write(folder("OUT_DIR").join("sdk_files.rs"), table + "]")
}

/// Adds the source files at or under `path`, and passes over whatever editors leave there.
fn collect(root: &Path, path: String, files: &mut Vec<String>) -> io::Result<()> {
    if root.join(&path).is_dir() {
        for entry in fs::read_dir(root.join(&path))? {
            if let Some(name) = entry?.file_name().to_str().filter(|name| !name.starts_with('.')) {
                collect(root, format!("{path}/{name}"), files)?;
            }
        }
    } else if [".rs", ".toml", ".wit", ".md"].iter().any(|ending| path.ends_with(ending)) {
        files.push(path);
    }
    Ok(())
}
