//! Lets serde read a [`Field`], with errors that point at the key or the value at fault.

use super::{Field, Shape, plain_key};
use crate::SourcedText;
use serde::de::{self, Deserializer, IntoDeserializer, Visitor};
use std::fmt;
use tactus_error::{Error, suggest};

/// Why serde refused a table of keys, and where.
#[derive(Debug)]
pub struct KeyError {
    cause: Cause,
    place: Option<SourcedText>,
    /// How many tables lie around the place.
    depth: usize,
}

#[derive(Debug)]
enum Cause {
    UnknownKey(String, &'static [&'static str]),
    UnknownChoice(String, &'static [&'static str]),
    MissingKey(&'static str),
    Other(String),
}

impl KeyError {
    /// Points at `place`, unless something inside it is already known to be at fault.
    fn at(mut self, place: &SourcedText) -> Self {
        self.place.get_or_insert_with(|| place.clone());
        self
    }

    /// The error for a user. `owner` names the table, which takes the keys `more` besides those
    /// that serde knows, and `manual` is the help where there is no better.
    pub fn explain(self, owner: &str, more: &[&str], manual: &str) -> Error {
        let error = match &self.cause {
            Cause::UnknownKey(key, known) => {
                let more = if self.depth == 1 { more } else { &[] };
                Error::input(self.to_string()).help(suggest(
                    key,
                    "keys here",
                    known.iter().chain(more),
                ))
            }
            Cause::UnknownChoice(choice, known) => {
                Error::input(self.to_string()).help(suggest(choice, "choices", *known))
            }
            Cause::MissingKey(_) => Error::input(format!("{owner} {self}")).help(manual),
            Cause::Other(message) => Error::input(message).help(manual),
        };
        self.place.unwrap_or_default().locate(error)
    }
}

impl fmt::Display for KeyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::UnknownKey(key, _) => write!(f, "unknown key `{key}`"),
            Cause::UnknownChoice(choice, _) => write!(f, "`{choice}` is not a choice here"),
            Cause::MissingKey(key) => write!(f, "needs the key `{key}`"),
            Cause::Other(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for KeyError {}

impl From<Cause> for KeyError {
    fn from(cause: Cause) -> Self {
        Self { cause, place: None, depth: 0 }
    }
}

impl de::Error for KeyError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Cause::Other(message.to_string()).into()
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Cause::UnknownKey(key.into(), known).into()
    }

    fn unknown_variant(choice: &str, known: &'static [&'static str]) -> Self {
        Cause::UnknownChoice(choice.into(), known).into()
    }

    fn missing_field(key: &'static str) -> Self {
        Cause::MissingKey(key).into()
    }

    fn duplicate_field(key: &'static str) -> Self {
        Cause::Other(format!("`{key}` is given twice")).into()
    }
}

/// The fields of a table, or the elements of a list, as serde takes them one by one.
struct Access<'a> {
    rest: &'a [Field],
    /// The keys are those of a struct, which may be written in any letter case.
    is_struct: bool,
}

impl Access<'_> {
    fn next<'de, S: de::DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, KeyError> {
        let Some(field) = self.rest.split_off_first() else { return Ok(None) };
        seed.deserialize(field).map(Some).map_err(|error| error.at(&field.value))
    }
}

impl<'de> de::SeqAccess<'de> for Access<'_> {
    type Error = KeyError;

    fn next_element_seed<S: de::DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, KeyError> {
        self.next(seed)
    }
}

impl<'de> de::MapAccess<'de> for Access<'_> {
    type Error = KeyError;

    fn next_key_seed<S: de::DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, KeyError> {
        let Some(Field { key, .. }) = self.rest.first() else { return Ok(None) };
        let text = if self.is_struct { plain_key(&key.text) } else { key.text.clone() };
        seed.deserialize(text.into_deserializer())
            .map(Some)
            .map_err(|error: KeyError| error.at(key))
    }

    fn next_value_seed<S: de::DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<S::Value, KeyError> {
        self.next(seed)?.ok_or_else(|| de::Error::custom("a value was asked for before its key"))
    }
}

impl Field {
    fn visit<'de, V: Visitor<'de>>(
        &self,
        visitor: V,
        is_struct: bool,
    ) -> Result<V::Value, KeyError> {
        let text = self.value.text.as_str();
        let too_large = || de::Error::custom(format!("the number {text} is too large"));
        let result = match &self.shape {
            Shape::String | Shape::Datetime => visitor.visit_str(text),
            Shape::Boolean => visitor.visit_bool(text == "true"),
            Shape::Float => {
                text.parse().map_err(|_| too_large()).and_then(|it| visitor.visit_f64(it))
            }
            Shape::Integer => match (text.parse(), text.parse()) {
                (Ok(signed), _) => visitor.visit_i64(signed),
                (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
                _ => Err(too_large()),
            },
            Shape::List(rest) => visitor.visit_seq(Access { rest, is_struct }),
            Shape::Table(rest) => (visitor.visit_map(Access { rest, is_struct }))
                .map_err(|error| KeyError { depth: error.depth + 1, ..error }),
        };
        result.map_err(|error| error.at(&self.value))
    }
}

impl<'de> Deserializer<'de> for &Field {
    type Error = KeyError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, KeyError> {
        self.visit(visitor, false)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, KeyError> {
        self.visit(visitor, true)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, KeyError> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, KeyError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, KeyError> {
        match self.shape {
            Shape::String => visitor.visit_enum(self.value.text.as_str().into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map identifier ignored_any
    }
}
