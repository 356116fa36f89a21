//! Finds a user's secret keys, and the publishers that they trust.

use crate::keys::{KeyFile, Publisher, is_key_text};
use age::x25519::Identity;
use std::path::{Path, PathBuf};
use std::{env, fmt};
use tactus_error::{Error, Result};

/// How many of the files that were passed over a refusal names.
const MAX_SKIPPED: usize = 8;

/// Where keys are. Each entry is a file, a folder of such files, or the text of a key.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct KeySources {
    /// Secret keys to open models with, as `--identity` gives them.
    pub identities: Vec<PathBuf>,
    /// The public keys of trusted publishers, as `--trust` gives them.
    pub trust: Vec<PathBuf>,
    /// The user cannot give those flags, as in an exported FMU, so no help names them.
    #[doc(hidden)]
    pub has_no_flags: bool,
}

/// An entry may be a secret key, so this only counts them.
impl fmt::Debug for KeySources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "KeySources({} identities, {} trusted)", self.identities.len(), self.trust.len())
    }
}

/// Keys that have been read.
#[derive(Default)]
pub struct Keyring {
    pub(crate) identities: Vec<Identity>,
    /// The labels of the files that gave the identities.
    pub(crate) sources: Vec<String>,
    trusted: Vec<(Publisher, String)>,
    /// The key folder, if it was looked in.
    pub(crate) folder: Option<PathBuf>,
    /// What is wrong with each file of a folder that was passed over.
    skipped: Vec<String>,
    pub(crate) has_no_flags: bool,
}

impl Keyring {
    /// Reads `keys`, those in `TACTUS_IDENTITY` and `TACTUS_TRUST`, and those in the key folder.
    pub fn find(keys: &KeySources) -> Result<Self> {
        let mut keyring = Self::only(keys)?;
        for source in listed_in("TACTUS_IDENTITY") {
            keyring.add_identities(&source).map_err(|error| error.within("TACTUS_IDENTITY"))?;
        }
        for source in listed_in("TACTUS_TRUST") {
            keyring.add_trust(&source).map_err(|error| error.within("TACTUS_TRUST"))?;
        }
        keyring.folder = key_folder();
        if let Some(folder) = keyring.folder.clone().filter(|folder| folder.is_dir()) {
            keyring.add_identities(&folder)?;
            Some(folder.join("trusted"))
                .iter()
                .filter(|trusted| trusted.exists())
                .try_for_each(|trusted| keyring.add_trust(trusted))?;
        }
        Ok(keyring)
    }

    /// Reads `keys`, and looks nowhere else.
    pub fn only(keys: &KeySources) -> Result<Self> {
        let mut keyring = Self { has_no_flags: keys.has_no_flags, ..Self::default() };
        keys.identities.iter().try_for_each(|source| keyring.add_identities(source))?;
        keys.trust.iter().try_for_each(|source| keyring.add_trust(source))?;
        Ok(keyring)
    }

    /// If the publisher is trusted, words for where that is said, like "`acme.pub`".
    pub fn trusts(&self, publisher: Publisher) -> Option<&str> {
        self.trusted.iter().find(|(known, _)| *known == publisher).map(|(_, label)| &**label)
    }

    /// Adds to a refusal the files that were passed over, one of which may be the key it lacks.
    pub(crate) fn explain(&self, error: Error) -> Error {
        let listed = self.skipped.iter().take(MAX_SKIPPED);
        listed.fold(error, |error, problem| error.note(format!("passed over a file: {problem}")))
    }

    fn add_identities(&mut self, source: &Path) -> Result<()> {
        self.add_each(source, "key", |keyring, path| {
            let file = KeyFile::read(path)?;
            file.require(&file.identities, "secret key", "key")?;
            keyring.identities.extend(file.identities);
            keyring.sources.push(file.label);
            Ok(())
        })
    }

    fn add_trust(&mut self, source: &Path) -> Result<()> {
        self.add_each(source, "pub", |keyring, path| {
            let file = KeyFile::public(path)?;
            file.require(&file.publishers, "publisher's key (`tactus1...`)", "pub")?;
            keyring.trusted.extend(file.publishers.iter().map(|&key| (key, file.label.clone())));
            Ok(())
        })
    }

    /// A bad file is an error if it was named, and is passed over if it only lies in a folder.
    fn add_each(
        &mut self,
        source: &Path,
        ending: &str,
        add: fn(&mut Self, &Path) -> Result<()>,
    ) -> Result<()> {
        for path in files(source, ending)? {
            match add(self, &path) {
                Err(error) if path != source => self.skipped.push(error.message().into()),
                outcome => outcome?,
            }
        }
        Ok(())
    }
}

/// The files of a folder that have this ending, or else `source` itself.
fn files(source: &Path, ending: &str) -> Result<Vec<PathBuf>> {
    if !source.is_dir() {
        return Ok(vec![source.into()]);
    }
    let entries = source.read_dir().map_err(|cause| Error::file("read", source, &cause))?;
    let is_wanted = |path: &PathBuf| {
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
        let has_ending = path.extension().is_some_and(|found| found.eq_ignore_ascii_case(ending));
        has_ending && !is_hidden && path.is_file()
    };
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(is_wanted).collect();
    paths.sort();
    Ok(paths)
}

/// A variable holds paths, as `PATH` does, or the text of keys.
fn listed_in(variable: &str) -> Vec<PathBuf> {
    let value = env::var_os(variable).unwrap_or_default();
    if value.to_str().is_some_and(is_key_text) {
        return vec![value.into()];
    }
    env::split_paths(&value).filter(|path| !path.as_os_str().is_empty()).collect()
}

fn key_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = variable("XDG_CONFIG_HOME").or_else(|| Some(variable("HOME")?.join(".config")))?;
    Some(base.join("tactus/keys"))
}
