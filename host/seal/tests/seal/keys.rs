//! Key files.

use crate::{Parties, empty, keyring, open, refusal};
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use tactus_seal::{Recipient, Signer, Terms, holds_secret, keygen};

#[test]
fn a_secret_key_is_private_and_nothing_is_overwritten() {
    let parties = Parties::new();
    let Parties { folder, acme, .. } = &parties;
    assert_eq!(acme.secret.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(holds_secret(&acme.secret) && !holds_secret(&acme.public));
    let before = fs::read(&acme.secret).unwrap();
    parties.write("half.pub", "mine");
    symlink("elsewhere", folder.path().join("link.key")).unwrap();
    for name in ["acme", "acme.key", "half", "link"] {
        assert!(refusal(keygen(&folder.path().join(name))).contains("never overwritten"));
    }
    assert_eq!(fs::read(&acme.secret).unwrap(), before);
    assert_eq!(folder.path().read_dir().unwrap().count(), 8);
    assert!(
        keygen(&folder.path().join("new/acme.2031")).unwrap().secret.ends_with("acme.2031.key")
    );
}

#[test]
fn keys_read_alike_however_they_were_saved_or_pasted() {
    let parties = Parties::new();
    let file = parties.seal(&empty(), &Terms::default());
    let texts = [&parties.partner.secret, &parties.acme.public]
        .map(|path| fs::read_to_string(path).unwrap());
    let forms: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.to_uppercase().into(),
        |text| text.to_lowercase().into(),
        |text| text.replace('\n', " \t\n\n  ").trim_end().into(),
    ];
    for form in forms {
        let (secret, public) =
            (parties.write("a", form(&texts[0])), parties.write("b", form(&texts[1])));
        assert!(open(&file, &keyring(&secret, &public).unwrap()).is_ok());
        assert_eq!(Signer::read(&secret).unwrap().publisher(), parties.partner.publisher);
        assert_eq!(Recipient::read(&public), Recipient::read(&parties.acme.public));
    }
    let identity = texts[0].lines().last().unwrap();
    assert!(open(&file, &keyring(identity, parties.acme.publisher.to_string()).unwrap()).is_ok());
    assert!(open(&file, &keyring(&texts[0], &texts[1]).unwrap()).is_ok());
}

#[test]
fn a_list_trusts_each_publisher_that_is_not_commented_out() {
    let parties = Parties::new();
    let (acme, partner, stranger) = (&parties.acme, &parties.partner, &parties.stranger);
    let first = fs::read_to_string(&acme.public).unwrap();
    let (kept, dropped) = (partner.publisher, stranger.publisher);
    let list = format!("{first}{kept} Partner\n# {dropped}\n## publisher: {dropped}\n");
    let keyring = keyring(&partner.secret, parties.write("list", list)).unwrap();
    let trusted = [acme, partner, stranger].map(|keys| keyring.trusts(keys.publisher).is_some());
    assert_eq!(trusted, [true, true, false]);
}

#[test]
fn the_wrong_kind_of_file_is_named_and_no_secret_is_repeated() {
    let parties = Parties::new();
    let (secret, public) = (&parties.acme.secret, &parties.acme.public);
    assert!(refusal(keyring(public, public)).contains("holds no secret key"));
    assert!(refusal(keyring(secret, secret)).contains("is a secret key"));
    assert!(refusal(Recipient::read(secret)).contains("is a secret key"));
    assert!(refusal(Signer::read(public)).contains("holds no secret signing key"));
    assert!(refusal(keyring("/dev/zero", public)).contains("over 1 MiB"));
    let text = fs::read_to_string(secret).unwrap();
    let newer = parties.write("newer.key", text.replace("version 1", "version 2"));
    assert!(refusal(keyring(newer, public)).contains("has version 2"));

    let cut = &text[..text.len() - 3];
    for source in [parties.write("cut.key", cut), cut.into()] {
        let error = refusal(keyring(source, public));
        assert!(error.contains("line 4") && !error.contains(&cut[cut.len() - 12..]), "{error}");
    }
}

#[test]
fn points_of_low_order_are_no_keys() {
    let parties = Parties::new();
    let mut one = [0; 32];
    one[0] = 1;
    for point in [[0; 32], one] {
        let spell = |kind| {
            bech32::encode::<bech32::Bech32>(bech32::Hrp::parse(kind).unwrap(), &point).unwrap()
        };
        assert!(refusal(Recipient::read(spell("age").as_ref())).contains("damaged"));
        assert!(refusal(keyring(&parties.acme.secret, spell("tactus"))).contains("damaged"));
    }
}
