//! Builds the plugin of a model crate or of a core module.

use crate::outputs;
use std::path::{Path, PathBuf};
use tactus_engine::cannot_load;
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
    Plugin::new(&component, &limits, Entry::Fastest).map_err(|error| cannot_load(source, error))?;
    file.write_all(&component).map(|()| output)
}

/// The folder of the model crate that `path` names, if it names one.
pub fn crate_folder(path: &Path) -> Option<&Path> {
    if path.is_dir() { Some(path) } else { path.parent().filter(|_| path.ends_with("Cargo.toml")) }
}

/// The wasm file for a source, which is built first if it is a crate.
pub fn compiled(source: &Path) -> Result<PathBuf> {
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
    to_component(file).map_err(|error| match cannot_load(source, error) {
        error if is_foreign => error.help("give one plugin (.wasm), or a model crate's folder"),
        error => error,
    })
}
