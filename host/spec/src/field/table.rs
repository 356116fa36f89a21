//! Tables whose keys the format fixes.

use super::Field;
use crate::SourcedText;
use tactus_abi::Problem;
use tactus_error::{Error, Result, closest};

/// A table whose keys are all known, each in the spelling that the reader asks for.
#[derive(Clone, Debug, Default)]
pub struct Table {
    owner: SourcedText,
    fields: Vec<(&'static str, Field)>,
}

/// A key in the spelling that readers ask for.
pub fn plain_key(written: &str) -> String {
    written.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The error for a key that is none of `known`. Its help lists them all, since they are few.
pub fn unknown_key(key: &SourcedText, known: &[&str]) -> Error {
    let help = match closest(&plain_key(&key.text), known) {
        _ if plain_key(&key.text) == "allow_native" => {
            "no file can allow native code; remove the line, and add `--allow-native`".into()
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the keys here are `{}`", known.join("`, `")),
    };
    key.error(format!("unknown key `{}`", key.text)).help(help)
}

impl Field {
    /// A table that takes these keys, in any letter case and with `-` for `_`.
    pub fn table(&self, keys: &[&'static str]) -> Result<Table> {
        let (table, others) = self.partition(keys)?;
        let Some(Self { key, .. }) = others.first() else { return Ok(table) };
        Err(unknown_key(key, keys))
    }

    /// The same, and the fields that have other keys.
    pub fn partition(&self, keys: &[&'static str]) -> Result<(Table, Vec<Self>)> {
        let mut table = Table { owner: self.key.clone(), fields: Vec::new() };
        let mut others = Vec::new();
        for field in self.fields()? {
            let plain = plain_key(&field.key.text);
            let Some(key) = keys.iter().find(|key| **key == plain) else {
                others.push(field);
                continue;
            };
            if table.get(key).is_some() {
                return Err(field.key.error(format!("`{key}` is given twice")).help("keep one"));
            }
            table.fields.push((key, field));
        }
        Ok((table, others))
    }
}

impl Table {
    /// The field with this key, if it is there.
    pub fn get(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|(known, _)| *known == key).map(|(_, field)| field)
    }

    /// A key that must be there. `example` is a value for it.
    pub fn require(&self, key: &str, example: &str) -> Result<&Field> {
        self.get(key).ok_or_else(|| {
            let error = self.owner.error(format!("`{}` has no `{key}`", self.owner.text));
            error.help(format!("add a line such as `{key} = {example}`"))
        })
    }

    /// Reads the value of `key`, if it is there.
    pub fn parse<T>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<Option<T>> {
        self.get(key).map(|field| field.parse(read)).transpose()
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

    /// The fields of the table under `key`, or none.
    pub fn fields(&self, key: &str) -> Result<Vec<Field>> {
        self.get(key).map_or(Ok(Vec::new()), Field::fields)
    }

    /// The elements under `key`, or none.
    pub fn list(&self, key: &str) -> Vec<Field> {
        self.get(key).map(Field::list).unwrap_or_default()
    }

    /// The path under `key`, if it is there.
    pub fn path(&self, key: &str) -> Result<Option<std::path::PathBuf>> {
        self.get(key).map(Field::path).transpose()
    }

    /// The table without these keys.
    pub(crate) fn without(mut self, keys: &[&str]) -> Self {
        self.fields.retain(|(key, _)| !keys.contains(key));
        Self { fields: self.fields, ..Self::default() }
    }

    /// Each key that is there, with its field.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &(&'static str, Field)> {
        self.fields.iter()
    }
}
