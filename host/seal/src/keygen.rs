//! Makes a pair of key files.

use crate::keys::{self, Publisher, SIGNING, VERSION};
use age::secrecy::ExposeSecret;
use age::x25519::Identity;
use ed25519_dalek::SigningKey;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};
use zeroize::Zeroizing;

/// What [`keygen`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewKeys {
    /// The file that signs and opens models.
    pub secret: PathBuf,
    /// The file that others seal for and trust.
    pub public: PathBuf,
    /// The key that `host inspect` shows for what `secret` signs.
    pub publisher: Publisher,
}

/// Writes `NAME.key`, which its owner alone can read, and `NAME.pub`. It replaces neither.
pub fn keygen(name: &Path) -> Result<NewKeys> {
    let has_ending = name.extension().is_some_and(|ending| ending == "key" || ending == "pub");
    let last = if has_ending { name.file_stem() } else { name.file_name() };
    let is_folder = name.as_os_str().as_encoded_bytes().ends_with(b"/");
    let owner = last.and_then(|last| last.to_str());
    let Some(owner) = owner.filter(|owner| !is_folder && !owner.contains(char::is_control)) else {
        return Err(Error::input(format!("`{}` cannot be the name of a key", name.display()))
            .help("give your own or your company's name, like `host keygen acme`"));
    };
    let [secret, public] = ["key", "pub"].map(|end| name.with_file_name(format!("{owner}.{end}")));
    if let Some(folder) = name.parent() {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(folder);
        made.map_err(|cause| Error::file("create", folder, &cause))?;
    }

    let mut seed = Zeroizing::new([0; 32]);
    getrandom::fill(&mut *seed)
        .map_err(|cause| Error::input(format!("this machine gives no random numbers: {cause}")))?;
    let publisher = Publisher(SigningKey::from_bytes(&seed).verifying_key());
    let mut signing = Zeroizing::new(keys::encode(SIGNING, &seed));
    signing.make_ascii_uppercase();
    let identity = Identity::generate();
    // To age, all but the last line of each file is a comment.
    let secret_text = Zeroizing::new(format!(
        "# Tactus secret key, version {VERSION}. Every line is secret: share none.\n\
         # name: {owner}\n# signing key: {}\n{}\n",
        *signing,
        identity.to_string().expose_secret()
    ));
    let public_text = format!(
        "# Tactus public key, version {VERSION}\n# name: {owner}\n# publisher: {publisher}\n{}\n",
        identity.to_public()
    );

    create(&secret, 0o600, &secret_text)?;
    create(&public, 0o644, &public_text).inspect_err(|_| drop(fs::remove_file(&secret)))?;
    Ok(NewKeys { secret, public, publisher })
}

/// Leaves the whole file, or nothing new.
fn create(path: &Path, mode: u32, text: &str) -> Result<()> {
    let opened = OpenOptions::new().write(true).create_new(true).mode(mode).open(path);
    let mut file = opened.map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::input(format!("`{}` exists, and a key is never overwritten", path.display()))
                .help("choose another name, or move the old pair away")
        }
        _ => Error::file("create", path, &cause),
    })?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map_err(|cause| {
        let _ = fs::remove_file(path);
        Error::file("write", path, &cause)
    })
}
