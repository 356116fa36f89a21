//! `host doctor`.

use crate::name::in_hints;
use crate::output::print;
use tactus::{Error, Result};
use tactus_error::Verdict;

/// Check that this machine can build models and keep time. It installs nothing
#[derive(clap::Args)]
pub struct Doctor {
    /// Print a shell script that sets up Rust for wasm, and do nothing else
    #[arg(long)]
    setup_script: bool,
}

impl Doctor {
    pub fn execute(self) -> Result<()> {
        if self.setup_script {
            return print(tactus_toolchain::setup_script());
        }
        let findings = [tactus_toolchain::diagnose(), tactus_realtime::diagnose()].concat();
        let width = findings.iter().map(|finding| finding.subject.len()).max().unwrap_or(0);
        for finding in &findings {
            let verdict = match finding.verdict {
                Verdict::Ok => "ok",
                Verdict::Advice => "advice",
                Verdict::Problem => "PROBLEM",
            };
            print(format!("{verdict:8} {:width$}  {}", finding.subject, finding.detail))?;
            for line in finding.fix.iter().flat_map(|fix| fix.lines()) {
                print(format!("{:8} {:width$}  {}", "", "", in_hints(line)))?;
            }
        }
        match findings.iter().find(|finding| finding.verdict == Verdict::Problem) {
            Some(first) => {
                Err(Error::input(format!("this machine is not ready: {}", first.detail))
                    .help("follow the lines under each PROBLEM above"))
            }
            None => Ok(()),
        }
    }
}
