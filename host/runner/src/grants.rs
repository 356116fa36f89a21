//! Lists what a system lets a run reach, so that a user can vet it first.

use crate::settings::files_written;
use crate::{System, tables};
use tactus_abi::Printable;
use tactus_engine::grants;
use tactus_error::Result;

impl System {
    /// A line for each folder, device and output file that a run may use, fit for a terminal.
    pub fn grants(&self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for spec in &self.description.models {
            for grant in grants(spec)? {
                let verb = if grant.is_writable() { "read and write" } else { "read" };
                let (model, path, name) = (&spec.name.text, grant.path().display(), grant.name());
                lines.push(format!("model `{model}` may {verb} the folder `{path}`, as `{name}`"));
            }
        }
        for channel in &self.description.channels {
            let (name, device) = (&channel.key.text, tables::device_keys(channel)?);
            lines.push(format!("channel `{name}` opens a device: {device}"));
        }
        for path in files_written(&self.settings, &self.channels) {
            lines.push(format!("the run writes `{}`", path.display()));
        }
        Ok(lines.iter().map(|line| Printable(line).to_string()).collect())
    }
}
