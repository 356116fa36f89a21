//! Reads TOML so that every key and value keeps its place.

use crate::given::{Given, Source};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tactus_abi::Problem;
use tactus_error::{Error, Result, closest};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A key and its value.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub key: Given,
    pub value: &'a Spanned<DeValue<'a>>,
    source: &'a Arc<Source>,
}

/// A table whose keys are all known, each in the spelling that the reader asks for.
pub(crate) struct Table<'a> {
    owner: Given,
    entries: Vec<(&'static str, Entry<'a>)>,
}

/// A key in the spelling that readers ask for.
pub(super) fn plain(written: &str) -> String {
    written.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The help lists every key, since the format bounds their number.
pub(crate) fn unknown_key(key: &Given, known: &[&str]) -> Error {
    let help = match closest(&plain(&key.text), known) {
        _ if plain(&key.text) == "allow_native" => {
            "no file can allow native code; remove the line, and add `--allow-native`".into()
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the keys here are `{}`", known.join("`, `")),
    };
    key.error(format!("unknown key `{}`", key.text)).help(help)
}

impl<'a> Entry<'a> {
    pub fn root(source: &'a Arc<Source>, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: Given::new(source.path.display()), value, source }
    }

    fn at(&self, text: String, span: Range<usize>) -> Given {
        Given { text, place: Some((self.source.clone(), span)) }
    }

    /// An error that points at the value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.at(String::new(), self.value.span()).error(message)
    }

    fn wrong_type(&self, wanted: &str) -> Error {
        let found = self.value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.error(format!("`{}` takes {wanted}, not {article} {found}", self.key.text))
    }

    /// The key, at the place of the value: for an element of `[[key]]`, its own header.
    pub fn heading(&self) -> Given {
        self.at(self.key.text.clone(), self.value.span())
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The entries of a table whose keys the user chooses.
    pub fn entries(&self) -> Result<Vec<Self>> {
        let help = || format!("write it as [{0}], or as `{0} = {{ key = value }}`", self.key.text);
        let table: &DeTable<'_> = (self.value.get_ref().as_table())
            .ok_or_else(|| self.wrong_type("a table").help(help()))?;
        let entry = |(key, value): (&Spanned<std::borrow::Cow<'_, str>>, _)| Self {
            key: self.at(key.get_ref().to_string(), key.span()),
            value,
            source: self.source,
        };
        let mut entries: Vec<Self> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.key.place.as_ref().map(|(_, span)| span.start));
        Ok(entries)
    }

    /// The same, with `a.b = 1` read as `"a.b" = 1`.
    pub fn flattened(&self) -> Result<Vec<Self>> {
        let mut flat = Vec::new();
        for entry in self.entries()? {
            if !entry.is_table() {
                flat.push(entry);
                continue;
            }
            for mut inner in entry.flattened()? {
                inner.key.text = format!("{}.{}", entry.key.text, inner.key.text);
                flat.push(inner);
            }
        }
        Ok(flat)
    }

    /// A table that takes these keys, in any letter case and with `-` for `_`.
    pub fn table(&self, keys: &[&'static str]) -> Result<Table<'a>> {
        let (table, others) = self.partition(keys)?;
        let Some(Self { key, .. }) = others.first() else { return Ok(table) };
        Err(unknown_key(key, keys))
    }

    /// The same, and the entries that have other keys.
    pub fn partition(&self, keys: &[&'static str]) -> Result<(Table<'a>, Vec<Self>)> {
        let mut table = Table { owner: self.key.clone(), entries: Vec::new() };
        let mut others = Vec::new();
        for entry in self.entries()? {
            let plain = plain(&entry.key.text);
            let Some(key) = keys.iter().find(|key| **key == plain) else {
                others.push(entry);
                continue;
            };
            if table.get(key).is_some() {
                return Err(entry.key.error(format!("`{key}` is given twice")).help("keep one"));
            }
            table.entries.push((key, entry));
        }
        Ok((table, others))
    }

    /// The elements of an array, or the value alone.
    pub fn list(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(values) => values.iter().map(|value| Self { value, ..self.clone() }).collect(),
            None => vec![self.clone()],
        }
    }

    /// A string, number or boolean as text. A number keeps every digit that was written.
    pub fn given(&self) -> Result<Given> {
        let text = match self.value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.as_str().into(), |number| number.to_string()),
            DeValue::Float(number) => number.as_str().into(),
            DeValue::Boolean(flag) => flag.to_string(),
            _ => return Err(self.wrong_type("one value").help("give a string, number or boolean")),
        };
        Ok(self.at(text, self.value.span()))
    }

    pub fn parse<T>(&self, read: impl FnOnce(&str) -> Result<T, Problem>) -> Result<T> {
        self.given()?.parse(&self.key.text, read)
    }

    /// A path, relative to the file. One that was written on Windows works too.
    pub fn path(&self) -> Result<PathBuf> {
        let text = self.given()?.text;
        if text.is_empty() {
            return Err(self.error(format!("`{}` is empty", self.key.text)).help("give a path"));
        }
        let folder = self.source.path.parent().unwrap_or(Path::new(""));
        let path = folder.join(&text);
        Ok(if path.exists() { path } else { folder.join(text.replace('\\', "/")) })
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|(known, _)| *known == key).map(|(_, entry)| entry)
    }

    /// A key that must be there. `example` is a value for it.
    pub fn require(&self, key: &str, example: &str) -> Result<&Entry<'a>> {
        self.get(key).ok_or_else(|| {
            let error = self.owner.error(format!("`{}` has no `{key}`", self.owner.text));
            error.help(format!("add a line such as `{key} = {example}`"))
        })
    }

    pub fn parse<T>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<Option<T>> {
        self.get(key).map(|entry| entry.parse(read)).transpose()
    }

    /// Replaces `setting`, if the key is there.
    pub fn set<T>(
        &self,
        key: &str,
        setting: &mut T,
        read: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<()> {
        if let Some(value) = self.parse(key, read)? {
            *setting = value;
        }
        Ok(())
    }

    /// The entries of the table under `key`, or none.
    pub fn entries(&self, key: &str) -> Result<Vec<Entry<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), Entry::entries)
    }

    /// The elements under `key`, or none.
    pub fn list(&self, key: &str) -> Vec<Entry<'a>> {
        self.get(key).map(Entry::list).unwrap_or_default()
    }
}
