//! Adds an FMU to a design. Its code is loaded only with the user's leave, and never to inspect it.

use super::{Builder, Origin, Setting};
use crate::given::Given;
use crate::runner::Runner;
use crate::{ModelSpec, System};
use tactus_abi::packed::NO_PROCESS;
use tactus_abi::{Level, nanos};
use tactus_error::{Error, Result};
use tactus_fmi_import::{Fmu, Model};
use tactus_kernel::Design;
use tactus_realtime::Interrupt;
use tactus_sandbox::Log;

impl ModelSpec {
    pub(crate) fn is_fmu(&self) -> bool {
        self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fmu"))
    }

    /// Refuses an FMU that would run without the user's leave.
    pub(crate) fn check_leave(&self, system: &System) -> Result<()> {
        if system.is_inspected || system.allow_native {
            return Ok(());
        }
        let path = self.path.display();
        let message = format!("`{path}` is native code, which would run outside the sandbox");
        let help = "if you trust it with all that you can do on this machine, add `--allow-native`";
        Err(self.source.error(message).help(help))
    }
}

impl Builder<'_> {
    /// Adds an instance, and returns the settings that are for its inputs.
    pub(super) fn add_fmu(
        &mut self,
        spec: &ModelSpec,
        overrides: &[Setting],
    ) -> Result<Vec<Setting>> {
        let (system, path) = (self.system, spec.path.display());
        let model = Model::read(&spec.path).map_err(|error| spec.source.blame(error))?;
        if let Some(other) = spec.model.as_ref().filter(|name| name.text != model.name()) {
            let error = other.error(format!("`{path}` has no model `{}`", other.text));
            return Err(error.help("an FMU is one model, so pick none"));
        }
        let name = if system.is_lone { model.name() } else { &spec.name.text }.to_owned();
        let settings: Vec<_> = spec.values.iter().chain(overrides).collect();
        let texts: Vec<_> =
            settings.iter().map(|(key, value)| (&*key.text, &*value.text)).collect();
        let refused =
            |error: Error| spec.name.blame(error.within(format!("cannot create `{name}`")));
        let configured = model.configure(&texts).map_err(|(setting, error)| match setting {
            Some(index) => settings[index].1.blame(error),
            None => refused(error),
        })?;
        let start = |(index, key, text): &(usize, String, String)| {
            let placed = |text: &String, given: &Given| Given {
                text: text.clone(),
                place: given.place.clone(),
            };
            (placed(key, &settings[*index].0), placed(text, &settings[*index].1))
        };
        let starts = configured.others.iter().map(start).collect();
        self.origins.push(Origin {
            source: spec.path.clone(),
            model: configured.model().name().into(),
            doc: configured.model().doc().into(),
            parameters: configured.parameters.clone(),
            arguments: configured.arguments.clone(),
        });
        if system.is_lone {
            self.stop_time = self.stop_time.or(configured.default_span());
        }

        let number = self.runners.len();
        let (fmu, structure) = Fmu::new(configured, self.stop_time.map(nanos));
        self.design
            .add(&name, Some(number), structure)
            .map_err(|problem| refused(Error::from(problem)))?;
        spec.check_leave(system)?;
        self.runners.push(Runner::Fmu(Box::new(fmu)));
        Ok(starts)
    }
}

/// Unpacks and loads the FMUs. It comes last in a build, so that until then a signal may end the
/// process at once and leave nothing behind.
pub(super) fn load(
    system: &System,
    design: &Design,
    runners: &mut [Runner],
    log: &Log,
) -> Result<()> {
    for (spec, instance) in system.models.iter().zip(design.instances()) {
        let Some(number) = instance.evaluator else { continue };
        let Some(fmu) = runners[number].fmu() else { continue };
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
        loaded.map_err(|error| spec.source.blame(error))?;
    }
    Ok(())
}
