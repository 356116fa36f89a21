//! A system as its user describes it.

use crate::{
    Expectation, Field, Limits, ModelSpec, OnMiss, Setting, SourcedText, Table, TableKeys,
};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::{ClockSpec, Level, Nanos};
use tactus_error::{Error, Result, find_name, suggest};
use tactus_kernel::Overrun;

/// Models, their wiring, and what is expected of them. Each field is a table of a system file.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// The system file that it came from.
    pub path: Option<PathBuf>,
    /// It is one plugin or FMU, so names have no instance before them.
    pub is_lone: bool,
    /// `[run]`.
    pub run: RunSpec,
    /// `[limits]`.
    pub limits: Limits,
    /// `[model.NAME]`. Copies of a description share this and the connections, which can be many.
    pub models: Arc<Vec<ModelSpec>>,
    /// `[clock.NAME]`.
    pub clocks: Vec<(SourcedText, ClockSpec)>,
    /// `[cpu.NAME]`.
    pub cpus: Vec<TableKeys>,
    /// `[resource.NAME]`.
    pub resources: Vec<TableKeys>,
    /// `[channel.NAME]`, as written. Each kind of device reads its own keys.
    pub channels: Vec<Field>,
    /// `[subset.NAME]`.
    pub subsets: Vec<SubsetSpec>,
    /// `[connect]`: each input, and what drives it.
    pub connections: Arc<Vec<(SourcedText, SourcedText)>>,
    /// Parameters and inputs by their full names, as flags give them. They override the models' own.
    pub start_values: Vec<Setting>,
    /// `[[expect]]`.
    pub expectations: Vec<Expectation>,
}

/// The `[run]` table. The keys that shape the simulation itself have fields of their own.
#[derive(Clone, Debug)]
pub struct RunSpec {
    /// The last instant.
    pub stop_time: Option<Duration>,
    /// The seed of all random numbers.
    pub seed: u64,
    /// The least important log lines to keep.
    pub log_level: Level,
    /// What a release does while the last job is unfinished, unless a processor or task says.
    pub overrun: Overrun,
    /// What a missed deadline does, unless a processor or task says.
    pub on_miss: OnMiss,
    /// Makes every processor ideal, so that jobs take no time.
    pub ideal: bool,
    /// The keys for pacing and for files, as written. The runner reads them.
    pub others: Table,
}

impl Default for RunSpec {
    fn default() -> Self {
        let (stop_time, seed, overrun, on_miss, ideal, others) = Default::default();
        Self { stop_time, seed, log_level: Level::Info, overrun, on_miss, ideal, others }
    }
}

/// Channels whose outputs of one instant must reach their devices close together.
#[derive(Clone, Debug)]
pub struct SubsetSpec {
    /// Its name in messages and reports.
    pub name: SourcedText,
    /// The names of its channels.
    pub channels: Vec<SourcedText>,
    /// The most wall time from the first one's output to the last one's.
    pub window: Nanos,
}

impl Description {
    /// The models, to change.
    pub fn models_mut(&mut self) -> &mut Vec<ModelSpec> {
        Arc::make_mut(&mut self.models)
    }

    /// Makes `driver` drive `input`.
    pub fn connect(&mut self, input: SourcedText, driver: SourcedText) {
        Arc::make_mut(&mut self.connections).push((input, driver));
    }

    /// A system of one plugin, model crate or FMU.
    pub fn lone(source: impl Into<PathBuf>) -> Self {
        let mut description = Self { is_lone: true, ..Self::default() };
        description.add_model("", source);
        description
    }

    /// Adds an instance of the model in a plugin, a model crate or an FMU.
    pub fn add_model(&mut self, name: &str, source: impl Into<PathBuf>) -> &mut ModelSpec {
        let path = source.into();
        let source = SourcedText::new(path.display());
        self.is_lone &= self.models.is_empty();
        self.models_mut().push_mut(ModelSpec::new(SourcedText::new(name), path, source))
    }

    /// The name by which `--start-value` sets a parameter or an input of an instance.
    pub fn full_name(&self, instance: &str, name: &str) -> String {
        if self.is_lone { name.into() } else { format!("{instance}.{name}") }
    }

    /// For each model, the [`start_values`](Self::start_values) that are its own, without its name.
    pub fn overrides(&self) -> Result<Vec<Vec<Setting>>> {
        let mut sorted = vec![Vec::new(); self.models.len()];
        let instances = self.models.iter().map(|spec| &*spec.name.text);
        for (name, value) in &self.start_values {
            let (index, name) = match name.text.split_once('.') {
                _ if self.is_lone => (0, &*name.text),
                Some((instance, name)) => (find_instance(instance, instances.clone())?, name),
                None => {
                    let (name, first) =
                        (&name.text, instances.clone().next().unwrap_or("instance"));
                    return Err(Error::input(format!(
                        "`{name}` does not say which instance it is for"
                    ))
                    .help(format!("put the instance first, like `{first}.{name}`")));
                }
            };
            sorted[index].push((SourcedText::new(name), value.clone()));
        }
        Ok(sorted)
    }
}

/// The index of the instance `name` in `names`.
pub fn find_instance<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize> {
    find_name(name, names.clone()).ok_or_else(|| {
        Error::input(format!("there is no instance `{name}`")).help(suggest(
            name,
            "instances",
            names,
        ))
    })
}
