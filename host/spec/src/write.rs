//! Writes a description as a system file.

use crate::read::VERSION;
use crate::{
    Description, Expectation, Limits, ModelSpec, RunSpec, Setting, TableKeys, expectation, tasks,
};
use tactus_abi::nanos;
use tactus_error::Result;
use tactus_kernel::OnFault;
use toml::{Table, Value};

impl Description {
    /// The text of a system file that describes the same system.
    ///
    /// Paths stay as they were written, so the file belongs in the folder of the one that was
    /// read. Start values become the `params` of their models.
    pub fn to_toml(&self) -> Result<String> {
        let models = self.models.iter().zip(self.overrides()?);
        let models = models
            .map(|(spec, overrides)| (spec.name.text.clone(), model(spec, &overrides).into()));
        let clocks = self.clocks.iter().map(|(name, clock)| {
            let (period, offset) = (clock.period.to_string(), format!("{}ns", clock.offset));
            let keys =
                table([("period", period), ("offset", offset), ("duty", clock.duty.to_string())]);
            (name.text.clone(), keys.into())
        });
        let channels = self.channels.iter().map(|field| (field.key.text.clone(), field.to_toml()));
        let subsets = self.subsets.iter().map(|subset| {
            let mut keys = table([("window", format!("{}ns", subset.window))]);
            let channels = Vec::from_iter(subset.channels.iter().map(|name| name.text.clone()));
            keys.insert("channels".into(), channels.into());
            (subset.name.text.clone(), keys.into())
        });
        let tables = [
            ("run", run(&self.run)),
            ("limits", limits(&self.limits)),
            ("model", models.collect()),
            ("clock", clocks.collect()),
            ("cpu", named(&self.cpus)),
            ("resource", named(&self.resources)),
            ("channel", channels.collect()),
            ("subset", subsets.collect()),
            ("connect", settings(&self.connections, |_| true)),
        ];
        let mut root = Table::from_iter([("version".into(), VERSION.into())]);
        let filled = tables.into_iter().filter(|(_, table)| !table.is_empty());
        root.extend(filled.map(|(key, table)| (key.into(), table.into())));
        if !self.expectations.is_empty() {
            let keys =
                |it: &Expectation| settings(&it.values, |key| expectation::LISTS.contains(&key));
            root.insert("expect".into(), Vec::from_iter(self.expectations.iter().map(keys)).into());
        }
        Ok(root.to_string())
    }
}

fn table<const N: usize>(entries: [(&str, String); N]) -> Table {
    entries.into_iter().map(|(key, text)| (key.into(), text.into())).collect()
}

/// A key that takes a list gets all its values. Any other gets its last, in the place of that one,
/// since a reader lets the later of two spellings of one name count.
fn settings(pairs: &[Setting], takes_list: impl Fn(&str) -> bool) -> Table {
    let mut table = Table::new();
    for (key, value) in pairs {
        let (key, value) = (&key.text, Value::from(value.text.clone()));
        if !takes_list(key) {
            table.remove(key);
            table.insert(key.clone(), value);
        } else if let Value::Array(list) = table.entry(key).or_insert(Value::Array(Vec::new())) {
            list.push(value);
        }
    }
    table
}

/// Tables of one name are joined, as the engine joins those of one task.
fn named(all: &[TableKeys]) -> Table {
    let mut joined: Vec<(&String, Vec<Setting>)> = Vec::new();
    for TableKeys { name, values } in all {
        match joined.iter_mut().find(|(known, _)| **known == name.text) {
            Some((_, known)) => known.extend_from_slice(values),
            None => joined.push((&name.text, values.clone())),
        }
    }
    let keys = |values: &[Setting]| settings(values, |key| tasks::LISTS.contains(&key));
    joined.into_iter().map(|(name, values)| (name.clone(), keys(&values).into())).collect()
}

fn run(run: &RunSpec) -> Table {
    let mut keys = table([
        ("seed", run.seed.to_string()),
        ("log_level", run.log_level.to_string()),
        ("overrun", run.overrun.to_string()),
        ("on_miss", run.on_miss.to_string()),
        ("ideal", run.ideal.to_string()),
    ]);
    keys.extend(
        run.stop_time.map(|time| ("stop_time".into(), format!("{}ns", nanos(time)).into())),
    );
    keys.extend(run.others.iter().map(|(key, field)| (key.to_string(), field.to_toml())));
    keys
}

fn model(spec: &ModelSpec, overrides: &[Setting]) -> Table {
    let mut keys = table([("source", spec.source.text.clone())]);
    keys.extend(spec.model.as_ref().map(|name| ("model".into(), name.text.clone().into())));
    keys.insert("isolate".into(), spec.isolate.into());
    keys.extend(settings(&spec.placement, |_| false));
    let folders = spec.folders.iter().map(|folder| {
        let mut keys = table([("path", folder.source.text.clone())]);
        keys.insert("write".into(), folder.is_writable.into());
        (folder.name.text.clone(), keys.into())
    });
    let params = settings(&[&spec.values, overrides].concat(), |_| false);
    for (key, inner) in
        [("params", params), ("folders", folders.collect()), ("task", named(&spec.tasks))]
    {
        if !inner.is_empty() {
            keys.insert(key.into(), inner.into());
        }
    }
    keys
}

fn limits(Limits { kernel, sandbox }: &Limits) -> Table {
    let on_fault = if kernel.on_fault == OnFault::Continue { "continue" } else { "stop" };
    let mut limits = table([
        ("file_size", sandbox.file_size.to_string()),
        ("compile_time", format!("{}ns", nanos(sandbox.compile_time))),
        ("memory", sandbox.memory.to_string()),
        ("table_elements", sandbox.table_elements.to_string()),
        ("stack", sandbox.stack.to_string()),
        ("call_time", format!("{}ns", nanos(sandbox.call_time))),
        ("ports", sandbox.ports.to_string()),
        ("processes", sandbox.processes.to_string()),
        ("log_rate", sandbox.log_rate.to_string()),
        ("disk", sandbox.disk.to_string()),
        ("effects", kernel.effects.to_string()),
        ("value_size", kernel.value_bytes.to_string()),
        ("pending_events", kernel.pending_events.to_string()),
        ("deltas", kernel.deltas.to_string()),
        ("on_fault", on_fault.into()),
    ]);
    limits.extend(sandbox.fuel.map(|fuel| ("fuel".into(), fuel.to_string().into())));
    limits
}
