//! Compiles a model crate to a WebAssembly core module.

use crate::locate::{TARGET, Toolchain};
use crate::manifest::Manifest;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tactus_error::{Error, Result, reason};

/// What `cargo metadata` says of the workspace that a crate is in.
#[derive(Deserialize)]
struct Workspace {
    workspace_root: PathBuf,
    target_directory: PathBuf,
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    id: String,
    manifest_path: PathBuf,
}

/// Cargo's report of one compiled crate.
#[derive(Deserialize)]
struct Artifact {
    manifest_path: PathBuf,
    filenames: Vec<PathBuf>,
}

/// Compiles the crate in the folder `crate_dir`, and returns the path of its core module.
///
/// The profile is `release`, unless the crate's workspace defines one named `plugin`; that one is
/// built in `guest` under the target folder. Cargo's messages go to standard error. As in any cargo
/// build, the crate's build scripts and macros run natively, outside every sandbox.
pub fn build(crate_dir: &Path) -> Result<PathBuf> {
    let manifest = Manifest::read(crate_dir)?;
    let name = manifest.package_name()?;
    manifest.require_cdylib()?;
    let dir = Path::new(".").join(crate_dir);
    let dir = dir.canonicalize().map_err(|cause| Error::file("open", crate_dir, &cause))?;
    let manifest_path = dir.join("Cargo.toml");
    let toolchain = Toolchain::find(&dir)?;

    let metadata =
        run(toolchain.cargo().args(["metadata", "--no-deps", "--format-version=1"]), name)?;
    let workspace: Workspace = serde_json::from_slice(&metadata).map_err(|cause| {
        Error::input(format!("cannot read what `cargo metadata` says of `{name}`: {cause}"))
    })?;

    let mut cargo = toolchain.cargo();
    cargo.args(["build", "--lib", "--target", TARGET, "--message-format=json-render-diagnostics"]);
    // Unasked, the root of a workspace would build its default members. The name would not do here,
    // because a dependency may have the same one.
    let package = workspace.packages.iter().find(|package| package.manifest_path == manifest_path);
    cargo.args(package.map(|package| format!("--package={}", package.id)));
    if Manifest::read(&workspace.workspace_root)?.get(&["profile", "plugin"]).is_some() {
        cargo.args(["--profile=plugin", "--target-dir"]);
        cargo.arg(workspace.target_directory.join("guest"));
    } else {
        cargo.arg("--release");
    }

    run(&mut cargo, name)?
        .split(|&byte| byte == b'\n')
        .filter_map(|line| serde_json::from_slice::<Artifact>(line).ok())
        .filter(|artifact| artifact.manifest_path == manifest_path)
        .flat_map(|artifact| artifact.filenames)
        .find(|file| file.extension().is_some_and(|extension| extension == "wasm"))
        .ok_or_else(|| {
            Error::input(format!("cargo made no wasm module for `{name}`"))
                .help(format!("run `cargo build --target {TARGET}` in the crate to see why"))
        })
}

/// Runs cargo on the crate `name`, and returns its standard output.
fn run(cargo: &mut Command, name: &str) -> Result<Vec<u8>> {
    let output = cargo.stderr(Stdio::inherit()).output().map_err(|cause| {
        let program = cargo.get_program().display();
        Error::input(format!("cannot run `{program}`: {}", reason(&cause)))
            .help("`host doctor` checks the toolchain")
    })?;
    match output.status.code() {
        Some(0) => Ok(output.stdout),
        Some(_) => Err(Error::input(format!("cannot compile `{name}`"))
            .help("see cargo's messages above; `host doctor` checks the toolchain")),
        None => Err(Error::input(format!("cargo stopped on `{name}`: {}", output.status))),
    }
}
