//! Says what to do about a file that is not TOML.

use crate::sourced::{Source, SourcedText};
use std::sync::Arc;
use tactus_error::Error;

pub(super) fn explain(source: &Arc<Source>, cause: &toml::de::Error) -> Error {
    let (text, span) = (&source.text, cause.span().unwrap_or_default());
    let (before, after) = text.split_at(text.floor_char_boundary(span.start));
    let start = before.rsplit('\n').next().unwrap_or_default();
    let line = format!("{start}{}", after.lines().next().unwrap_or_default());
    let token = text.get(span.clone()).unwrap_or_default().trim_matches(['"', '\'']);
    let place = SourcedText { text: String::new(), place: Some((source.clone(), span)) };
    if cause.message().contains("duplicate key") {
        let header = before.lines().rev().find(|line| line.trim_start().starts_with('['));
        let is_wiring = header.is_some_and(|header| header.to_lowercase().contains("[connect]"));
        return match is_wiring {
            true => place.error(format!("`{token}` has two drivers")).help(
                "keep one; to join several lines (`inout`), list them: \"a.bus\" = [\"b.bus\", \"c.bus\"]",
            ),
            false => place.error(format!("`{token}` is given twice")).help("keep one"),
        };
    }
    let value = line.split_once('=').map(|(_, value)| value.split('#').next().unwrap_or("").trim());
    let has_decimal_comma = |value: &str| {
        let digits = |three: &[u8]| three[0].is_ascii_digit() && three[2].is_ascii_digit();
        value.as_bytes().windows(3).any(|three| three[1] == b',' && digits(three))
    };
    let help = match value {
        _ if line.contains(['\u{201c}', '\u{201d}', '\u{201e}', '\u{2018}', '\u{2019}']) => {
            "use straight quotes, \"like these\"".to_owned()
        }
        _ if line.contains('\u{a0}') => "the line has a no-break space; type a plain one".into(),
        Some(value) if value.contains('\\') => "write paths with `/`, or in single quotes".into(),
        Some(value) if has_decimal_comma(value) => "write a number with a decimal point".into(),
        Some(value) if value.starts_with(|c: char| c.is_alphanumeric() || "./".contains(c)) => {
            format!("text, times and paths go in quotes: \"{value}\"")
        }
        Some(_) => {
            "check the quotes and brackets, and put names with `[` or spaces in quotes".into()
        }
        None => "a line is `[table]` or `key = value`; start a comment with `#`".into(),
    };
    place.error(format!("this is not TOML: {}", cause.message().trim())).help(help)
}
