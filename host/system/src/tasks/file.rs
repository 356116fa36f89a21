//! Reads the parts of a system file that concern tasks. Their values are checked when it is built.

use super::{CPU, Keys, Mapping, Platform, RESOURCE, Scheduling, TASK, overrun};
use crate::file::{Entry, Table, named, value};
use crate::given::Given;
use tactus_abi::FromText;
use tactus_error::Result;

pub(crate) fn read(root: &Table<'_>) -> Result<Platform> {
    let (cpus, resources) = (tables(root, "cpu", CPU)?, tables(root, "resource", RESOURCE)?);
    Ok(Platform { cpus, resources, is_trial: false })
}

pub(crate) fn read_model(model: &Table<'_>) -> Result<Mapping> {
    let help = "give each task a table with its name: [model.INSTANCE.task.NAME]";
    named(model, "task").map_err(|error| error.help(help))?;
    Ok(Mapping { shared: values(model, &["cpu", "core"])?, tasks: tables(model, "task", TASK)? })
}

pub(crate) fn read_run(run: &Table<'_>, settings: &mut Scheduling) -> Result<()> {
    settings.jobs_file = run.get("jobs_file").map(Entry::path).transpose()?;
    settings.schedule_file = run.get("schedule_file").map(Entry::path).transpose()?;
    run.set("overrun", &mut settings.overrun, overrun)?;
    run.set("on_miss", &mut settings.on_miss, FromText::from_text)?;
    run.set("ideal", &mut settings.ideal, value)
}

fn tables(parent: &Table<'_>, kind: &str, keys: &[&'static str]) -> Result<Vec<Keys>> {
    let read =
        |entry: Entry<'_>| Ok(Keys { values: values(&entry.table(keys)?, keys)?, name: entry.key });
    named(parent, kind)?.into_iter().map(read).collect()
}

fn values(table: &Table<'_>, keys: &[&str]) -> Result<Vec<(Given, Given)>> {
    let mut values = Vec::new();
    for (key, entry) in keys.iter().filter_map(|&key| Some((key, table.get(key)?))) {
        let is_list = matches!(key, "after" | "members");
        for element in if is_list { entry.list() } else { vec![entry.clone()] } {
            values.push((Given { text: key.into(), ..entry.key.clone() }, element.given()?));
        }
    }
    Ok(values)
}
