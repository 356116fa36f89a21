//! A system as its user describes it. Nothing is loaded or checked until it is built.

use crate::channels::{ChannelSpec, SubsetSpec};
use crate::given::Given;
use crate::tasks::{Mapping, Platform};
use crate::{Expectation, Inspection, Limits, Settings, Simulation, build, file};
use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tactus_abi::{ClockSpec, Period, nanos};
use tactus_error::{Error, Result, one_of};

/// Models, their wiring, and the settings of a run.
#[derive(Clone, Debug, Default)]
pub struct System {
    /// How it is run.
    pub settings: Settings,
    /// What it may use.
    pub limits: Limits,
    /// Keys for sealed models, besides those in the environment and the user's key folder.
    pub keys: crate::KeySources,
    /// Lets FMUs run. They are native code, outside the sandbox, so no system file can set this.
    pub allow_native: bool,
    /// Calls [`Interrupt::on_signals`](crate::Interrupt::on_signals) before an FMU is unpacked, so
    /// that Ctrl-C leaves no files, and before an analysis runs, which Ctrl-C then ends.
    pub catch_signals: bool,
    /// It is built only to be looked at, so no FMU is loaded.
    pub(crate) is_inspected: bool,
    /// The system file that it came from.
    pub(crate) path: Option<PathBuf>,
    /// The stimulus and the devices' files that it names, even where a flag has overridden them.
    pub(crate) named_files: Vec<PathBuf>,
    /// It is one plugin, so names have no instance before them.
    pub(crate) is_lone: bool,
    /// Each evaluator's calls are timed, for an analysis.
    pub(crate) is_timed: bool,
    pub(crate) models: Vec<ModelSpec>,
    pub(crate) clocks: Vec<(Given, ClockSpec)>,
    pub(crate) platform: Platform,
    pub(crate) channels: Vec<ChannelSpec>,
    pub(crate) boards: Vec<crate::boards::BoardSpec>,
    /// The name and the device of each channel in the system file.
    pub(crate) devices: Vec<(String, String)>,
    pub(crate) subsets: Vec<SubsetSpec>,
    /// Each input, and what drives it.
    pub(crate) connections: Vec<(Given, Given)>,
    /// Parameters and inputs by their full names. These override those of the models.
    pub(crate) start_values: Vec<(Given, Given)>,
}

/// One instance of a model in a [`System`].
#[derive(Clone, Debug)]
pub struct ModelSpec {
    pub(crate) name: Given,
    pub(crate) path: PathBuf,
    /// Where the path was given.
    pub(crate) source: Given,
    pub(crate) model: Option<Given>,
    /// Parameters, and start values of inputs. Of two for one name, the later counts.
    pub(crate) values: Vec<(Given, Given)>,
    pub(crate) isolate: bool,
    pub(crate) folders: Vec<crate::grants::FolderSpec>,
    pub(crate) mapping: Mapping,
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
            return file::read(path);
        }
        let inside = path.join("system.toml");
        if path.is_dir() && !path.join("Cargo.toml").exists() {
            return if inside.is_file() { file::read(&inside) } else { Err(nothing_to_run(path)) };
        }
        let mut system = Self { is_lone: true, ..Self::default() };
        system.add_model("", path);
        Ok(system)
    }

    /// Adds an instance of the model in a plugin or a model crate.
    pub fn add_model(&mut self, name: &str, source: impl Into<PathBuf>) -> &mut ModelSpec {
        let (path, index) = (source.into(), self.models.len());
        let source = Given::new(path.display());
        self.models.push(ModelSpec::new(Given::new(name), path, source));
        self.is_lone &= index == 0;
        &mut self.models[index]
    }

    /// Adds a clock with the one port `NAME.out`. It first rises at `offset`, and is high for the
    /// part `duty` of each period.
    pub fn add_clock(&mut self, name: &str, period: Period, offset: Duration, duty: f64) {
        self.clocks.push((Given::new(name), ClockSpec { period, offset: nanos(offset), duty }));
    }

    /// Makes `output` drive `input`, or joins two lines. Ports are named `instance.port`.
    pub fn connect(&mut self, input: &str, output: &str) {
        self.connections.push((Given::new(input), Given::new(output)));
    }

    /// Sets a parameter or an input's start value, as `--start-value` does.
    pub fn start_value(&mut self, name: &str, value: impl Display) {
        self.start_values.push((Given::new(name), Given::new(value)));
    }

    /// Adds an expectation, on which [`Simulation::run`] gives a verdict.
    pub fn expect(&mut self, name: &str) -> &mut Expectation {
        let list = &mut self.settings.checks.expectations;
        let index = list.len();
        list.push(Expectation::new(Given::new("expect")));
        list[index].set("name", name)
    }

    /// Picks the model of a system that is one plugin, as `--model` does.
    pub fn select_model(&mut self, name: &str) -> Result<()> {
        if !self.is_lone {
            return Err(Error::input("a model is picked from a plugin, and this is a system")
                .help(format!("put `model = \"{name}\"` in the instance's [model] table")));
        }
        self.models[0].model(name);
        Ok(())
    }

    /// Loads the plugins, creates and wires the instances, and checks all of it.
    pub fn build(&self) -> Result<Simulation> {
        let mut system = Cow::Borrowed(self);
        if let Some(recording) = &self.settings.replay_file {
            system.to_mut().settings.seed = tactus_channels::recorded_seed(recording)?;
        }
        let mut simulation = build::simulation(&system)?;
        simulation.files_read.extend(self.settings.checks.references());
        Ok(simulation)
    }

    /// The ports, parameters and processes of each instance, or of each model of a lone plugin.
    pub fn inspect(&self) -> Result<Inspection> {
        Inspection::of(&Self { is_inspected: true, ..self.clone() })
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

impl ModelSpec {
    pub(crate) fn new(name: Given, path: PathBuf, source: Given) -> Self {
        let (values, mapping) = Default::default();
        Self {
            name,
            path,
            source,
            model: None,
            values,
            isolate: false,
            folders: Vec::new(),
            mapping,
        }
    }

    /// Picks one model of a plugin that holds several.
    pub fn model(&mut self, name: &str) -> &mut Self {
        self.model = Some(Given::new(name));
        self
    }

    /// Sets a parameter, or an input's start value, in the form that a system file takes.
    pub fn param(&mut self, name: &str, value: impl Display) -> &mut Self {
        self.values.push((Given::new(name), Given::new(value)));
        self
    }

    /// Gives the instance a sandbox of its own. By default it shares one with its plugin's others.
    pub fn isolate(&mut self, isolate: bool) -> &mut Self {
        self.isolate = isolate;
        self
    }
}
