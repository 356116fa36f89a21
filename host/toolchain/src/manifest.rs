//! Reads what Tactus needs to know from a `Cargo.toml`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};
use tactus_error::{Error, Place, Result};
use toml::{Table, Value};

/// Far more bytes than any manifest has.
const MAX_SIZE: u64 = 4 << 20;

/// The name of the package in the folder `crate_dir`.
pub fn package_name(crate_dir: &Path) -> Result<String> {
    Manifest::read(crate_dir)?.package_name().map(Into::into)
}

/// A parsed `Cargo.toml`.
pub struct Manifest {
    pub path: PathBuf,
    text: String,
    table: Table,
}

impl Manifest {
    /// Reads the manifest in the folder `dir`.
    pub fn read(dir: &Path) -> Result<Self> {
        let path = dir.join("Cargo.toml");
        let folder = if dir.as_os_str().is_empty() { Path::new(".") } else { dir };
        let found = fs::metadata(folder).map_err(|cause| Error::file("open", folder, &cause))?;
        if !found.is_dir() {
            return Err(Error::input(format!("`{}` is not a crate's folder", dir.display()))
                .help("give the folder that holds the crate's Cargo.toml"));
        }
        match fs::metadata(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(Error::input(format!("`{}` has no Cargo.toml", folder.display()))
                    .help("give the folder of a model crate, or make one with `host new NAME`"));
            }
            Ok(file) if !file.is_file() || file.len() > MAX_SIZE => {
                let message = format!("`{}` is not a file of at most 4 MiB", path.display());
                return Err(Error::input(message).help("give the folder of a model crate"));
            }
            _ => {}
        }
        let bytes = fs::read(&path).map_err(|cause| Error::file("read", &path, &cause))?;
        let text = String::from_utf8(bytes).map_err(|_| {
            Error::input(format!("`{}` is not UTF-8 text", path.display()))
                .help("save it as UTF-8, the only encoding that cargo reads")
        })?;
        match text.parse::<Table>() {
            Ok(table) => Ok(Self { path, text, table }),
            Err(cause) => Err(Error::input(format!("bad TOML: {}", cause.message().trim_end()))
                .at(Place::new(&path, &text, cause.span().unwrap_or_default()))),
        }
    }

    /// The value under a path of keys.
    pub fn get(&self, keys: &[&str]) -> Option<&Value> {
        let (first, rest) = keys.split_first()?;
        rest.iter().try_fold(self.table.get(*first)?, |value, key| value.get(key))
    }

    /// The strings in the array under a path of keys.
    pub fn strings(&self, keys: &[&str]) -> impl Iterator<Item = &str> + use<'_> {
        self.get(keys).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str)
    }

    pub fn package_name(&self) -> Result<&str> {
        self.get(&["package", "name"]).and_then(Value::as_str).ok_or_else(|| {
            let path = self.path.display();
            if self.get(&["workspace"]).is_some() && self.get(&["package"]).is_none() {
                Error::input(format!("`{path}` describes a workspace, not a crate"))
                    .help("give the folder of one of its members")
            } else {
                Error::input(format!("`{path}` names no package"))
                    .help("add these lines:\n[package]\nname = \"my-model\"")
            }
        })
    }

    /// Checks that the crate compiles to a module of its own.
    pub fn require_cdylib(&self) -> Result<()> {
        let keys = ["crate-type", "crate_type"];
        if keys.iter().flat_map(|key| self.strings(&["lib", key])).any(|kind| kind == "cdylib") {
            return Ok(());
        }
        let name = self.package_name()?;
        let error = Error::input(format!("`{name}` is not a cdylib, so it makes no wasm module"));
        Err(match self.span_of("[lib]") {
            Some(span) => error
                .at(Place::new(&self.path, &self.text, span))
                .help("in this table, set\ncrate-type = [\"cdylib\"]"),
            None => error.help(format!(
                "add these lines to `{}`:\n[lib]\ncrate-type = [\"cdylib\"]",
                self.path.display()
            )),
        })
    }

    fn span_of(&self, header: &str) -> Option<Range<usize>> {
        let start = self.text.find(&format!("\n{header}"))? + 1;
        Some(start..start + header.len())
    }
}
