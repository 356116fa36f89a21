//! Keeps compiled plugins in a folder that only this user can write.
//!
//! The cache is a convenience: whatever goes wrong with it, the plugin is compiled again.

use crate::platform::{cache_folder, is_private};
use sha2::{Digest, Sha256};
use std::cmp::Reverse;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::Path;
use tempfile::NamedTempFile;
use wasmtime::component::Component;
use wasmtime::{Engine, Module, Result};

/// Past this many bytes, the oldest entries go.
const MAX_SIZE: u64 = 256 << 20;

/// A core module or a component.
pub trait Code: Sized {
    fn compile(engine: &Engine, wasm: &[u8]) -> Result<Self>;
    fn save(&self) -> Result<Vec<u8>>;
    fn load(engine: &Engine, saved: &Own) -> Result<Self>;
}

/// Native code that this user's host wrote, and that has not changed since.
pub struct Own(Vec<u8>);

macro_rules! code {
    ($($kind:ty),*) => {$(
        impl Code for $kind {
            fn compile(engine: &Engine, wasm: &[u8]) -> Result<Self> {
                Self::from_binary(engine, wasm)
            }

            fn save(&self) -> Result<Vec<u8>> {
                self.serialize()
            }

            #[allow(unsafe_code)]
            fn load(engine: &Engine, saved: &Own) -> Result<Self> {
                // SAFETY: an `Own` is the output of `serialize`: it comes from a folder that no one
                // else can write, and matches its checksum.
                unsafe { Self::deserialize(engine, &saved.0) }
            }
        }
    )*};
}

code!(Module, Component);

pub fn compile<C: Code>(engine: &Engine, wasm: &[u8], is_secret: bool) -> Result<C> {
    let Some(folder) = (!is_secret).then(cache_folder).flatten() else {
        return C::compile(engine, wasm);
    };
    let mut settings = DefaultHasher::new();
    engine.precompile_compatibility_hash().hash(&mut settings);
    let path = folder.join(format!("{:x}-{:016x}", Sha256::digest(wasm), settings.finish()));
    if let Some(code) = read(&path).and_then(|saved| C::load(engine, &saved).ok()) {
        return Ok(code);
    }
    let code = C::compile(engine, wasm)?;
    if let Ok(saved) = code.save() {
        let _ = prune(&folder).and_then(|()| write(&folder, &path, &saved));
    }
    Ok(code)
}

fn read(path: &Path) -> Option<Own> {
    // The open file is checked too, since the folder could have been swapped after its check.
    let mut file = fs::File::open(path).ok()?;
    file.metadata().ok().filter(|about| about.is_file() && is_private(about))?;
    let mut saved = Vec::new();
    io::copy(&mut file, &mut saved).ok()?;
    let sum = saved.split_off(saved.len().checked_sub(32)?);
    (Sha256::digest(&saved)[..] == sum).then_some(Own(saved))
}

fn write(folder: &Path, path: &Path, saved: &[u8]) -> io::Result<()> {
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(saved)?;
    file.write_all(&Sha256::digest(saved))?;
    file.persist(path).map(drop).map_err(|failed| failed.error)
}

fn prune(folder: &Path) -> io::Result<()> {
    let about = |entry: fs::DirEntry| Some((entry.metadata().ok()?, entry.path()));
    let mut entries: Vec<_> = folder.read_dir()?.flatten().filter_map(about).collect();
    entries.sort_by_key(|(about, _)| Reverse(about.modified().ok()));
    let mut size = 0;
    for (about, path) in entries {
        size += about.len();
        if size > MAX_SIZE {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
