//! `host run`.

use crate::flags::RunFlags;
use crate::output::remark;
use tactus::{Command, Interrupt, Result, Simulation};
use tactus_ui::Server;

/// Run a plugin, a model crate or a system file
#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    flags: RunFlags,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let system = self.flags.open()?;
        let mut simulation = system.build()?;
        let interrupt = Interrupt::on_signals()?;
        let server = self.flags.ui.then(|| self.serve(&mut simulation)).transpose()?;
        let outcome = simulation.run(&interrupt).and_then(|summary| {
            if !self.flags.quiet {
                remark(&summary);
            }
            summary.warnings().iter().for_each(|warning| remark(format!("warning: {warning}")));
            if let Some(path) = system.settings.report_file.filter(|_| !self.flags.quiet) {
                remark(format!("the report is in {}", path.display()));
            }
            summary.checked.error().map_or(Ok(()), Err)
        });
        if let Some(server) = server {
            server.finish();
        }
        outcome
    }

    fn serve(&self, simulation: &mut Simulation) -> Result<Server> {
        let remote = simulation.remote();
        if self.flags.paused {
            remote.send(Command::Pause).map_err(|error| error.within("cannot start paused"))?;
        }
        let server = Server::start(remote, self.flags.ui_port.unwrap_or(0))?;
        remark(format!("the live page is at {}", server.address()));
        Ok(server)
    }
}
