//! The file of a sealed model: four lines of text, an age file, and a signature of all that.

use crate::{Contents, Date, Keyring, Publisher, Recipient, Signer, Terms, forbid_core_dumps};
use ed25519_dalek::{SIGNATURE_LENGTH, Signature, Signer as _};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};
use tactus_error::{Error, Result};

const MAGIC: &str = "tactus-sealed-model ";
const VERSION: u32 = 1;

const MAX_RECIPIENTS: usize = 256;

/// The length of a publisher's name or a licensee, in bytes.
const MAX_TEXT: usize = 256;

/// The third line.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    name: String,
    terms: Terms,
    recipients: usize,
    interface: Map<String, Json>,
}

/// A sealed model whose signature holds. That proves who sealed it, not that they are trusted.
pub struct Sealed<'a> {
    publisher: Publisher,
    header: Header,
    /// The first three lines.
    public: &'a [u8],
    payload: &'a [u8],
}

/// Makes the file of a sealed model. Anyone can read its `interface` and `terms`.
pub fn seal(
    contents: &Contents,
    interface: Map<String, Json>,
    terms: &Terms,
    signer: &Signer,
    recipients: &[Recipient],
) -> Result<Vec<u8>> {
    if !(1..=MAX_RECIPIENTS).contains(&recipients.len()) {
        return Err(Error::input(format!("a model cannot have {} recipients", recipients.len()))
            .help(format!("give 1 to {MAX_RECIPIENTS}, each with `--to`")));
    }
    let (name, terms) = (signer.name.clone(), terms.clone());
    let header = Header { name, terms, recipients: recipients.len(), interface };
    header.check().map_err(|problem| Error::input(problem).help("shorten it"))?;
    let header = serde_json::to_string(&header).map_err(|cause| Error::input(cause.to_string()))?;

    let mut file = format!("{MAGIC}{VERSION}\n{}\n{header}\n", signer.publisher()).into_bytes();
    let payload = contents.encrypt(&file, recipients)?;
    file.extend(format!("{}\n", payload.len()).bytes());
    file.extend(payload);
    file.extend(signer.key.sign(&file).to_bytes());
    Ok(file)
}

/// Whether a file starts as a sealed model does, or nearly so, which then is damage.
pub fn is_sealed(file: &[u8]) -> bool {
    let changed = file.iter().zip(MAGIC.bytes()).filter(|(found, right)| *found != right).count();
    let lacks_a_byte = |at: usize| {
        let (before, after) = (&MAGIC.as_bytes()[..at], &MAGIC.as_bytes()[at + 1..]);
        file.strip_prefix(before).is_some_and(|rest| rest.starts_with(after))
    };
    !file.is_empty() && changed <= file.len().min(MAGIC.len()) / 8
        || (0..MAGIC.len()).any(lacks_a_byte)
}

impl<'a> Sealed<'a> {
    /// Checks the signature, and only then reads the public part.
    pub fn read(file: &'a [u8]) -> Result<Self> {
        let mut rest = file;
        let mut line = || {
            let end = rest.iter().position(|&byte| byte == b'\n');
            let line = end.and_then(|end| rest.split_off(..=end));
            let line = line.ok_or_else(|| cut_off("it ends within its public part".into()))?;
            str::from_utf8(&line[..line.len() - 1]).map_err(|_| changed())
        };
        check_version(line()?)?;
        let publisher = Publisher::parse(line()?).ok_or_else(changed)?;
        let (header, size) = (line()?, line()?);
        let public = &file[..file.len() - rest.len() - size.len() - 1];
        let size: u32 = size.parse().map_err(|_| changed())?;
        if let missing @ 1.. = (size as usize + SIGNATURE_LENGTH).saturating_sub(rest.len()) {
            let whole = file.len() + missing;
            return Err(cut_off(format!("it has {} of its {whole} bytes", file.len())));
        }
        let (payload, signature) = rest.split_at(size as usize);
        let signed = &file[..file.len() - signature.len()];
        Signature::from_slice(signature)
            .and_then(|signature| publisher.0.verify_strict(signed, &signature))
            .map_err(|_| changed())?;

        let header = serde_json::from_str(header).map_err(|cause| cause.to_string());
        let header = header.and_then(|header: Header| header.check().map(|()| header));
        let header = header.map_err(|problem| {
            Error::input(format!(
                "its signature holds, but its public part is malformed: {problem}"
            ))
            .help("update Tactus, or ask its publisher to seal it again")
        })?;
        Ok(Self { publisher, header, public, payload })
    }

    /// Who signed it.
    pub fn publisher(&self) -> Publisher {
        self.publisher
    }

    /// What the publisher calls itself. Anyone can claim any name: only the key is proof.
    pub fn publisher_name(&self) -> &str {
        &self.header.name
    }

    /// Its terms.
    pub fn terms(&self) -> &Terms {
        &self.header.terms
    }

    /// How many keys open it, by its publisher's word.
    pub fn recipients(&self) -> usize {
        self.header.recipients
    }

    /// Its public ports and parameters, as they were given to [`seal`].
    pub fn interface(&self) -> &Map<String, Json> {
        &self.header.interface
    }

    /// Decrypts it, if its publisher is trusted and it has not expired. From then on the process
    /// leaves no core dump.
    pub fn open(&self, keyring: &Keyring, today: Date) -> Result<Contents> {
        let (name, key, folder) = (&self.header.name, self.publisher, &keyring.folder);
        let or_copy = |to: &str| {
            let folder = folder.as_ref().map(|folder| folder.join(to));
            folder.map(|folder| format!(", or copy it to {}", folder.display())).unwrap_or_default()
        };
        let ways = |flag: &str, variable: &str, ending: &str| match keyring.has_no_flags {
            true => format!("set {variable} to the `.{ending}` file"),
            false => format!("add `--{flag} FILE.{ending}`, or set {variable}"),
        };
        if keyring.trusts(key).is_none() {
            return Err(keyring
                .explain(Error::input("its publisher is unknown, and so not trusted"))
                .note(format!("it is signed by {key}, who gives the name `{name}`"))
                .help(format!(
                    "get the `.pub` file from the publisher, by a way that you trust;\n\
                     then {}{}",
                    ways("trust", "TACTUS_TRUST", "pub"),
                    or_copy("trusted/")
                )));
        }
        if let Some(last) = self.terms().expires.filter(|_| self.terms().have_expired(today)) {
            return Err(Error::input(format!("it has expired: its last day was {last}"))
                .note(format!("by this machine's clock it is {today} in UTC"))
                .help(format!("ask `{name}` for a new copy")));
        }
        let give = ways("identity", "TACTUS_IDENTITY", "key") + &or_copy("");
        if keyring.identities.is_empty() {
            return Err(keyring
                .explain(Error::input("it is sealed, and no key was given to open it"))
                .help(give));
        }
        forbid_core_dumps()?;
        Contents::decrypt(self.payload, self.public, keyring)?.ok_or_else(|| {
            keyring
                .explain(Error::input("wrong key: it is sealed for other recipients"))
                .note(format!("tried {}", keyring.sources.join(", ")))
                .help(format!("send `{name}` your `.pub` file; or if you have the key,\n{give}"))
        })
    }
}

impl Header {
    fn check(&self) -> Result<(), String> {
        let licensee = self.terms.licensee.as_deref().unwrap_or_default();
        let texts = [("publisher's name", &*self.name), ("licensee", licensee)];
        match texts.iter().find(|(_, text)| text.len() > MAX_TEXT) {
            Some((what, _)) => Err(format!("the {what} is over {MAX_TEXT} bytes long")),
            None => Ok(()),
        }
    }
}

fn check_version(line: &str) -> Result<()> {
    match line.strip_prefix(MAGIC).and_then(|version| version.parse().ok()) {
        Some(VERSION) => Ok(()),
        None | Some(0) => Err(changed()),
        Some(newer) => Err(Error::input(format!(
            "it is sealed in version {newer} of the format, and this host reads up to {VERSION}"
        ))
        .help("update Tactus; if this is the newest, the file has been changed")),
    }
}

const GET_AGAIN: &str = "get it again from its publisher, and copy it as a binary file";

fn changed() -> Error {
    Error::input("its signature does not hold: it was changed or damaged after it was sealed")
        .help(GET_AGAIN)
}

fn cut_off(how: String) -> Error {
    Error::input(format!("it is cut off or damaged, so its signature cannot hold: {how}"))
        .help(GET_AGAIN)
}
