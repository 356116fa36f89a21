//! One system that is run many times, as a sweep does.

use crate::factory::{Purpose, check_native_is_allowed};
use crate::{Simulation, System, run};
use std::path::{Path, PathBuf};
use tactus_engine::Plugins;
use tactus_error::{Error, Result};
use tactus_package::{compiled, outputs};
use tactus_realtime::{Pacing, Setup, Speed};

pub use tactus_seal::holds_secret;

/// A system whose plugins are loaded, and whose runs are unpaced, silent and write no file.
pub struct Batch {
    system: System,
    plugins: Plugins,
    /// How many start values all runs share.
    shared: usize,
}

impl Batch {
    /// Builds the crates and loads the plugins. `paths` stand in for the [`inputs`](Self::inputs).
    pub fn new(mut system: System, paths: Option<&[PathBuf]>) -> Result<Self> {
        refuse_side_effects(&system)?;
        let stimulus = system.settings.input_file.clone();
        for ((_, path), moved) in inputs(&mut system).into_iter().zip(paths.unwrap_or_default()) {
            path.clone_from(moved);
        }
        let settings = &mut system.settings;
        if let Some(stated) = settings.checks.stated.as_mut().filter(|it| it.input_file == stimulus)
        {
            stated.input_file.clone_from(&settings.input_file);
        }
        (settings.pacing, settings.setup) = (Pacing::default(), Setup::default());
        settings.pacing.speed = Speed::MAX;
        settings.output_files.clear();
        (settings.report_file, settings.checks.junit_file) = (None, None);
        (settings.scheduling.jobs_file, settings.scheduling.schedule_file) = (None, None);
        settings.checks.measure = true;

        let (mut plugins, mut built) = (system.plugins(), Vec::<(PathBuf, PathBuf)>::new());
        for index in 0..system.description.models.len() {
            let spec = &mut system.description.models_mut()[index];
            if spec.is_fmu() {
                check_native_is_allowed(&system.description.models[index], &system)?;
                continue;
            }
            let file = match built.iter().find(|(source, _)| *source == spec.path) {
                Some((_, file)) => file.clone(),
                None => compiled(&spec.path).map_err(|error| spec.source.locate(error))?,
            };
            built.push((std::mem::replace(&mut spec.path, file.clone()), file));
            plugins.load(spec, &system.limits.sandbox)?;
        }
        Ok(Self { shared: system.description.start_values.len(), system, plugins })
    }

    /// Each file and folder that a run reads, after what it is. The first is what to open.
    pub fn inputs(&mut self) -> Vec<(String, PathBuf)> {
        inputs(&mut self.system).into_iter().map(|(what, path)| (what, path.clone())).collect()
    }

    /// Whether a run loads native code.
    pub fn is_native(&self) -> bool {
        self.system.description.models.iter().any(|spec| spec.is_fmu())
    }

    /// Refuses to write results over a key, a model, a source or an input.
    pub fn check_output(&mut self, path: &Path) -> Result<()> {
        let mut read = self.system.files_read();
        read.extend(self.system.settings.checks.references());
        outputs::check(path, outputs::Kind::Results, read.iter().map(PathBuf::as_path))
    }

    /// Builds a run, which writes its trace to `trace`.
    pub fn build(
        &mut self,
        values: &[(&str, &str)],
        seed: u64,
        trace: Option<PathBuf>,
    ) -> Result<Simulation> {
        self.build_for(Purpose::Run, values, seed, trace)
    }

    fn build_for(
        &mut self,
        purpose: Purpose,
        values: &[(&str, &str)],
        seed: u64,
        trace: Option<PathBuf>,
    ) -> Result<Simulation> {
        let Self { system, plugins, shared } = self;
        system.description.start_values.truncate(*shared);
        values.iter().for_each(|(name, value)| system.start_value(name, value));
        (system.settings.seed, system.settings.output_files) = (seed, Vec::from_iter(trace));
        let simulation = Simulation::new(system, plugins, purpose)?;
        simulation.engine.log.mute();
        Ok(simulation)
    }

    /// Builds a run only to look at it, so that no native code is loaded.
    pub fn preview(&mut self, values: &[(&str, &str)], seed: u64) -> Result<Preview> {
        Ok(Preview { simulation: self.build_for(Purpose::Inspection, values, seed, None)? })
    }
}

/// A run that is built, and will not be run.
pub struct Preview {
    simulation: Simulation,
}

impl Preview {
    /// Checks that the run could start and would end, and names the signals that it would measure.
    pub fn signals(&mut self) -> Result<Vec<String>> {
        let simulation = &mut self.simulation;
        if simulation.settings.stop_time.is_none() {
            return Err(Error::input("the runs have no stop time, so one might never end")
                .help("add `--stop-time T`, or `stop_time` under [run] in a system file"));
        }
        simulation.check()?;
        let design = simulation.engine.kernel.design();
        let traced = run::select(simulation)?.into_iter();
        let measured = traced.filter(|&id| tactus_expect::is_measured(design.item(id)));
        Ok(measured.map(|id| simulation.engine.name_of(id)).collect())
    }

    /// Checks values against the type and range of the parameter or input `name`, after
    /// [`signals`](Self::signals). It gives false, and checks nothing, if only a build can tell,
    /// as for a whole array of an FMU.
    pub fn check_values(&self, name: &str, values: &[String]) -> Result<bool> {
        let (simulation, design) = (&self.simulation, self.simulation.engine.kernel.design());
        if let Some(parameter) = simulation.engine.parameter(name) {
            values.iter().try_for_each(|value| parameter.read(value).map(drop))?;
            return Ok(true);
        }
        let Ok(id) = simulation.engine.names.find(design, name) else { return Ok(false) };
        let port = design.item(id);
        let check = |value: &String| port.ty.read(value, &port.unit).map(drop);
        let checked = values.iter().try_for_each(check);
        checked.map_err(|problem| Error::from(problem).within(format!("`{name}`")))?;
        if simulation.stimulated.at_start.contains(&id) {
            return Err(Error::input(format!(
                "the stimulus sets `{name}` at time 0, in every run"
            ))
            .help("empty that cell of the stimulus, or vary something else"));
        }
        Ok(true)
    }
}

fn inputs(system: &mut System) -> Vec<(String, &mut PathBuf)> {
    let description = &mut system.description;
    let mut all =
        Vec::from_iter(description.path.as_mut().map(|path| ("the system file".into(), path)));
    for spec in std::sync::Arc::make_mut(&mut description.models) {
        let model = match description.is_lone {
            true => "the model".into(),
            false => format!("the model `{}`", spec.name.text),
        };
        all.push((model.clone(), &mut spec.path));
        for folder in &mut spec.folders {
            all.push((format!("the folder `{}` of {model}", folder.name.text), &mut folder.path));
        }
    }
    all.extend(system.settings.input_file.as_mut().map(|path| ("the stimulus".into(), path)));
    let checks = &mut system.settings.checks;
    let is_checked = !checks.skip;
    let references = checks.references_mut().filter(|_| is_checked).zip(1..);
    all.extend(references.map(|(path, number)| (format!("reference {number}"), path)));
    all
}

/// Runs that share a device or write one folder would depend on each other.
fn refuse_side_effects(system: &System) -> Result<()> {
    let channels = system.channels.iter().map(|spec| (&spec.name, "a real device"));
    let boards = system.boards.iter().map(|spec| (&spec.name, "a board"));
    if let Some((name, what)) = channels.chain(boards).next() {
        let message = format!("channel `{}` is {what}, which the runs cannot share", name.text);
        return Err(name.error(message).help(
            "sweep a copy of the system file with a model or a stimulus in the channel's place",
        ));
    }
    let mut folders = system.description.models.iter().flat_map(|spec| &spec.folders);
    folders.find(|folder| folder.is_writable).map_or(Ok(()), |folder| {
        let message = format!("every run would write to the folder `{}`", folder.name.text);
        Err(folder.source.error(message).help("remove `write = true`, and use outputs for results"))
    })
}
