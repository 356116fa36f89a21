//! `host run`.

use crate::flags::RunFlags;
use crate::output::remark;
use tactus::{Interrupt, Result};

/// Run a plugin, a model crate or a system file
#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    flags: RunFlags,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let mut simulation = self.flags.open()?.build()?;
        let summary = simulation.run(&Interrupt::on_signals()?)?;
        if !self.flags.quiet {
            remark(&summary);
        }
        summary.warnings().iter().for_each(|warning| remark(format!("warning: {warning}")));
        if let Some(path) = self.flags.report.as_ref().filter(|_| !self.flags.quiet) {
            remark(format!("the report is in {}", path.display()));
        }
        summary.checked.error().map_or(Ok(()), Err)
    }
}
