//! `host build`.

use crate::output::print;
use std::path::PathBuf;
use tactus::Result;

/// Compile a model crate to a plugin, and print the plugin's path
#[derive(clap::Args)]
pub struct Build {
    /// The crate's folder, or a core module that cargo has built
    #[arg(value_name = "CRATE", default_value = ".")]
    source: PathBuf,
    /// Where the plugin goes [default: CRATE/NAME.wasm]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Build {
    pub fn execute(self) -> Result<()> {
        print(tactus::build_plugin(&self.source, self.output.as_deref())?.display())
    }
}
