//! Finds, builds and loads the plugins that a system names, each once.

use crate::{ModelSpec, System};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};
use tactus_sandbox::{Entry, Limits, Plugin, to_component};
use tactus_trace::OutputFile;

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
    crate::sealing::spare_key(&output)?;
    let (file, limits) = (OutputFile::reserve(&output)?, Limits::default());
    let module = Plugin::read(&compiled(source)?, limits.file_size)?;
    let component = to_component(&module).map_err(|error| unusable(source, error))?;
    Plugin::new(&component, &limits, Entry::Fastest).map_err(|error| unusable(source, error))?;
    file.write_all(&component).map(|()| output)
}

fn crate_folder(path: &Path) -> Option<&Path> {
    if path.is_dir() { Some(path) } else { path.parent().filter(|_| path.ends_with("Cargo.toml")) }
}

/// The wasm file for a source, which is built first if it is a crate.
pub(crate) fn compiled(source: &Path) -> Result<PathBuf> {
    crate_folder(source).map_or_else(|| Ok(source.into()), tactus_toolchain::build)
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
                crate::sealing::load(
                    &Plugin::read(&file, limits.file_size)?,
                    system,
                    &mut self.keyring,
                )
                .map_err(|error| unusable(&spec.path, error))
            });
            self.loaded.push(plugin.map_err(|error| spec.source.blame(error))?);
        }
        self.by_path.insert(spec.path.clone(), index);
        Ok(index)
    }
}
