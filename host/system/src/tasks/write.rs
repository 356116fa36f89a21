//! Writes the parts of a system file that concern tasks.

use super::{Keys, Mapping, Platform};
use crate::bundle::lists;
use crate::given::Given;
use toml::Table;

pub(crate) fn write(platform: &Platform) -> Table {
    let parts = [("cpu", &platform.cpus), ("resource", &platform.resources)];
    parts.into_iter().map(|(kind, all)| (kind.into(), tables(all).into())).collect()
}

pub(crate) fn write_model(mapping: &Mapping) -> Table {
    let mut table = values(&mapping.shared);
    table.insert("task".into(), tables(&mapping.tasks).into());
    table
}

fn tables(all: &[Keys]) -> Table {
    all.iter().map(|keys| (keys.name.text.clone(), values(&keys.values).into())).collect()
}

fn values(pairs: &[(Given, Given)]) -> Table {
    let (listed, single): (Vec<_>, Vec<_>) =
        pairs.iter().partition(|(key, _)| matches!(&*key.text, "after" | "members"));
    let mut table = lists(listed);
    table.extend(single.iter().map(|(key, value)| (key.text.clone(), value.text.clone().into())));
    table
}
