//! Text files read the same however they were saved.

use crate::{assert_says, scratch};
use std::fs;
use tactus_files::read_text;

/// `text` in each encoding, with each kind of line end.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let mut forms = Vec::new();
    for text in ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end)) {
        forms.push(encoding_rs::WINDOWS_1252.encode(&text).0.into());
        for text in [format!("\u{feff}{text}"), text] {
            forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            forms.push(text.into());
        }
    }
    forms
}

#[test]
fn every_encoding_and_line_end_reads_alike() {
    let (_folder, path) = scratch("system.toml");
    // The long texts put a line end and a character across the end of a block.
    let long = [65_535, 32_767].map(|length| format!("{0}\n{0}€\n", "a".repeat(length)));
    for text in ["", "a", "name = \"Zoë’s 5 €\"\n\n[run]", &long[0], &long[1]] {
        for bytes in saved_forms(text) {
            fs::write(&path, bytes).unwrap();
            assert!(read_text(&path, 1 << 20).unwrap() == text, "{text:.40}");
        }
    }
}

#[test]
fn what_is_not_text_is_refused() {
    let (folder, path) = scratch("system.toml");
    for (bytes, words) in [
        (&b"\0asm\x01\0\0\0"[..], "is not a text file"),
        (b"PK\x03\x04", "is not a text file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
        (b"\xff\xfea\0b", "cut off or damaged"),
        (b"\xef\xbb\xbfa\n\xe9", "line 2"),
        (b"a\n\xc3\xa9 \xe9", "seems to mix UTF-8 with another encoding"),
        (&[b'a'; 1025], "larger than the limit of 1 KiB"),
        (&[b'a'; 100_000], "larger than the limit of 1 KiB"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_says(&read_text(&path, 1024).unwrap_err(), words);
    }
    assert_says(&read_text("/dev/zero".as_ref(), 1024).unwrap_err(), "is not a text file");
    assert_says(&read_text(folder.path(), 1024).unwrap_err(), "give the path of a file");
    assert_says(&read_text(&path.with_extension("tml"), 1024).unwrap_err(), "did you mean");
}
