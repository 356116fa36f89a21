//! Reads the tables of models, processors and shared resources.

use super::named;
use crate::tasks::{LISTS, TASK};
use crate::values::value;
use crate::{Field, FolderSpec, ModelSpec, Setting, Table, TableKeys};
use tactus_error::Result;

const MODEL: &[&str] =
    &["source", "model", "params", "start", "isolate", "folders", "cpu", "core", "task"];

pub(super) fn model(field: &Field) -> Result<ModelSpec> {
    let table = field.table(MODEL)?;
    let source = table.require("source", "\"counter.wasm\"")?;
    let mut spec = ModelSpec::new(field.key.clone(), source.path()?, source.text()?);
    spec.model = table.get("model").map(Field::text).transpose()?;
    for settings in ["params", "start"].into_iter().filter_map(|key| table.get(key)) {
        for setting in settings.flattened()? {
            spec.values.push((setting.key.clone(), setting.text()?));
        }
    }
    table.set("isolate", &mut spec.isolate, value)?;
    spec.folders = folders(&table)?;
    let help = "give each task a table with its name: [model.INSTANCE.task.NAME]";
    named(&table, "task").map_err(|error| error.help(help))?;
    spec.placement = values(&table, &["cpu", "core"])?;
    spec.tasks = tables(&table, "task", TASK)?;
    Ok(spec)
}

/// `NAME = "PATH"`, or `NAME = { path = "PATH", write = true }`.
fn folders(model: &Table) -> Result<Vec<FolderSpec>> {
    let help = "give each folder the name that the model knows it by: folders.data = \"tables\"";
    let folder = |field: &Field| {
        let table = field.is_table().then(|| field.table(&["path", "write"])).transpose()?;
        let (path, is_writable) = match &table {
            Some(table) => (table.require("path", "\"results\"")?, table.parse("write", value)?),
            None => (field, None),
        };
        let (name, source) = (field.key.clone(), path.text()?);
        Ok(FolderSpec { name, path: path.path()?, source, is_writable: is_writable == Some(true) })
    };
    model.fields("folders").map_err(|error| error.help(help))?.iter().map(folder).collect()
}

/// The tables `[kind.NAME]`, which take these keys.
pub(super) fn tables(parent: &Table, kind: &str, keys: &[&'static str]) -> Result<Vec<TableKeys>> {
    let read = |field: &Field| {
        Ok(TableKeys { values: values(&field.table(keys)?, keys)?, name: field.key.clone() })
    };
    named(parent, kind)?.iter().map(read).collect()
}

fn values(table: &Table, keys: &[&str]) -> Result<Vec<Setting>> {
    let mut values = Vec::new();
    for (key, field) in keys.iter().filter_map(|&key| Some((key, table.get(key)?))) {
        let is_list = LISTS.contains(&key);
        for element in if is_list { field.list() } else { vec![field.clone()] } {
            values.push((field.key.with_text(key), element.text()?));
        }
    }
    Ok(values)
}
