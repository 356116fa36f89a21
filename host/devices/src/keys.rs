//! Shapes of keys that several kinds of device share.

use crate::Port;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;
use tactus_error::{Error, Result};

/// The most entries in one table of a device.
const MAX_ENTRIES: usize = 4096;

/// A table of named entries, in the order in which it was written.
#[derive(Debug)]
pub(crate) struct Table<T>(pub Vec<(String, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Table<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Table<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table, like { name = ... }")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            if self.0.len() == MAX_ENTRIES {
                return Err(de::Error::custom(format!("a table holds {MAX_ENTRIES} keys at most")));
            }
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// A table of keys that may also be written as the value of its main key alone.
pub(crate) trait Shorthand {
    /// The main key.
    const KEY: &str;
    /// Both forms, for an error.
    const EXPECTED: &str;
}

/// A `T` in either form.
#[derive(Debug)]
pub(crate) struct Short<T>(pub T);

impl<'de, T: Shorthand + Deserialize<'de>> Deserialize<'de> for Short<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ShortVisitor(PhantomData)).map(Self)
    }
}

struct ShortVisitor<T>(PhantomData<T>);

impl<'de, T: Shorthand + Deserialize<'de>> ShortVisitor<T> {
    fn expand<E: de::Error>(value: impl IntoDeserializer<'de, E>) -> Result<T, E> {
        T::deserialize(de::value::MapDeserializer::new(std::iter::once((T::KEY, value))))
    }
}

impl<'de, T: Shorthand + Deserialize<'de>> Visitor<'de> for ShortVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(T::EXPECTED)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        Self::expand(number)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        Self::expand(number)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        Self::expand(text)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
        Self::expand(SeqAccessDeserializer::new(list))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map))
    }
}

/// A length of time with its unit, like `"5s"`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Time(pub Duration);

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "give a time, like \"5s\"")]
        enum Written {
            Text(String),
            Seconds(f64),
        }
        let nanos = match Written::deserialize(deserializer)? {
            Written::Text(text) => tactus_abi::parse_time(&text),
            Written::Seconds(number) => tactus_abi::parse_time(&number.to_string()),
        };
        Ok(Self(Duration::from_nanos(nanos.map_err(de::Error::custom)?)))
    }
}

/// Reads one of an enum's words, in any letter case.
pub(crate) fn any_case<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.trim().to_lowercase().into_deserializer())
}

/// Refuses a device with no ports, and names that could not be used in `[connect]`.
pub(crate) fn check_names(ports: &[Port]) -> Result<()> {
    if ports.is_empty() {
        return Err(Error::input("the channel has no ports")
            .help("name them in its tables `inputs` and `outputs`"));
    }
    let mut seen = HashSet::new();
    for Port { name, .. } in ports {
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !plain || !name.starts_with(|c: char| !c.is_ascii_digit()) {
            return Err(Error::input(format!("`{name}` cannot be the name of a port"))
                .help("use letters, digits and `_`, and do not start with a digit"));
        }
        if !seen.insert(name) {
            return Err(Error::input(format!("two ports are named `{name}`"))
                .help("rename the input or the output"));
        }
    }
    Ok(())
}
