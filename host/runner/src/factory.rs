//! The evaluators of a run on this machine: plugins, FMUs and boards.

use crate::System;
use crate::evaluator::AnyEvaluator;
use std::time::Duration;
use tactus_abi::packed::NO_PROCESS;
use tactus_abi::{Level, Role, nanos};
use tactus_board::Board;
use tactus_engine::{
    Created, Device, Factory, HoldsSandbox, Origin, PluginFactory, Plugins, Request,
};
use tactus_error::{Error, Result};
use tactus_fmi_import::{Fmu, Model};
use tactus_kernel::Design;
use tactus_realtime::Interrupt;
use tactus_sandbox::{Log, Sandbox};
use tactus_spec::{Description, ModelSpec};

/// What a system is built for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Run,
    /// It is only looked at, so no FMU is loaded.
    Inspection,
    /// A run in which each evaluator's calls are timed.
    Analysis,
    /// A short run that measures execution times, with a processor for each task.
    Trial,
}

pub(crate) struct HostFactory<'a> {
    system: &'a System,
    plugins: PluginFactory<'a>,
    purpose: Purpose,
    /// The system's stop time, or that of a lone FMU's default experiment.
    pub stop_time: Option<Duration>,
}

impl Factory for HostFactory<'_> {
    type Evaluator = AnyEvaluator;

    fn create(
        &mut self,
        request: &Request<'_>,
        evaluators: &mut Vec<AnyEvaluator>,
    ) -> Result<Created> {
        match request.spec.is_fmu() {
            true => self.create_fmu(request, evaluators),
            false => self.plugins.create_among(request, evaluators),
        }
    }

    fn devices(
        &mut self,
        _: &Description,
        evaluators: &mut Vec<AnyEvaluator>,
    ) -> Result<Vec<Device>> {
        let mut devices = Vec::new();
        for spec in &self.system.channels {
            let structure = spec.channel.structure();
            devices.push(Device { name: spec.name.clone(), evaluator: None, structure });
        }
        for spec in &self.system.boards {
            spec.check_settings(&self.system.settings)?;
            let (board, structure) = Board::new(spec.config.clone());
            devices.push(Device {
                name: spec.name.clone(),
                evaluator: Some(evaluators.len()),
                structure,
            });
            evaluators.push(AnyEvaluator::Board(Box::new(board)));
        }
        Ok(devices)
    }

    fn finish(
        &mut self,
        design: &mut Design,
        evaluators: &mut Vec<AnyEvaluator>,
        log: &Log,
    ) -> Result<()> {
        let settings = &self.system.settings;
        if settings.record_file.is_some() || settings.replay_file.is_some() {
            evaluators
                .iter_mut()
                .filter_map(HoldsSandbox::sandbox)
                .for_each(Sandbox::keep_repeatable);
        }
        if self.purpose == Purpose::Trial {
            crate::load::separate(design)?;
        }
        if self.purpose != Purpose::Inspection {
            load_fmus(self.system, design, evaluators, log)?;
        }
        if self.purpose == Purpose::Analysis {
            *evaluators = evaluators.drain(..).map(AnyEvaluator::timed).collect();
        }
        Ok(())
    }
}

impl<'a> HostFactory<'a> {
    pub fn new(system: &'a System, plugins: &'a mut Plugins, purpose: Purpose) -> Self {
        let stop_time = system.settings.stop_time;
        Self { system, plugins: PluginFactory::new(plugins), purpose, stop_time }
    }

    /// Reads an FMU's description. Its code is loaded only when the whole design stands.
    fn create_fmu(
        &mut self,
        request: &Request<'_>,
        evaluators: &mut Vec<AnyEvaluator>,
    ) -> Result<Created> {
        let (spec, path) = (request.spec, request.spec.path.display());
        let model = Model::read(&spec.path).map_err(|error| spec.source.locate(error))?;
        if let Some(other) = spec.model.as_ref().filter(|name| name.text != model.name()) {
            let error = other.error(format!("`{path}` has no model `{}`", other.text));
            return Err(error.help("an FMU is one model, so pick none"));
        }
        let name = request.name(model.name()).to_owned();
        let settings = Vec::from_iter(request.settings());
        let texts = Vec::from_iter(settings.iter().map(|(key, value)| (&*key.text, &*value.text)));
        let configured = model.configure(&texts).map_err(|(setting, error)| match setting {
            Some(index) => settings[index].1.locate(error),
            None => request.cannot_create(&name, error),
        })?;
        let start_values = configured.others.iter().map(|(index, key, text)| {
            let (given_key, given_text) = settings[*index];
            (given_key.with_text(key), given_text.with_text(text))
        });
        let start_values = start_values.collect();
        let mut origin = Origin {
            source: spec.path.clone(),
            sha256: None,
            model: configured.model().name().into(),
            doc: configured.model().doc().into(),
            parameters: configured.parameters.clone(),
            arguments: configured.arguments.clone(),
            start_values: Vec::new(),
            ranges: Vec::new(),
        };
        if request.description.is_lone {
            self.stop_time = self.stop_time.or(configured.default_span());
        }
        if self.purpose != Purpose::Inspection {
            check_native_is_allowed(spec, self.system)?;
        }
        let ranges = configured.input_ranges();
        let (fmu, structure) = Fmu::new(configured, self.stop_time.map(nanos));
        let inputs = structure.items.iter().zip(0..).filter(|(item, _)| item.role == Role::Input);
        origin.ranges.extend(
            inputs.filter_map(|(item, index)| Some((index, ranges.get(&item.name)?.clone()))),
        );
        evaluators.push(AnyEvaluator::Fmu(Box::new(fmu)));
        Ok(Created { name, evaluator: evaluators.len() - 1, structure, origin, start_values })
    }
}

/// Refuses an FMU unless the user has allowed native code.
pub(crate) fn check_native_is_allowed(spec: &ModelSpec, system: &System) -> Result<()> {
    if system.allow_native {
        return Ok(());
    }
    let path = spec.path.display();
    let message = format!("`{path}` is native code, which would run outside the sandbox");
    let help = "if you trust it with all that you can do on this machine, add `--allow-native`";
    Err(spec.source.error(message).help(help))
}

/// Unpacks and loads the FMUs. It comes last in a build, so that until then a signal may end the
/// process at once and leave nothing behind.
fn load_fmus(
    system: &System,
    design: &Design,
    evaluators: &mut [AnyEvaluator],
    log: &Log,
) -> Result<()> {
    for (spec, instance) in system.description.models.iter().zip(design.instances()) {
        let Some(number) = instance.evaluator else { continue };
        let Some(fmu) = evaluators[number].fmu() else { continue };
        let signals = system.catch_signals.then(Interrupt::on_signals).transpose()?;
        let (log, rate) = (log.clone(), system.limits.sandbox.log_rate);
        let logger =
            move |level, text: &str| log.add(number, NO_PROCESS, level, text.as_bytes(), rate);
        let is_verbose = system.settings.log_level == Level::Debug;
        let loaded = fmu.load(&instance.name, Box::new(logger), is_verbose);
        if signals.is_some_and(|signals| signals.is_triggered()) {
            let path = spec.path.display();
            return Err(Error::input(format!("interrupted while loading `{path}`")));
        }
        loaded.map_err(|error| spec.source.locate(error))?;
    }
    Ok(())
}
