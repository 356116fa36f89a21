//! Reads the `[[expect]]` tables. Their values are checked against the built system.

use crate::expectation::{KEYS, LISTS};
use crate::{Expectation, Field, Table};
use tactus_error::Result;

const MAX_EXPECTATIONS: usize = 1_000;

pub(super) fn read(root: &Table) -> Result<Vec<Expectation>> {
    let fields = root.list("expect");
    if let Some(field) = fields.get(MAX_EXPECTATIONS) {
        let error = field.error(format!("there are more than {MAX_EXPECTATIONS} expectations"));
        return Err(error.help("put the values into a CSV file, and give it as a `reference`"));
    }
    fields.iter().map(expectation).collect()
}

fn expectation(field: &Field) -> Result<Expectation> {
    let help = "start each expectation with the line `[[expect]]`, and put its keys below that";
    if field.fields().map_err(|error| error.help(help))?.iter().any(Field::is_table) {
        return Err(field.key.error("an expectation cannot hold a table").help(help));
    }
    let table = field.table(KEYS)?;
    let mut expectation = Expectation::new(field.heading());
    for (key, field) in KEYS.iter().filter_map(|&key| Some((key, table.get(key)?))) {
        let elements = if LISTS.contains(&key) { field.list() } else { vec![field.clone()] };
        if elements.is_empty() {
            return Err(field.error(format!("`{key}` is an empty list")).help("give a name"));
        }
        for element in elements {
            let key = field.key.with_text(key);
            expectation.values.push((key, element.text()?));
        }
    }
    expectation.reference = table.path("reference")?;
    Ok(expectation)
}
