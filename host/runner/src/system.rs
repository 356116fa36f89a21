//! A system as its user describes it. Nothing is loaded or checked until it is built.

use crate::boards::BoardSpec;
use crate::channels::ChannelSpec;
use crate::factory::{HostFactory, Purpose};
use crate::{Settings, Simulation, tables};
use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tactus_abi::{ClockSpec, Period, nanos};
use tactus_engine::{Engine, Plugins};
use tactus_error::{Error, Result, one_of};
use tactus_package::Inspection;
use tactus_seal::KeySources;
use tactus_spec::{Description, Expectation, Limits, ModelSpec, RunSpec, SourcedText, TableKeys};

/// Models, their wiring, and the settings of a run.
#[derive(Clone, Debug, Default)]
pub struct System {
    /// How it is run.
    pub settings: Settings,
    /// What it may use.
    pub limits: Limits,
    /// Keys for sealed models, besides those in the environment and the user's key folder.
    pub keys: KeySources,
    /// Lets FMUs run. They are native code, outside the sandbox, so no system file can set this.
    pub allow_native: bool,
    /// Calls [`Interrupt::on_signals`](tactus_realtime::Interrupt::on_signals) before an FMU is unpacked, so
    /// that Ctrl-C leaves no files, and before an analysis runs, which Ctrl-C then ends.
    pub catch_signals: bool,
    /// Its `run`, `limits` and `expectations` are stale, since the fields above hold those.
    /// [`describe`](Self::describe) puts the two together.
    pub(crate) description: Description,
    pub(crate) channels: Vec<ChannelSpec>,
    pub(crate) boards: Vec<BoardSpec>,
    /// The stimulus and the devices' files that it names, even where a flag has overridden them.
    pub(crate) named_files: Vec<PathBuf>,
}

impl System {
    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a system file (`.toml`), or makes a system of one plugin or model crate.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let is_toml = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
        if is_toml && !path.ends_with("Cargo.toml") {
            return tables::read(path);
        }
        let inside = path.join("system.toml");
        if path.is_dir() && !path.join("Cargo.toml").exists() {
            return if inside.is_file() {
                tables::read(&inside)
            } else {
                Err(nothing_to_run(path))
            };
        }
        Ok(Self { description: Description::lone(path), ..Self::default() })
    }

    /// Adds an instance of the model in a plugin or a model crate.
    pub fn add_model(&mut self, name: &str, source: impl Into<PathBuf>) -> &mut ModelSpec {
        self.description.add_model(name, source)
    }

    /// Adds a clock with the one port `NAME.out`. It first rises at `offset`, and is high for the
    /// part `duty` of each period.
    pub fn add_clock(&mut self, name: &str, period: Period, offset: Duration, duty: f64) {
        self.description
            .clocks
            .push((SourcedText::new(name), ClockSpec { period, offset: nanos(offset), duty }));
    }

    /// Makes `output` drive `input`, or joins two lines. Ports are named `instance.port`.
    pub fn connect(&mut self, input: &str, output: &str) {
        self.description.connect(SourcedText::new(input), SourcedText::new(output));
    }

    /// Sets a parameter or an input's start value, as `--start-value` does.
    pub fn start_value(&mut self, name: &str, value: impl Display) {
        self.description.start_values.push((SourcedText::new(name), SourcedText::new(value)));
    }

    /// Adds an expectation, on which [`Simulation::run`] gives a verdict.
    ///
    /// ```
    /// # let mut system = tactus_runner::System::new();
    /// system.expect("warm").set("signal", "room.temperature").set("min", 20).set("from", "2s");
    /// ```
    pub fn expect(&mut self, name: &str) -> &mut Expectation {
        let expectation = Expectation::new(SourcedText::new("expect"));
        self.settings.checks.expectations.push_mut(expectation).set("name", name)
    }

    /// Picks the model of a system that is one plugin, as `--model` does.
    pub fn select_model(&mut self, name: &str) -> Result<()> {
        if !self.description.is_lone {
            return Err(Error::input("a model is picked from a plugin, and this is a system")
                .help(format!("put `model = \"{name}\"` in the instance's [model] table")));
        }
        self.description.models_mut()[0].model(name);
        Ok(())
    }

    /// Adds a processor, with the keys of `[cpu.NAME]`.
    pub fn add_cpu(&mut self, name: &str) -> &mut TableKeys {
        TableKeys::add(&mut self.description.cpus, name)
    }

    /// Adds a shared resource, with the keys of `[resource.NAME]`.
    pub fn add_resource(&mut self, name: &str) -> &mut TableKeys {
        TableKeys::add(&mut self.description.resources, name)
    }

    /// Loads the plugins, creates and wires the instances, and checks all of it.
    pub fn build(&self) -> Result<Simulation> {
        self.build_for(Purpose::Run)
    }

    /// The ports, parameters and processes of each instance, or of each model of a lone plugin.
    pub fn inspect(&self) -> Result<Inspection> {
        let description = self.describe();
        tactus_package::inspect(&description, self.plugins(), |plugins| {
            self.plan()?;
            Engine::build(&description, &mut HostFactory::new(self, plugins, Purpose::Inspection))
        })
    }

    pub(crate) fn build_for(&self, purpose: Purpose) -> Result<Simulation> {
        let mut system = Cow::Borrowed(self);
        if let Some(recording) = &self.settings.replay_file {
            system.to_mut().settings.seed = tactus_channels::recorded_seed(recording)?;
        }
        let mut simulation = Simulation::new(&system, &mut self.plugins(), purpose)?;
        simulation.files_read.extend(self.settings.checks.references());
        Ok(simulation)
    }
}

/// What sweeps and exports need. None of it is part of the `tactus` API.
#[doc(hidden)]
impl System {
    /// The description that the engine builds, with the present settings and limits.
    pub fn describe(&self) -> Description {
        let Settings { stop_time, seed, log_level, ref scheduling, ref checks, .. } = self.settings;
        let (overrun, on_miss, ideal) = (scheduling.overrun, scheduling.on_miss, scheduling.ideal);
        Description {
            run: RunSpec {
                stop_time,
                seed,
                log_level,
                overrun,
                on_miss,
                ideal,
                ..RunSpec::default()
            },
            limits: self.limits,
            expectations: checks.expectations.clone(),
            ..self.description.clone()
        }
    }

    /// An empty set of plugins, which will load with this system's keys and build model crates.
    pub fn plugins(&self) -> Plugins {
        let mut plugins = Plugins::default();
        (plugins.keys, plugins.entry) = (self.keys.clone(), self.settings.entry);
        plugins.compile = tactus_package::compiled;
        plugins
    }

    /// The name of each channel, boards included.
    pub fn channel_names(&self) -> impl Iterator<Item = &SourcedText> {
        let channels = self.channels.iter().map(|spec| &spec.name);
        channels.chain(self.boards.iter().map(|spec| &spec.name))
    }

    /// The files that a run reads, and those that its system file names for reading.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let given = [&self.description.path, &self.settings.input_file, &self.settings.replay_file];
        let lists = [&self.named_files, &self.keys.identities, &self.keys.trust];
        let sources = self.description.models.iter().map(|spec| &spec.path);
        let all = sources.chain(given.into_iter().flatten()).chain(lists.into_iter().flatten());
        let mut files: Vec<_> = all.cloned().collect();
        files.sort();
        files.dedup();
        files
    }
}

fn nothing_to_run(folder: &Path) -> Error {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_toml =
        |path: &PathBuf| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"));
    let mut found: Vec<_> = paths.filter(is_toml).map(|path| path.display().to_string()).collect();
    found.sort();
    let error = Error::input(format!("`{}` has no Cargo.toml or system.toml", folder.display()));
    error.help(match found.is_empty() {
        true => {
            "give a plugin, a system file or a model crate, or make one with `host new NAME`".into()
        }
        false => format!("give a system file by its name; the folder has {}", one_of(found)),
    })
}
