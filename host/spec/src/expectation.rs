//! An expectation as its user wrote it.

use crate::{Setting, SourcedText, unknown_key};
use std::fmt::Display;
use std::path::PathBuf;
use tactus_abi::Problem;
use tactus_error::{Error, Result, one_of};

/// The keys of `[[expect]]`. Of those before `task`, the first that is there gives the kind.
pub(crate) const KEYS: &[&str] = &[
    "reference",
    "count",
    "deadline_misses",
    "overruns",
    "drops",
    "signal",
    "task",
    "channel",
    "value",
    "min",
    "max",
    "same_as",
    "tolerance",
    "relative_tolerance",
    "time_tolerance",
    "every_change",
    "from",
    "to",
    "at",
    "name",
    "nominal",
];

const KINDS: &[&str] = KEYS.split_at(6).0;

/// The keys that take a list.
pub(crate) const LISTS: &[&str] = &["signal", "task", "channel"];

/// One thing that a run must show, with the keys of an `[[expect]]` table.
///
/// `System::expect` adds one, and [`set`](Self::set) gives it its keys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Expectation {
    /// Where its table starts.
    #[doc(hidden)]
    pub heading: SourcedText,
    /// Each key, as [`KEYS`] spells it, and its value. A list has an entry for each element.
    pub(crate) values: Vec<Setting>,
    /// The file that the key `reference` names.
    #[doc(hidden)]
    pub reference: Option<PathBuf>,
}

impl Expectation {
    #[doc(hidden)]
    pub fn new(heading: SourcedText) -> Self {
        Self { heading, values: Vec::new(), reference: None }
    }

    /// Sets a key, to a value in the form that a system file takes. A key that takes a list gains
    /// an element. Both are checked by `Simulation::check` or by a run.
    pub fn set(&mut self, key: &str, value: impl Display) -> &mut Self {
        self.values.retain(|(known, _)| known.text != key || LISTS.contains(&key));
        if key == "reference" {
            self.reference = Some(value.to_string().into());
        }
        self.values.push((SourcedText::new(key), SourcedText::new(value)));
        self
    }
}

/// What the crate that checks expectations reads. None of it is part of the `tactus` API.
#[doc(hidden)]
impl Expectation {
    pub fn list(&self, key: &'static str) -> impl Iterator<Item = &SourcedText> {
        self.values.iter().filter(move |(known, _)| known.text == key).map(|(_, value)| value)
    }

    pub fn get(&self, key: &'static str) -> Option<&SourcedText> {
        self.list(key).next()
    }

    pub fn parse<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<Option<T>> {
        self.get(key).map(|given| given.parse(key, read)).transpose()
    }

    /// An error that points at the value of `key`, or at the table if that is not there.
    pub fn error(&self, key: &'static str, message: impl Into<String>) -> Error {
        self.get(key).unwrap_or(&self.heading).error(message)
    }

    /// The key that says what is expected, and its value.
    pub fn kind(&self) -> Result<(&'static str, &SourcedText)> {
        if let Some((key, _)) = self.values.iter().find(|(key, _)| !KEYS.contains(&&*key.text)) {
            return Err(unknown_key(key, KEYS));
        }
        KINDS.iter().find_map(|&kind| Some((kind, self.get(kind)?))).ok_or_else(|| {
            let error = self.heading.error("this expectation does not say what to check");
            error.help(format!("add one of {}", one_of(KINDS)))
        })
    }

    /// Refuses any key but these, the kind's own, and those that every kind has.
    pub fn allow(&self, keys: &[&str]) -> Result<()> {
        let (kind, _) = self.kind()?;
        let keys = [keys, &["name", "nominal"]].concat();
        let is_stray = |key: &&SourcedText| key.text != kind && !keys.contains(&&*key.text);
        let stray = self.values.iter().map(|(key, _)| key).find(is_stray);
        stray.map_or(Ok(()), |key| {
            Err(key.error(format!("`{}` does not go with `{kind}`", key.text)).help(format!(
                "`{kind}` takes {}\nstart another expectation with a line `[[expect]]`",
                one_of(keys)
            )))
        })
    }

    /// Its name, or else its keys in words, like `room.temperature, min 20, from 2s`.
    pub fn name(&self) -> String {
        if let Some(name) = self.get("name").filter(|name| !name.text.trim().is_empty()) {
            return name.text.clone();
        }
        let words = self.values.iter().filter_map(|(key, value)| match &*key.text {
            "name" | "nominal" | "every_change" => None,
            "signal" => Some(value.text.clone()),
            key => Some(format!("{} {}", key.replace('_', " "), value.text)),
        });
        words.collect::<Vec<_>>().join(", ")
    }
}
