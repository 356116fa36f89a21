//! The sealed format, key files and stripping.
//!
//! A fuzzer cannot forge a signature, so it also plays a publisher who signs whatever it likes.

#![no_main]

use age::secrecy::ExposeSecret;
use age::x25519::Identity;
use bech32::{Bech32, Hrp};
use ed25519_dalek::{Signer, SigningKey};
use libfuzzer_sys::fuzz_target;
use sha2::{Digest, Sha256};
use std::sync::LazyLock;
use tactus_seal::{KeySources, Keyring, Sealed, is_sealed, strip};

const HEADER: &[u8] = br#"{"name":"acme","terms":{"expires":"2031-12-31","licensee":"Partner"},"recipients":1,"interface":{"models":[]}}"#;

/// A module with a data segment that holds a source path and its location.
const MODULE: &[u8] =
    b"\0asm\x01\0\0\0\x0b\x1a\x01\0\x41\x04\x0b\x14a.rs\x04\0\0\0\x04\0\0\0\x01\0\0\0\x01\0\0\0";

struct Sample {
    key: SigningKey,
    identity: Identity,
    publisher: String,
    keyring: Keyring,
    plain: Vec<u8>,
    payload: Vec<u8>,
    file: Vec<u8>,
}

static SAMPLE: LazyLock<Sample> = LazyLock::new(Sample::new);

impl Sample {
    fn new() -> Self {
        let spell =
            |kind, key: &[u8]| bech32::encode::<Bech32>(Hrp::parse(kind).unwrap(), key).unwrap();
        let key = SigningKey::from_bytes(&[1; 32]);
        let secret = spell("age-secret-key-", &[2; 32]).to_uppercase();
        let publisher = spell("tactus", key.verifying_key().as_bytes());
        let mut sources = KeySources::default();
        (sources.identities, sources.trust) = (vec![(&secret).into()], vec![(&publisher).into()]);
        let (keyring, identity) = (Keyring::only(&sources).unwrap(), secret.parse().unwrap());
        let (plain, payload, file) = Default::default();
        let mut sample = Self { key, identity, publisher, keyring, plain, payload, file };

        let digest = Sha256::digest(sample.public(HEADER));
        let section =
            format!("\x0dtactus-sealed{{\"public\":\"{digest:x}\",\"fixed\":[[null,7,[1,2]]]}}");
        sample.plain = [MODULE, &[0, section.len() as u8], section.as_bytes()].concat();
        sample.payload = sample.encrypt(&sample.plain);
        sample.file = sample.sign(HEADER, &sample.payload);
        assert!(sample.opens(&sample.file));
        sample
    }

    fn public(&self, header: &[u8]) -> Vec<u8> {
        [format!("tactus-sealed-model 1\n{}\n", self.publisher).as_bytes(), header, b"\n"].concat()
    }

    fn encrypt(&self, plain: &[u8]) -> Vec<u8> {
        age::encrypt(&self.identity.to_public(), plain).unwrap()
    }

    fn sign(&self, header: &[u8], payload: &[u8]) -> Vec<u8> {
        let size = format!("{}\n", payload.len());
        let file = [&self.public(header), size.as_bytes(), payload].concat();
        [&file[..], &self.key.sign(&file).to_bytes()].concat()
    }

    fn opens(&self, file: &[u8]) -> bool {
        let today = "2030-01-01".parse().unwrap();
        let opened = Sealed::read(file).and_then(|sealed| sealed.open(&self.keyring, today));
        opened.inspect_err(|error| assert!(!error.to_string().contains('\x1b'))).is_ok()
    }
}

fuzz_target!(|data: &[u8]| {
    let &[part, low, high, removed, ref new @ ..] = data else { return };
    let edit = |old: &[u8]| {
        let (before, after) =
            old.split_at(usize::from(u16::from_le_bytes([low, high])) % old.len());
        [before, new, after.get(removed.into()..).unwrap_or_default()].concat()
    };
    let sample = &*SAMPLE;
    match part % 8 {
        0 => assert!(!(is_sealed(new) & sample.opens(new))),
        1 => {
            let file = edit(&sample.file);
            assert_eq!(Sealed::read(&file).is_ok(), file == sample.file);
        }
        2 => {
            let header = edit(HEADER);
            assert_eq!(sample.opens(&sample.sign(&header, &sample.payload)), header == HEADER);
        }
        3 => {
            let payload = edit(&sample.payload);
            assert_eq!(sample.opens(&sample.sign(HEADER, &payload)), payload == sample.payload);
        }
        4 => drop(sample.opens(&sample.sign(HEADER, &sample.encrypt(&edit(&sample.plain))))),
        5 => {
            // The first line keeps the text from being taken for a path.
            let secret = sample.identity.to_string();
            let rest = format!(
                "# Tactus public key, version 1\n# name: a\n# publisher: {}\n{}\n",
                sample.publisher,
                sample.identity.to_public()
            );
            let text = format!(
                "{}\n{}",
                secret.expose_secret(),
                String::from_utf8_lossy(&edit(rest.as_bytes()))
            );
            let mut sources = KeySources::default();
            sources.identities.push(text.into());
            if let Err(error) = Keyring::only(&sources) {
                assert!(!error.to_string().contains(secret.expose_secret()));
            }
        }
        other => {
            let component = [b"\0asm\x0d\0\x01\0\x01", &[MODULE.len() as u8][..], MODULE].concat();
            let wasm = edit(if other == 6 { MODULE } else { &component });
            assert!(strip(&wasm).map_or(true, |stripped| stripped.len() <= wasm.len()));
        }
    }
});
