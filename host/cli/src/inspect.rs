//! `host inspect`.

use crate::flags::Subject;
use crate::output::print;
use tactus::Result;

/// Show the ports, parameters and processes of a plugin or a system
#[derive(clap::Args)]
pub struct Inspect {
    #[command(flatten)]
    subject: Subject,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn execute(self) -> Result<()> {
        let inspection = self.subject.open()?.inspect()?;
        if self.json { print(inspection.to_json()) } else { print(inspection) }
    }
}
