//! The encrypted part of a sealed model: a component, with its secrets in a last custom section.

use crate::strip::sections;
use crate::{Keyring, Recipient};
use age::{DecryptError, Decryptor, Encryptor};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::io::{Read, Write};
use tactus_abi::Value;
use tactus_error::{Error, Result};
use wasm_encoder::{CustomSection, Section};
use zeroize::Zeroizing;

const SECTION: &str = "tactus-sealed";

/// What only a recipient can read.
#[derive(PartialEq, Eq)]
pub struct Contents {
    /// The plugin. It is wiped when this is dropped.
    pub wasm: Zeroizing<Vec<u8>>,
    /// For each model, the value of each parameter that is fixed.
    pub fixed: Vec<Vec<Option<Value>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Secrets {
    /// The digest of the file's public lines. Without it, anyone could put their own signature and
    /// terms on a payload that they cannot read.
    public: String,
    fixed: Vec<Vec<Option<Stored>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Word(u64),
    Bytes(Vec<u8>),
}

impl Contents {
    /// A plugin, and its fixed values by model and parameter.
    pub fn new(wasm: Vec<u8>, fixed: Vec<Vec<Option<Value>>>) -> Self {
        Self { wasm: Zeroizing::new(wasm), fixed }
    }

    pub(crate) fn encrypt(&self, public: &[u8], recipients: &[Recipient]) -> Result<Vec<u8>> {
        let fixed = convert(self.fixed.clone(), |value| match value {
            Value::Word(word) => Stored::Word(word),
            Value::Bytes(bytes) => Stored::Bytes(bytes),
        });
        let encrypt = || -> Result<_, Box<dyn std::error::Error>> {
            let data = serde_json::to_vec(&Secrets { public: digest(public), fixed })?;
            let mut section = Vec::new();
            CustomSection { name: SECTION.into(), data: data.into() }.append_to(&mut section);
            let keys = recipients.iter().map(|recipient| &recipient.0 as &dyn age::Recipient);
            let mut writer = Encryptor::with_recipients(keys)?.wrap_output(Vec::new())?;
            writer.write_all(&self.wasm)?;
            writer.write_all(&section)?;
            Ok(writer.finish()?)
        };
        encrypt().map_err(|cause| Error::input(format!("cannot encrypt the model: {cause}")))
    }

    /// Gives nothing if the keyring has no recipient's key.
    pub(crate) fn decrypt(payload: &[u8], public: &[u8], keys: &Keyring) -> Result<Option<Self>> {
        let malformed = || {
            Error::input("its signature holds, but its payload is malformed")
                .help("ask its publisher to seal it again")
        };
        let identities = keys.identities.iter().map(|identity| identity as &dyn age::Identity);
        let mut reader =
            match Decryptor::new_buffered(payload).and_then(|file| file.decrypt(identities)) {
                Err(DecryptError::NoMatchingKeys) => return Ok(None),
                other => other.map_err(|_| malformed())?,
            };
        // With all the room that it needs, the list leaves no copies behind as it grows.
        let mut wasm = Zeroizing::new(Vec::with_capacity(payload.len()));
        reader.read_to_end(&mut wasm).map_err(|_| malformed())?;
        let (end, secrets) = last_section(&wasm).ok_or_else(malformed)?;
        if secrets.public != digest(public) {
            return Err(Error::input(
                "its payload was sealed by another publisher, or on other terms",
            )
            .help("do not use it; ask the model's own publisher for a copy"));
        }
        wasm.truncate(end);
        let fixed = convert(secrets.fixed, |value| match value {
            Stored::Word(word) => Value::Word(word),
            Stored::Bytes(bytes) => Value::Bytes(bytes),
        });
        Ok(Some(Self { wasm, fixed }))
    }
}

/// Keeps this process's memory out of core dumps from now on. On Linux that also keeps out a
/// debugger that lacks the privilege to trace any process.
#[cfg(unix)]
pub fn forbid_core_dumps() -> Result<()> {
    use nix::sys::resource::{Resource, setrlimit};
    let done = setrlimit(Resource::RLIMIT_CORE, 0, 0);
    // Linux ignores that limit where it pipes dumps to a program.
    #[cfg(target_os = "linux")]
    let done = done.and_then(|()| nix::sys::prctl::set_dumpable(false));
    done.map_err(|cause| {
        Error::input(format!("cannot turn off core dumps: {}", cause.desc()))
            .help("allow this process the system calls `prlimit` and `prctl`")
    })
}

/// Refuses, because this process cannot keep its memory out of a crash dump here.
#[cfg(not(unix))]
pub fn forbid_core_dumps() -> Result<()> {
    Err(Error::input("cannot turn off crash dumps on this system").help("open the model on Linux"))
}

/// Where the last section starts, and the secrets in it.
fn last_section(wasm: &[u8]) -> Option<(usize, Secrets)> {
    let last = sections(wasm).ok()?.pop()?;
    let mut reader = wasmparser::BinaryReader::new(&wasm[last.contents.clone()], 0);
    if last.id != 0 || reader.read_string().ok()? != SECTION {
        return None;
    }
    let json = reader.read_bytes(reader.bytes_remaining()).ok()?;
    Some((last.start, serde_json::from_slice(json).ok()?))
}

fn digest(public: &[u8]) -> String {
    format!("{:x}", Sha256::digest(public))
}

fn convert<A, B>(fixed: Vec<Vec<Option<A>>>, with: fn(A) -> B) -> Vec<Vec<Option<B>>> {
    let model = |values: Vec<Option<A>>| values.into_iter().map(|value| value.map(with)).collect();
    fixed.into_iter().map(model).collect()
}
