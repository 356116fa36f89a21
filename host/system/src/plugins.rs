//! Finds, builds and loads the plugins that a system names, each once.

use crate::{ModelSpec, System, outputs};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};
use tactus_files::OutputFile;
use tactus_sandbox::{Entry, Limits, Plugin, to_component};

/// Makes a component of a model crate or a core module, checks it, and returns where it went.
///
/// By default that is `NAME.wasm` in the crate's folder, or `NAME.component.wasm` beside the module.
pub fn build_plugin(source: &Path, output: Option<&Path>) -> Result<PathBuf> {
    let output = match (output, crate_folder(source)) {
        (Some(output), _) => output.into(),
        (None, Some(folder)) => {
            folder.join(format!("{}.wasm", tactus_toolchain::package_name(folder)?))
        }
        (None, None) => source.with_extension("component.wasm"),
    };
    outputs::check(&output, outputs::Kind::Plugin, [source])?;
    let (file, limits) = (OutputFile::reserve(&output)?, Limits::default());
    let module = Plugin::read(&compiled(source)?, limits.file_size)?;
    let component = component(source, &module)?;
    Plugin::new(&component, &limits, Entry::Fastest).map_err(|error| unusable(source, error))?;
    file.write_all(&component).map(|()| output)
}

fn crate_folder(path: &Path) -> Option<&Path> {
    if path.is_dir() { Some(path) } else { path.parent().filter(|_| path.ends_with("Cargo.toml")) }
}

/// The wasm file for a source, which is built first if it is a crate.
pub(crate) fn compiled(source: &Path) -> Result<PathBuf> {
    if let Some(folder) = unbuilt(source) {
        return Err(Error::input(format!("`{}` has not been built", source.display()))
            .help(format!("run `host build {}`", folder.display())));
    }
    crate_folder(source).map_or_else(|| Ok(source.into()), tactus_toolchain::build)
}

/// The crate that `host build` would make this missing file from.
fn unbuilt(plugin: &Path) -> Option<&Path> {
    let folder = plugin.parent().filter(|_| !plugin.exists())?;
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let name = tactus_toolchain::package_name(folder).ok()?;
    plugin.ends_with(name + ".wasm").then_some(folder)
}

/// The component in the file of a command that takes one plugin, and never a system.
pub(crate) fn component(source: &Path, file: &[u8]) -> Result<Vec<u8>> {
    let is_foreign = file.first().is_some_and(|&first| first != 0);
    to_component(file).map_err(|error| match unusable(source, error) {
        error if is_foreign => error.help("give one plugin (.wasm), or a model crate's folder"),
        error => error,
    })
}

pub(crate) fn unusable(path: &Path, error: Error) -> Error {
    error.within(format!("cannot load `{}`", path.display()))
}

/// The plugins of one system.
#[derive(Default)]
pub(crate) struct Plugins {
    pub loaded: Vec<Plugin>,
    /// By the path as it was written, and by the true one.
    by_path: HashMap<PathBuf, usize>,
    keyring: Option<tactus_seal::Keyring>,
}

impl Plugins {
    /// The index of an instance's plugin in `loaded`.
    pub fn load(&mut self, spec: &ModelSpec, system: &System) -> Result<usize> {
        if let Some(&index) = self.by_path.get(&spec.path) {
            return Ok(index);
        }
        let true_path = spec.path.canonicalize().unwrap_or_else(|_| spec.path.clone());
        let index = *self.by_path.entry(true_path).or_insert(self.loaded.len());
        if index == self.loaded.len() {
            let limits = &system.limits.sandbox;
            let plugin = compiled(&spec.path).and_then(|file| {
                let file = Plugin::read(&file, limits.file_size)?;
                let loaded = crate::sealing::load(&file, system, &mut self.keyring);
                loaded.map_err(|error| match unusable(&spec.path, error) {
                    error if file.starts_with(b"PK\x03\x04") => {
                        error.help("if it is an FMU, rename it so that it ends in `.fmu`")
                    }
                    error => error,
                })
            });
            self.loaded.push(plugin.map_err(|error| spec.source.blame(error))?);
        }
        self.by_path.insert(spec.path.clone(), index);
        Ok(index)
    }
}
