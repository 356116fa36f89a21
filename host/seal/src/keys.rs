//! Keys, and the files that hold them. No error repeats a secret key.

use age::x25519;
use bech32::{Bech32, Hrp};
use ed25519_dalek::{SigningKey, VerifyingKey};
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use tactus_error::{Error, Result};
use zeroize::Zeroizing;

/// The version of key files, which their first line states.
pub(crate) const VERSION: u32 = 1;

/// What the Bech32 form of each kind of key has before its `1`.
pub(crate) const SIGNING: &str = "tactus-secret-key-";
const PUBLISHER: &str = "tactus";
const IDENTITY: &str = "age-secret-key-";
const RECIPIENT: &str = "age";

const MAX_FILE: u64 = 1 << 20;

/// The public key that a publisher's signatures are checked with. It reads `tactus1...`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Publisher(pub(crate) VerifyingKey);

/// The public key of someone that a model is sealed for. It reads `age1...`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipient(pub(crate) x25519::Recipient);

/// A publisher's secret key, and the name that goes with it.
pub struct Signer {
    pub(crate) key: SigningKey,
    pub(crate) name: String,
}

/// The keys in a file. Its other words are comments.
#[derive(Default)]
pub(crate) struct KeyFile {
    /// How an error refers to it.
    pub label: String,
    pub name: Option<String>,
    pub signing: Vec<SigningKey>,
    pub identities: Vec<x25519::Identity>,
    pub publishers: Vec<Publisher>,
    pub recipients: Vec<Recipient>,
}

impl Publisher {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let key = VerifyingKey::from_bytes(&*decode(PUBLISHER, text)?).ok()?;
        (!key.is_weak()).then_some(Self(key))
    }
}

impl fmt::Display for Publisher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&encode(PUBLISHER, self.0.as_bytes()))
    }
}

impl Recipient {
    /// The recipients in a `.pub` file or an age recipients file, or the one that `source` spells.
    pub fn read(source: &Path) -> Result<Vec<Self>> {
        let file = KeyFile::public(source)?;
        file.require(&file.recipients, "recipient's key (`age1...`)", "pub")?;
        Ok(file.recipients)
    }

    fn parse(text: &str) -> Option<Self> {
        // A point of low order shares no secret with anyone, and the age crate panics on it.
        let is_sound = x25519_dalek::x25519([1; 32], *decode(RECIPIENT, text)?) != [0; 32];
        text.parse().ok().filter(|_| is_sound).map(Self)
    }
}

impl Signer {
    /// The signing key in a `.key` file.
    pub fn read(source: &Path) -> Result<Self> {
        let mut file = KeyFile::read(source)?;
        file.require(&file.signing, "secret signing key", "key")?;
        if file.signing.len() > 1 {
            return Err(Error::input(format!("{} holds several signing keys", file.label))
                .help("give a file with the one to sign with"));
        }
        Ok(Self { key: file.signing.remove(0), name: file.name.unwrap_or_default() })
    }

    /// The public side of the key.
    pub fn publisher(&self) -> Publisher {
        Publisher(self.key.verifying_key())
    }
}

/// Whether `path` is a file with a secret key, which nothing may write over.
pub fn holds_secret(path: &Path) -> bool {
    path.is_file() && text_of(path).is_ok_and(|text| has_secret(&text))
}

/// Whether `path` is a file with a line that starts with a public key.
pub fn holds_public(path: &Path) -> bool {
    let has_key = |text: &str| text.lines().filter_map(|line| words(line).next()).any(is_public);
    path.is_file() && text_of(path).is_ok_and(|text| has_key(&text))
}

impl KeyFile {
    /// Reads a file, or `source` itself if that is the text of keys and no path.
    pub fn read(source: &Path) -> Result<Self> {
        match source.to_str().filter(|text| is_key_text(text) && !source.exists()) {
            Some(text) => Self::parse(text, "the key that was given as text".into()),
            None => Self::parse(&text_of(source)?, format!("`{}`", source.display())),
        }
    }

    /// The same, where a secret key would be a slip that its owner should know of.
    pub fn public(source: &Path) -> Result<Self> {
        let file = Self::read(source)?;
        if file.signing.is_empty() && file.identities.is_empty() {
            return Ok(file);
        }
        Err(Error::input(format!("{} is a secret key, and a public one is needed", file.label))
            .help("give the `.pub` file; a `.key` file should never leave its owner"))
    }

    pub fn require<T>(&self, keys: &[T], what: &str, ending: &str) -> Result<()> {
        if !keys.is_empty() {
            return Ok(());
        }
        Err(Error::input(format!("{} holds no {what}", self.label))
            .help(format!("give a `.{ending}` file that `host keygen` wrote")))
    }

    fn parse(text: &str, label: String) -> Result<Self> {
        let mut file = Self { label, ..Self::default() };
        for (line, number) in text.split('\n').zip(1..) {
            let comment = line.trim().strip_prefix('#').unwrap_or(line).trim_start();
            if let Some(name) = after(comment, "name:") {
                file.name.get_or_insert_with(|| name.trim().into());
            }
            let version = ["tactus secret key, version", "tactus public key, version"]
                .into_iter()
                .find_map(|title| words(after(comment, title)?).next()?.parse::<u32>().ok());
            if let Some(newer) = version.filter(|&version| version > VERSION) {
                let label = &file.label;
                return Err(Error::input(format!(
                    "{label} has version {newer}, and this host reads up to {VERSION}"
                ))
                .help("update Tactus"));
            }
            // A public key whose line is commented out no longer counts.
            let is_comment = line.trim_start().starts_with('#');
            let counts = |word: &&str| {
                !is_comment || has_prefix(word, SIGNING) || after(comment, "publisher:").is_some()
            };
            if words(line).filter(counts).try_for_each(|word| file.add(word)).is_none() {
                return Err(Error::input(format!(
                    "the key in line {number} of {} is damaged, or of a kind that Tactus does not use",
                    file.label
                ))
                .help("copy it again, whole and on one line, or make a pair with `host keygen`"));
            }
        }
        Ok(file)
    }

    /// Takes in a word, unless it starts like a key and is none.
    fn add(&mut self, word: &str) -> Option<()> {
        let lower = Zeroizing::new(word.to_ascii_lowercase());
        if has_prefix(word, SIGNING) {
            self.signing.push(SigningKey::from_bytes(&*decode(SIGNING, &lower)?));
        } else if after(word, IDENTITY).is_some() {
            self.identities.push(Zeroizing::new(word.to_ascii_uppercase()).parse().ok()?);
        } else if has_prefix(word, PUBLISHER) {
            self.publishers.push(Publisher::parse(&lower)?);
        } else if has_prefix(word, RECIPIENT) {
            self.recipients.push(Recipient::parse(&lower)?);
        }
        Some(())
    }
}

/// Whether text from a flag or a variable holds keys, where it could also name files.
pub fn is_key_text(text: &str) -> bool {
    has_secret(text) || !text.contains('/') && !text.ends_with(".pub") && words(text).any(is_public)
}

fn is_public(word: &str) -> bool {
    word.len() > 40 && (has_prefix(word, PUBLISHER) || has_prefix(word, RECIPIENT))
}

fn has_secret(text: &str) -> bool {
    words(text).any(|word| after(word, SIGNING).or(after(word, IDENTITY)).is_some())
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').filter(|word| !word.is_empty())
}

/// The rest of `text`, if it starts with `start` in any letter case.
fn after<'a>(text: &'a str, start: &str) -> Option<&'a str> {
    let (first, rest) = text.split_at_checked(start.len())?;
    first.eq_ignore_ascii_case(start).then_some(rest)
}

fn has_prefix(word: &str, kind: &str) -> bool {
    after(word, kind).is_some_and(|rest| rest.starts_with('1'))
}

pub(crate) fn encode(kind: &str, key: &[u8; 32]) -> String {
    bech32::encode::<Bech32>(Hrp::parse_unchecked(kind), key).expect("32 bytes fit in Bech32")
}

fn decode(kind: &str, text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let (found, bytes) = bech32::decode(text).ok()?;
    let key = Zeroizing::new(<[u8; 32]>::try_from(&Zeroizing::new(bytes)[..]).ok()?);
    (found == Hrp::parse_unchecked(kind)).then_some(key)
}

fn text_of(path: &Path) -> Result<Zeroizing<String>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(4_096));
    File::open(path)
        .and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::file("read", path, &cause))?;
    if bytes.len() as u64 > MAX_FILE {
        return Err(Error::input(format!(
            "`{}` is over 1 MiB, too large for keys",
            path.display()
        ))
        .help("give a file that `host keygen` wrote"));
    }
    let text = Zeroizing::new(tactus_files::decode(&bytes));
    Ok(Zeroizing::new(text.replace('\0', "").replace("\r\n", "\n").replace('\r', "\n")))
}
