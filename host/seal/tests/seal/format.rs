//! The file of a sealed model.

use crate::{EMPTY, Parties, date, empty, keyring, open, refusal};
use ed25519_dalek::{Signer as _, SigningKey};
use fastrand::Rng;
use serde_json::{Map, json};
use std::time::{Duration, SystemTime};
use tactus_abi::Value;
use tactus_seal::{
    Contents, Date, NewKeys, Recipient, Sealed, Signer, Terms, is_sealed, keygen, seal,
};
use wasm_encoder::{CustomSection, Section};

fn terms(expires: &str) -> Terms {
    let mut terms = Terms::default();
    (terms.expires, terms.licensee) = (Some(date(expires)), Some("Partner".into()));
    terms
}

/// The third line and the payload of a sealed file.
fn parts(file: &[u8]) -> (&str, &[u8]) {
    let parts: Vec<_> = file[..file.len() - 64].splitn(5, |&byte| byte == b'\n').collect();
    (str::from_utf8(parts[2]).unwrap(), parts[4])
}

/// A file with any header and payload, and a good signature, made as the manual describes.
fn signed(keys: &NewKeys, header: &str, payload: &[u8]) -> Vec<u8> {
    let text = std::fs::read_to_string(&keys.secret).unwrap();
    let word = text.split_whitespace().find(|word| word.starts_with("TACTUS-")).unwrap();
    let key = SigningKey::from_bytes(&bech32::decode(word).unwrap().1.try_into().unwrap());
    let lines = format!("tactus-sealed-model 1\n{}\n{header}\n{}\n", keys.publisher, payload.len());
    let file = [lines.as_bytes(), payload].concat();
    [&file[..], &key.sign(&file).to_bytes()].concat()
}

#[test]
fn changing_removing_or_adding_any_byte_and_cutting_anywhere_is_refused() {
    let parties = Parties::new();
    let file = parties.seal(&empty(), &terms("2031-12-31"));
    assert!(open(&file, &parties.partners_keyring()).unwrap() == empty());
    let refused = |damaged: &[u8]| {
        assert!(is_sealed(damaged), "{}", damaged.escape_ascii());
        let text = refusal(Sealed::read(damaged));
        assert!(text.contains("changed") || text.contains("cut off"), "{text}");
        text
    };
    let mut random = Rng::with_seed(1);
    for at in 0..file.len() {
        let (before, after) = (&file[..at], &file[at + 1..]);
        // The second of these changes the case of a letter, which Bech32 and JSON might overlook.
        for flipped in [random.u8(1..), 0x20] {
            refused(&[before, &[file[at] ^ flipped], after].concat());
        }
        refused(&[before, after].concat());
        assert!(refused(&file[..at.max(1)]).contains("cut off"));
        assert!(Sealed::read(&[before, b"0", &file[at..]].concat()).is_err());
    }
    refused(&[&file[..], b"\n"].concat());
}

#[test]
fn random_models_open_as_they_were_sealed_for_their_recipients_alone() {
    let parties = Parties::new();
    let signer = Signer::read(&parties.acme.secret).unwrap();
    let people: Vec<_> = (0..4)
        .map(|index| keygen(&parties.folder.path().join(format!("p{index}"))).unwrap())
        .collect();
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let text = |random: &mut Rng| -> String {
            (0..random.usize(..20))
                .map(|_| if random.bool() { '\n' } else { random.char(..) })
                .collect()
        };
        // age encrypts in chunks of 64 KiB.
        let mut data = vec![0; [0, 65_300, 131_000][seed as usize % 3] + random.usize(..300)];
        random.fill(&mut data);
        let mut wasm = EMPTY.to_vec();
        CustomSection { name: "tactus-sealed".into(), data: data.into() }.append_to(&mut wasm);
        let value = |random: &mut Rng| match random.u8(..3) {
            0 => None,
            1 => Some(Value::Word(random.u64(..))),
            _ => Some(Value::Bytes(text(random).into())),
        };
        let fixed = (0..3).map(|count| (0..count).map(|_| value(&mut random)).collect()).collect();
        let contents = Contents::new(wasm, fixed);
        let mut terms = Terms::default();
        terms.licensee = random.bool().then(|| text(&mut random));
        terms.expires = random.bool().then(|| date(&format!("{}-02-28", random.u32(2031..10_000))));
        let interface = Map::from_iter([(text(&mut random), json!([text(&mut random)]))]);
        let (chosen, others) = people.split_at(random.usize(1..=people.len()));
        let to: Vec<_> =
            chosen.iter().flat_map(|keys| Recipient::read(&keys.public).unwrap()).collect();

        let file = seal(&contents, interface.clone(), &terms, &signer, &to).unwrap();
        let sealed = Sealed::read(&file).unwrap();
        assert_eq!((sealed.terms(), sealed.interface()), (&terms, &interface), "seed {seed}");
        assert_eq!((sealed.publisher(), sealed.publisher_name()), (parties.acme.publisher, "acme"));
        let open_as =
            |keys: &NewKeys| open(&file, &keyring(&keys.secret, &parties.acme.public).unwrap());
        assert!(chosen.iter().all(|keys| open_as(keys).unwrap() == contents), "seed {seed}");
        assert!(others.iter().all(|keys| refusal(open_as(keys)).contains("wrong key")));

        for _ in 0..4 {
            let (mut damaged, start) = (file.clone(), random.usize(..file.len()));
            let end = (start + random.usize(..40)).min(file.len());
            damaged.splice(start..end, text(&mut random).bytes());
            assert_eq!(Sealed::read(&damaged).is_ok(), damaged == file, "seed {seed}");
        }
    }
}

#[test]
fn a_model_opens_through_its_last_day() {
    let parties = Parties::new();
    let (file, keyring) =
        (parties.seal(&empty(), &terms("2028-02-29")), parties.partners_keyring());
    let sealed = Sealed::read(&file).unwrap();
    assert!(sealed.open(&keyring, date("2028-02-29")).is_ok());
    assert!(refusal(sealed.open(&keyring, date("2028-03-01"))).contains("last day was 2028-02-29"));
}

#[test]
fn dates_follow_the_calendar() {
    let at =
        |seconds| Date::from(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).to_string();
    // From `date -u -d @SECONDS +%F`.
    assert_eq!([0, 951_868_799, 951_868_800].map(at), ["1970-01-01", "2000-02-29", "2000-03-01"]);
    assert_eq!([1_798_761_599, 4_107_542_400].map(at), ["2026-12-31", "2100-03-01"]);
    assert_eq!(date(" 2031/1/5 "), date("2031-01-05"));
    for wrong in ["2100-02-29", "2031-13-01", "2031-04-31", "31.12.2031", "2031-12", "", "soon"] {
        assert!(wrong.parse::<Date>().unwrap_err().contains("like 2031-12-31"));
    }
}

#[test]
fn a_payload_does_not_open_under_another_signature_or_other_terms() {
    let parties = Parties::new();
    let file = parties.seal(&empty(), &terms("2020-01-01"));
    let (header, payload) = parts(&file);
    assert_eq!(signed(&parties.acme, header, payload), file);
    let extended = header.replace("2020", "2040");
    for keys in [&parties.acme, &parties.stranger] {
        let keyring = keyring(&parties.partner.secret, &keys.public).unwrap();
        let text = refusal(open(&signed(keys, &extended, payload), &keyring));
        assert!(text.contains("another publisher, or on other terms"), "{text}");
    }
    let file = parties.seal(&empty(), &Terms::default());
    let (header, payload) = parts(&file);
    let keyring = keyring(&parties.partner.secret, &parties.stranger.public).unwrap();
    let text = refusal(open(&signed(&parties.stranger, header, payload), &keyring));
    assert!(text.contains("another publisher"), "{text}");
}

#[test]
fn a_good_signature_on_a_malformed_file_is_refused() {
    let parties = Parties::new();
    let (file, keyring) = (parties.seal(&empty(), &Terms::default()), parties.partners_keyring());
    let (header, payload) = parts(&file);
    let unknown_term = header.replace("\"terms\":{", "\"terms\":{\"seats\":3,");
    let deep = header.replace("\"pump\"", &"[".repeat(100_000));
    let long_name = header.replace("acme", &"a".repeat(257));
    for header in ["", "[]", &unknown_term, &deep, &long_name] {
        let text = refusal(open(&signed(&parties.acme, header, payload), &keyring));
        assert!(text.contains("public part is malformed"), "{text}");
    }
    for payload in
        [&[][..], &payload[..30], &payload[..payload.len() - 1], &[payload, b"x"].concat()]
    {
        let text = refusal(open(&signed(&parties.acme, header, payload), &keyring));
        assert!(text.contains("payload is malformed"), "{text}");
    }
    assert!(refusal(Sealed::read(b"tactus-sealed-model 2\n")).contains("version 2"));
}
