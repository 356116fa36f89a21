//! `host run`.

use crate::flags::RunFlags;
use crate::output::remark;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};
use tactus::expectations::{Conclusion, Outcome};
use tactus::{Command, Error, Interrupt, Result, Simulation};
use tactus_abi::Printable;
use tactus_ui::Server;

/// Run a plugin, a model crate or a system file
#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    flags: RunFlags,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let mut earlier = EarlierFiles::default();
        earlier.add(self.flags.result_files());
        self.run(&mut earlier).map_err(|error| earlier.point_out(error))
    }

    fn run(&self, earlier: &mut EarlierFiles) -> Result<()> {
        let system = self.flags.open()?;
        earlier.add(
            [&system.settings.checks.junit_file, &system.settings.report_file]
                .into_iter()
                .flatten(),
        );
        let mut simulation = system.build()?;
        let interrupt = Interrupt::on_signals()?;
        interrupt.enforce_termination()?;
        let server = self.flags.ui.then(|| self.serve(&mut simulation)).transpose()?;
        let result = simulation.run(&interrupt).and_then(|summary| {
            if !self.flags.quiet {
                remark(&summary);
            } else if let Conclusion {
                outcome: Outcome::Incomplete,
                reason: Some(reason),
                error: None,
                ..
            } = &summary.conclusion
            {
                remark(format!("warning: the run is incomplete: {}", Printable(reason)));
            }
            summary.warnings().iter().for_each(|warning| remark(format!("warning: {warning}")));
            if let Some(path) = system.settings.report_file.filter(|_| !self.flags.quiet) {
                remark(format!("the report is in {}", path.display()));
            }
            summary.conclusion.error.map_or(Ok(()), Err)
        });
        if let Some(server) = server {
            // A person needs time to open the address, and a script must not be kept waiting.
            let is_watched = std::io::stderr().is_terminal();
            if is_watched && !server.was_visited() && !interrupt.is_triggered() {
                remark(
                    "the run has ended; its page stays for a minute, or until you open it or press Ctrl-C",
                );
            }
            server.finish_unless(&interrupt, Duration::from_secs(if is_watched { 60 } else { 4 }));
        }
        if simulation.holds_devices() && !interrupt.is_terminated() {
            let failure =
                result.as_ref().err().map(|error| format!(" ({})", Printable(error.message())));
            remark(format!(
                "the run has ended{}; its devices stay at their safe values until Ctrl-C",
                failure.unwrap_or_default()
            ));
            interrupt.wait_for_another();
        }
        result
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

/// The files for the outcome that were there before the run, each with the time of its last change.
#[derive(Default)]
struct EarlierFiles(Vec<(PathBuf, SystemTime)>);

impl EarlierFiles {
    fn add<'a>(&mut self, paths: impl Iterator<Item = &'a PathBuf>) {
        let paths = paths.filter(|path| !path.starts_with("/dev"));
        self.0.extend(paths.filter_map(|path| Some((path.clone(), changed(path)?))));
        self.0.sort();
        self.0.dedup();
    }

    /// A run that is refused leaves them as they are, so its error says that they are not its own.
    fn point_out(self, error: Error) -> Error {
        let kept = self.0.into_iter().filter(|(path, time)| changed(path) == Some(*time));
        kept.fold(error, |error, (path, _)| {
            error.note(format!(
                "`{}` is left from before, and says nothing of this run",
                path.display()
            ))
        })
    }
}

fn changed(path: &std::path::Path) -> Option<SystemTime> {
    path.metadata().ok().filter(|about| about.is_file())?.modified().ok()
}
