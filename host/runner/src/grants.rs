//! Lists what a system lets a run reach, so that a user can vet it first.

use crate::settings::files_written;
use crate::{System, tables};
use tactus_abi::Printable;
use tactus_error::Result;
use tactus_sandbox::Grant;

impl System {
    /// A line for each crate, FMU, folder, device and file that a run may use, fit for a terminal.
    /// It builds nothing, runs nothing and opens no device.
    pub fn grants(&self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for spec in self.description.models.iter() {
            let (model, source) = (&spec.name.text, spec.path.display());
            let model = if self.description.is_lone {
                "the model".into()
            } else {
                format!("model `{model}`")
            };
            if spec.is_fmu() {
                lines.push(format!(
                    "{model} is the FMU `{source}`, native code that runs outside the sandbox"
                ));
            } else if tactus_package::crate_folder(&spec.path).is_some() {
                lines.push(format!("{model} is built from the crate `{source}`, whose build scripts and macros run outside the sandbox"));
            }
            for folder in &spec.folders {
                // A folder that is missing here must not hide the rest of the list.
                let Ok(grant) = Grant::new(&folder.name.text, &folder.path, folder.is_writable)
                else {
                    let (model, path) = (&spec.name.text, folder.path.display());
                    lines.push(format!(
                        "model `{model}` asks for the folder `{path}`, which cannot be granted"
                    ));
                    continue;
                };
                let verb = if grant.is_writable() { "read and write" } else { "read" };
                let (model, path, name) = (&spec.name.text, grant.path().display(), grant.name());
                lines.push(format!("model `{model}` may {verb} the folder `{path}`, as `{name}`"));
            }
        }
        for channel in &self.description.channels {
            let (name, device) = (&channel.key.text, tables::device_keys(channel)?);
            lines.push(format!("channel `{name}` opens a device: {device}"));
        }
        let references = self.settings.checks.references();
        for path in self.settings.input_file.clone().into_iter().chain(references) {
            lines.push(format!("the run reads `{}`", path.display()));
        }
        for path in files_written(&self.settings, &self.channels) {
            lines.push(format!("the run writes `{}`", path.display()));
        }
        Ok(lines.iter().map(|line| Printable(line).to_string()).collect())
    }
}
