//! Reads TOML so that every key and value keeps its place.

mod deserialize;
mod syntax;
mod table;

pub use deserialize::KeyError;
pub use table::{Table, plain_key, unknown_key};

use crate::sourced::{Source, SourcedText};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tactus_abi::Problem;
use tactus_error::{Error, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A key and its value.
#[derive(Clone, Debug)]
pub struct Field {
    /// The key, as it was written.
    pub key: SourcedText,
    /// The place of the value, and the text of a string, number or boolean.
    value: SourcedText,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    String,
    Integer,
    Float,
    Boolean,
    Datetime,
    List(Arc<[Field]>),
    Table(Arc<[Field]>),
}

impl Field {
    /// The whole of a document, as a table whose key is the file's name.
    pub(crate) fn parse_document(path: &Path, text: String) -> Result<Self> {
        let source = Arc::new(Source { path: path.into(), text });
        let root =
            DeTable::parse(&source.text).map_err(|cause| syntax::explain(&source, &cause))?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        Ok(Self::new(SourcedText::new(path.display()), root, &source))
    }

    /// The TOML parser bounds the nesting, and so this recursion.
    fn new(key: SourcedText, value: Spanned<DeValue<'_>>, source: &Arc<Source>) -> Self {
        let at = |text: String, span| SourcedText { text, place: Some((source.clone(), span)) };
        let span = value.span();
        let (text, shape) = match value.into_inner() {
            DeValue::String(text) => (text.into_owned(), Shape::String),
            DeValue::Integer(number) => {
                let decimal = i128::from_str_radix(number.as_str(), number.radix());
                (
                    decimal.map_or_else(|_| number.as_str().into(), |it| it.to_string()),
                    Shape::Integer,
                )
            }
            DeValue::Float(number) => (number.as_str().into(), Shape::Float),
            DeValue::Boolean(flag) => (flag.to_string(), Shape::Boolean),
            DeValue::Datetime(time) => (time.to_string(), Shape::Datetime),
            DeValue::Array(list) => {
                // An element gets its key when it is asked for, so that a long key is kept once.
                let element = |value| Self::new(SourcedText::default(), value, source);
                (String::new(), Shape::List(list.into_iter().map(element).collect()))
            }
            DeValue::Table(table) => {
                let mut pairs = Vec::from_iter(table);
                pairs.sort_by_key(|(key, _)| key.span().start);
                let fields = pairs.into_iter().map(|(key, value)| {
                    let span = key.span();
                    Self::new(at(key.into_inner().into_owned(), span), value, source)
                });
                (String::new(), Shape::Table(fields.collect()))
            }
        };
        Self { key, value: at(text, span), shape }
    }

    /// An error that points at the value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.value.error(message)
    }

    fn wrong_type(&self, wanted: &str) -> Error {
        let found = match self.shape {
            Shape::String => "a string",
            Shape::Integer => "an integer",
            Shape::Float => "a float",
            Shape::Boolean => "a boolean",
            Shape::Datetime => "a datetime",
            Shape::List(_) => "an array",
            Shape::Table(_) => "a table",
        };
        self.error(format!("`{}` takes {wanted}, not {found}", self.key.text))
    }

    /// The key, at the place of the value: for an element of `[[key]]`, its own header.
    pub fn heading(&self) -> SourcedText {
        self.value.with_text(&self.key.text)
    }

    /// Whether the value is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.shape, Shape::Table(_))
    }

    /// The fields of a table whose keys the user chooses, in the order in which they were written.
    pub fn fields(&self) -> Result<Vec<Self>> {
        self.inner().map(<[Self]>::to_vec)
    }

    /// The same, borrowed.
    pub(crate) fn inner(&self) -> Result<&[Self]> {
        let Shape::Table(fields) = &self.shape else {
            let help = format!("write it as [{0}], or as `{0} = {{ key = value }}`", self.key.text);
            return Err(self.wrong_type("a table").help(help));
        };
        Ok(fields)
    }

    /// The same, with `a.b = 1` read as `"a.b" = 1`.
    pub fn flattened(&self) -> Result<Vec<Self>> {
        let mut flat = Vec::new();
        self.flatten_into("", &mut flat)?;
        Ok(flat)
    }

    fn flatten_into(&self, prefix: &str, flat: &mut Vec<Self>) -> Result<()> {
        for field in self.inner()? {
            if field.is_table() {
                field.flatten_into(&[prefix, &field.key.text, "."].concat(), flat)?;
            } else {
                let key = SourcedText {
                    text: [prefix, &field.key.text].concat(),
                    place: field.key.place.clone(),
                };
                flat.push(Self { key, value: field.value.clone(), shape: field.shape.clone() });
            }
        }
        Ok(())
    }

    /// The same table with these fields in place of its own.
    pub fn with_fields(&self, fields: Vec<Self>) -> Self {
        Self { shape: Shape::Table(fields.into()), ..self.clone() }
    }

    /// The elements of an array, or the value alone.
    pub fn list(&self) -> Vec<Self> {
        let Shape::List(elements) = &self.shape else { return vec![self.clone()] };
        elements.iter().map(|element| Self { key: self.key.clone(), ..element.clone() }).collect()
    }

    /// A string, number or boolean as text. A number keeps every digit that was written.
    pub fn text(&self) -> Result<SourcedText> {
        match self.shape {
            Shape::String | Shape::Integer | Shape::Float | Shape::Boolean => {
                Ok(self.value.clone())
            }
            _ => Err(self.wrong_type("one value").help("give a string, number or boolean")),
        }
    }

    /// The key with each of its values, of which an array has several.
    pub(crate) fn into_settings(
        self,
        mut take: impl FnMut(SourcedText, SourcedText),
    ) -> Result<()> {
        if let Shape::String = self.shape {
            take(self.key, self.value);
            return Ok(());
        }
        self.list().iter().try_for_each(|it| it.text().map(|text| take(self.key.clone(), text)))
    }

    /// Reads that text.
    pub fn parse<T>(&self, read: impl FnOnce(&str) -> Result<T, Problem>) -> Result<T> {
        self.text()?.parse(&self.key.text, read)
    }

    /// A path, relative to the file. One that was written on Windows works too.
    pub fn path(&self) -> Result<PathBuf> {
        let text = self.text()?.text;
        if text.is_empty() {
            return Err(self.error(format!("`{}` is empty", self.key.text)).help("give a path"));
        }
        let folder = self.folder();
        let path = folder.join(&text);
        Ok(if !text.contains('\\') || path.exists() {
            path
        } else {
            folder.join(text.replace('\\', "/"))
        })
    }

    /// The folder of the file, which paths are relative to.
    pub fn folder(&self) -> &Path {
        let source = self.value.place.as_ref().map(|(source, _)| source);
        source.and_then(|source| source.path.parent()).unwrap_or(Path::new(""))
    }

    /// `key = value` on one line, for people to read.
    pub fn show(&self) -> String {
        format!("{} = {}", self.key.text, self.show_value())
    }

    fn show_value(&self) -> String {
        let all = |fields: &[Self], show| {
            Vec::from_iter(fields.iter().map::<String, fn(&Self) -> String>(show)).join(", ")
        };
        match &self.shape {
            Shape::Table(fields) => format!("{{ {} }}", all(fields, Self::show)),
            Shape::List(elements) => format!("[{}]", all(elements, Self::show_value)),
            Shape::String => format!("{:?}", self.value.text),
            _ => self.value.text.clone(),
        }
    }

    /// The value as the TOML writer takes it. A number that TOML cannot hold becomes a string.
    pub(crate) fn to_toml(&self) -> toml::Value {
        let text = &self.value.text;
        let typed = match &self.shape {
            Shape::Table(fields) => {
                let pairs = fields.iter().map(|field| (field.key.text.clone(), field.to_toml()));
                Some(toml::Value::Table(pairs.collect()))
            }
            Shape::List(elements) => {
                Some(Vec::from_iter(elements.iter().map(Self::to_toml)).into())
            }
            Shape::Integer => text.parse().map(toml::Value::Integer).ok(),
            Shape::Float => text.parse().map(toml::Value::Float).ok(),
            Shape::Boolean => text.parse().map(toml::Value::Boolean).ok(),
            Shape::String | Shape::Datetime => None,
        };
        typed.unwrap_or_else(|| text.clone().into())
    }
}
