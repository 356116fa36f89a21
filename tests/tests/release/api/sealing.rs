//! Keys and sealed models.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::SystemTime;
use tactus::{Date, KeySources, NewKeys, Publisher, Result, Sealing, Terms};

implements!(Sealing: Clone, Send, Sync);
fields!(Sealing { terms: Terms });
methods!(Sealing {
    fn new(sign: impl Into<PathBuf>, to: impl IntoIterator<Item: Into<PathBuf>>) -> Self;
    fn fix(&mut self, name: &str, value: impl Display) -> &mut Self;
    fn fix_default(&mut self, name: &str) -> &mut Self;
    fn seal(&self, source: &Path, output: &Path) -> Result<Vec<String>>;
});

implements!(Terms: Clone, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
fields!(Terms { expires: Option<Date>, licensee: Option<String> });
methods!(Terms { fn have_expired(&self, today: Date) -> bool; });

implements!(Date:
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, DeserializeOwned,
    From<SystemTime>, FromStr<Err = String>, Display, TryFrom<String, Error = String>, Send, Sync
);
methods!(Date { fn today() -> Self; });

implements!(KeySources: Clone, Default, Debug, Send, Sync);
fields!(KeySources { identities: Vec<PathBuf>, trust: Vec<PathBuf> });

implements!(NewKeys: Clone, Debug, Send, Sync);
fields!(NewKeys { secret: PathBuf, public: PathBuf, publisher: Publisher });

implements!(Publisher: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);

const _: fn(&Path) -> Result<NewKeys> = tactus::keygen;
