//! Tests of keys, of the sealed format and of stripping.

mod format;
mod keys;
mod strip;

use serde_json::{Map, json};
use std::path::PathBuf;
use tactus_seal::{
    Contents, Date, KeySources, Keyring, NewKeys, Recipient, Sealed, Signer, Terms, keygen, seal,
};
use tempfile::TempDir;

/// An empty component.
const EMPTY: &[u8] = b"\0asm\x0d\0\x01\0";

/// A folder with the keys of three parties.
struct Parties {
    folder: TempDir,
    acme: NewKeys,
    partner: NewKeys,
    stranger: NewKeys,
}

impl Parties {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let [acme, partner, stranger] =
            ["acme", "partner", "stranger"].map(|name| keygen(&folder.path().join(name)).unwrap());
        Self { folder, acme, partner, stranger }
    }

    /// Seals as `acme`, for `partner`.
    fn seal(&self, contents: &Contents, terms: &Terms) -> Vec<u8> {
        let interface = Map::from_iter([("name".into(), json!("pump"))]);
        let recipients = Recipient::read(&self.partner.public).unwrap();
        let signer = Signer::read(&self.acme.secret).unwrap();
        seal(contents, interface, terms, &signer, &recipients).unwrap()
    }

    fn partners_keyring(&self) -> Keyring {
        keyring(&self.partner.secret, &self.acme.public).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }
}

fn keyring(
    identity: impl Into<PathBuf>,
    trust: impl Into<PathBuf>,
) -> tactus_error::Result<Keyring> {
    let mut sources = KeySources::default();
    (sources.identities, sources.trust) = (vec![identity.into()], vec![trust.into()]);
    Keyring::only(&sources)
}

fn empty() -> Contents {
    Contents::new(EMPTY.into(), Vec::new())
}

fn date(text: &str) -> Date {
    text.parse().unwrap()
}

fn open(file: &[u8], keyring: &Keyring) -> tactus_error::Result<Contents> {
    Sealed::read(file)?.open(keyring, date("2030-06-15"))
}

/// The whole text of an error.
#[track_caller]
fn refusal<T>(result: tactus_error::Result<T>) -> String {
    result.err().expect("it should be refused").to_string()
}
