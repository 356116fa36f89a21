//! `host new`.

use crate::name::program;
use crate::output::print;
use std::path::PathBuf;
use tactus::Result;

/// Create a model crate with a passing test
#[derive(clap::Args)]
pub struct New {
    /// The crate's folder, which gives it its name
    name: PathBuf,
}

impl New {
    pub fn execute(self) -> Result<()> {
        tactus_toolchain::new_crate(&self.name)?;
        let plugin = self.name.join(tactus_toolchain::package_name(&self.name)? + ".wasm");
        let (source, folder) = (self.name.join("src/lib.rs"), self.name.display());
        let host = program();
        print(format!(
            "created a model in {}; next:\n    {host} build {folder}\n    {host} run {} --stop-time 3s",
            source.display(),
            plugin.display()
        ))
    }
}
