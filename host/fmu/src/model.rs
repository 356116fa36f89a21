//! An unpacked FMU: its system, its compiled plugins and its variables.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use tactus_engine::{Engine, Interface, PluginFactory, Plugins, TypedValues};
use tactus_error::{Error, Result};
use tactus_fmi::manifest::{Manifest, SYSTEM_FILE};
use tactus_fmi::variables::{self, Causality, Variable};
use tactus_fmi::{Fmi, FmiType};
use tactus_sandbox::{Lease, Sandbox};
use tactus_spec::Description;

/// What all the instances of one unpacked FMU share. None of it changes.
pub struct Model {
    pub manifest: Manifest,
    pub variables: Vec<Variable>,
    pub has_inputs: bool,
    pub has_continuous_inputs: bool,
    pub interface: Interface,
    pub description: Description,
    plugins: Plugins,
    resources: PathBuf,
    /// Last, so that the sandbox's thread outlives the plugins.
    _lease: Lease,
}

impl Model {
    pub fn open(resources: &Path, token: &str, fmi: Fmi) -> Result<Arc<Self>> {
        static OPEN: Mutex<Vec<Weak<Model>>> = Mutex::new(Vec::new());
        let manifest = Manifest::read(resources)?;
        if manifest.fmi != fmi {
            return Err(Error::input("this FMU was exported for the other version of FMI")
                .help("call the functions of the version in its `modelDescription.xml`"));
        }
        if !manifest.token.eq_ignore_ascii_case(token) {
            let own = &manifest.token;
            return Err(Error::input(format!("the token is `{token}`, and this FMU's is `{own}`"))
                .help("use the `modelDescription.xml` and the resources of one FMU"));
        }
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|model| model.strong_count() > 0);
        let is_same = |it: &Arc<Self>| it.resources == resources && it.manifest.token == token;
        if let Some(model) = open.iter().filter_map(Weak::upgrade).find(is_same) {
            return Ok(model);
        }
        let lease = Lease::take();
        let description = Description {
            is_lone: manifest.lone,
            ..Description::read(&resources.join(SYSTEM_FILE))?
        };
        // An importer has no flags for keys, so they come from the environment and the key folder.
        let mut plugins = Plugins::default();
        plugins.keys.has_no_flags = true;
        let (interface, _) =
            Engine::build(&description, &mut PluginFactory::new(&mut plugins))?.interface();
        plugins.forget_keys();
        let variables =
            variables::of(&interface.parameters, &interface.ports, &interface.ranges, fmi)?;
        let mut inputs = variables.iter().filter(|it| it.causality == Causality::Input);
        let model = Arc::new(Self {
            has_inputs: inputs.clone().next().is_some(),
            has_continuous_inputs: inputs.any(Variable::is_continuous),
            resources: resources.into(),
            _lease: lease,
            manifest,
            variables,
            interface,
            description,
            plugins,
        });
        open.push(Arc::downgrade(&model));
        Ok(model)
    }

    /// A new simulation of the system, with the values that the importer has set.
    pub fn build(&self, values: &TypedValues<'_>) -> Result<Engine<Sandbox>> {
        let mut plugins = self.plugins.clone();
        Engine::build_with(&self.description, &mut PluginFactory::new(&mut plugins), values)
    }

    #[inline]
    pub fn variable(&self, reference: u32, ty: FmiType) -> Result<&Variable> {
        let found = self.variables.get(reference as usize);
        found.filter(|variable| variable.fmi_type == ty).ok_or_else(|| self.unknown(reference, ty))
    }

    #[cold]
    fn unknown(&self, reference: u32, ty: FmiType) -> Error {
        let Some(Variable { name, fmi_type, .. }) = self.variables.get(reference as usize) else {
            let last = self.variables.len() - 1;
            return Error::input(format!("no variable has the value reference {reference}"))
                .help(format!("they go from 0 to {last}; see `modelDescription.xml`"));
        };
        let [own, ty] = [*fmi_type, ty].map(|ty| ty.name(self.manifest.fmi == Fmi::V3));
        Error::input(format!("`{name}` has the type {own}, not {ty}"))
            .help(format!("use the function for {own}"))
    }

    pub fn is_interrupt(&self, output: &Variable) -> bool {
        let chosen = self.manifest.interrupts.as_ref();
        chosen.map_or(!output.is_continuous(), |names| names.contains(&output.name))
    }
}
