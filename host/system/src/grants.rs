//! What a system lets its models reach, and which of them have been frozen.

use crate::given::Given;
use crate::{ModelSpec, Simulation, System};
use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::Printable;
use tactus_error::Result;
use tactus_sandbox::Grant;

/// A folder as the user granted it.
#[derive(Clone, Debug)]
pub(crate) struct FolderSpec {
    pub name: Given,
    pub path: PathBuf,
    /// Where the path was given.
    pub place: Given,
    pub is_writable: bool,
}

/// A sandbox that failed, and that the run went on without.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frozen {
    /// All the instances that it held.
    pub instances: Vec<String>,
    /// The simulated time of the failure.
    pub time: Duration,
    /// What happened. It may hold a model's text, unescaped.
    pub error: String,
}

impl ModelSpec {
    /// Lets the instance read the folder `path`, which it sees as `name`.
    pub fn read_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self {
        self.add_folder(name, path.into(), false)
    }

    /// Lets it also create, change and remove what is in that folder.
    pub fn write_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self {
        self.add_folder(name, path.into(), true)
    }

    fn add_folder(&mut self, name: &str, path: PathBuf, is_writable: bool) -> &mut Self {
        let (name, place) = (Given::new(name), Given::new(path.display()));
        self.folders.push(FolderSpec { name, path, place, is_writable });
        self
    }

    /// In a form that is equal for equal grants, however they were written.
    pub(crate) fn grants(&self) -> Result<Vec<Grant>> {
        let mut grants: Vec<Grant> = Vec::new();
        for FolderSpec { name, path, place, is_writable } in &self.folders {
            let grant = Grant::new(&name.text, path, *is_writable).map_err(|it| place.blame(it))?;
            if grants.iter().any(|other| other.name() == grant.name()) {
                let error = name.error(format!("two folders are granted as `{}`", grant.name()));
                return Err(error.help("rename one"));
            }
            grants.push(grant);
        }
        grants.sort();
        Ok(grants)
    }
}

impl System {
    /// A line for each folder, device and output file that a run may use, fit for a terminal.
    pub fn grants(&self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for spec in &self.models {
            for grant in spec.grants()? {
                let verb = if grant.is_writable() { "read and write" } else { "read" };
                let (model, path, name) = (&spec.name.text, grant.path().display(), grant.name());
                lines.push(format!("model `{model}` may {verb} the folder `{path}`, as `{name}`"));
            }
        }
        for (name, device) in &self.devices {
            lines.push(format!("channel `{name}` opens a device: {device}"));
        }
        for path in crate::outputs::written(&self.settings, &self.channels) {
            lines.push(format!("the run writes `{}`", path.display()));
        }
        Ok(lines.iter().map(|line| Printable(line).to_string()).collect())
    }
}

impl Simulation {
    /// The sandboxes that have failed so far, under [`OnFault::Continue`](crate::OnFault).
    pub fn frozen(&self) -> Vec<Frozen> {
        let instances = self.kernel.design().instances();
        let frozen = self.kernel.frozen().iter().map(|fault| {
            let held = instances.iter().filter(|instance| instance.evaluator == fault.evaluator);
            Frozen {
                instances: held.map(|instance| instance.name.clone()).collect(),
                time: Duration::from_nanos(fault.time),
                error: fault.to_string(),
            }
        });
        frozen.collect()
    }
}

impl Frozen {
    pub(crate) fn warning(&self) -> String {
        let (names, error) = (tactus_error::one_of(&self.instances), Printable(&self.error));
        match self.instances.len() {
            1 => format!("the run went on without {names}, because {error}"),
            _ => format!(
                "the run went on without {names}, because {error}; they share a sandbox, \
                 and `isolate = true` gives an instance its own"
            ),
        }
    }
}
