//! Loads the plugins that a system names, each once, and makes sandboxes of them.

mod factory;

pub use factory::{HoldsSandbox, PluginFactory, grants};
use sha2::{Digest, Sha256};

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tactus_error::{Error, Result};
use tactus_sandbox::{Entry, Limits, Plugin, Veil};
use tactus_seal::{Contents, Date, KeySources, Keyring, Sealed, is_sealed};
use tactus_spec::ModelSpec;

/// The plugins of one system. Builds that share them compile each only once, and clones share them.
#[derive(Clone)]
pub struct Plugins {
    /// The keys for sealed models, besides those in the environment and the user's key folder.
    pub keys: KeySources,
    /// How the plugins are called.
    pub entry: Entry,
    /// Gives the wasm file for a model's source. By default that is the source itself.
    pub compile: fn(&Path) -> Result<PathBuf>,
    loaded: Vec<Arc<Plugin>>,
    /// The SHA-256 of the file of each of those that was read from one.
    digests: HashMap<usize, Arc<str>>,
    /// Indices into `loaded`, by each path as it was written and by its canonical form.
    by_path: HashMap<PathBuf, usize>,
    /// The keys are read when the first sealed model needs them.
    keyring: Option<Arc<Keyring>>,
}

impl Default for Plugins {
    fn default() -> Self {
        let (keys, entry, loaded, digests, by_path, keyring) = Default::default();
        Self { keys, entry, compile: |source| Ok(source.into()), loaded, digests, by_path, keyring }
    }
}

impl Plugins {
    /// The plugin of an instance, and a number that tells it from the others.
    pub fn load(&mut self, spec: &ModelSpec, limits: &Limits) -> Result<(usize, Arc<Plugin>)> {
        if let Some(&index) = self.by_path.get(&spec.path) {
            return Ok((index, self.loaded[index].clone()));
        }
        let canonical = spec.path.canonicalize().unwrap_or_else(|_| spec.path.clone());
        let index = match self.by_path.get(&canonical) {
            Some(&index) => index,
            None => {
                let (plugin, digest) =
                    self.read(&spec.path, limits).map_err(|error| spec.source.locate(error))?;
                let index = self.insert(canonical, plugin);
                self.digests.insert(index, digest);
                index
            }
        };
        self.by_path.insert(spec.path.clone(), index);
        Ok((index, self.loaded[index].clone()))
    }

    /// Makes `path` stand for a plugin that is in memory, and returns its number.
    pub fn insert(&mut self, path: PathBuf, plugin: Plugin) -> usize {
        self.loaded.push(Arc::new(plugin));
        self.by_path.insert(path, self.loaded.len() - 1);
        self.loaded.len() - 1
    }

    /// Drops the secret keys, which plugins that are loaded no longer need.
    pub fn forget_keys(&mut self) {
        self.keyring = None;
    }

    fn read(&mut self, source: &Path, limits: &Limits) -> Result<(Plugin, Arc<str>)> {
        let file = Plugin::read(&(self.compile)(source)?, limits.file_size)?;
        let plugin = match is_sealed(&file) {
            true => self.open_sealed(&file, limits),
            false => Plugin::new(&file, limits, self.entry),
        };
        let digest = format!("{:x}", Sha256::digest(&file)).into();
        plugin.map(|plugin| (plugin, digest)).map_err(|error| match cannot_load(source, error) {
            error if file.starts_with(b"PK\x03\x04") => {
                error.help("if it is an FMU, rename it so that it ends in `.fmu`")
            }
            error => error,
        })
    }

    fn open_sealed(&mut self, file: &[u8], limits: &Limits) -> Result<Plugin> {
        let sealed = Sealed::read(file)?;
        let keyring = match &self.keyring {
            Some(keyring) => keyring,
            None => self.keyring.insert(Arc::new(Keyring::find(&self.keys)?)),
        };
        let Contents { wasm, fixed } = sealed.open(keyring, Date::today())?;
        Plugin::veiled(&wasm, limits, self.entry, Veil::new(fixed))
    }
}

/// Says that `error` is why the model at `path` cannot be loaded.
pub fn cannot_load(path: &Path, error: Error) -> Error {
    error.within(format!("cannot load `{}`", path.display()))
}
