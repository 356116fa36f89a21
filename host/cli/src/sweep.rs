//! `host sweep`.

use tactus::Result;

/// Run a system over a grid of parameters and seeds, on all cores
#[derive(clap::Args)]
pub struct Sweep {}

impl Sweep {
    pub fn execute(self) -> Result<()> {
        Ok(())
    }
}
