//! Reads the `[[expect]]` tables. Their values are checked against the built system.

use super::{Entry, Table};
use crate::checks::{KEYS, LISTS, Stated};
use crate::given::Given;
use crate::{Expectation, System};
use tactus_error::Result;

const MAX_EXPECTATIONS: usize = 1_000;

/// This comes after `[run]`, whose settings it keeps.
pub(super) fn read(root: &Table<'_>, system: &mut System) -> Result<()> {
    let entries = root.list("expect");
    if let Some(entry) = entries.get(MAX_EXPECTATIONS) {
        let error = entry.error(format!("there are more than {MAX_EXPECTATIONS} expectations"));
        return Err(error.help("put the values into a CSV file, and give it as a `reference`"));
    }
    let settings = &mut system.settings;
    settings.checks.expectations = entries.iter().map(expectation).collect::<Result<_>>()?;
    settings.checks.stated = Some(Stated::new(settings, system.path.clone()));
    system.named_files.extend(settings.checks.references());
    Ok(())
}

fn expectation(entry: &Entry<'_>) -> Result<Expectation> {
    let help = "start each expectation with the line `[[expect]]`, and put its keys below that";
    if entry.entries().map_err(|error| error.help(help))?.iter().any(Entry::is_table) {
        return Err(entry.key.error("an expectation cannot hold a table").help(help));
    }
    let table = entry.table(KEYS)?;
    let mut expectation = Expectation::new(entry.heading());
    for (key, entry) in KEYS.iter().filter_map(|&key| Some((key, table.get(key)?))) {
        let elements = if LISTS.contains(&key) { entry.list() } else { vec![entry.clone()] };
        if elements.is_empty() {
            return Err(entry.error(format!("`{key}` is an empty list")).help("give a name"));
        }
        for element in elements {
            let key = Given { text: key.into(), ..entry.key.clone() };
            expectation.values.push((key, element.given()?));
        }
    }
    expectation.reference = table.get("reference").map(Entry::path).transpose()?;
    Ok(expectation)
}
