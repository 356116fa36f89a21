//! `host check`.

use crate::flags::RunFlags;
use crate::output::{print, remark};
use tactus::Result;

/// Find every error that a run would find before it starts, and change no file
#[derive(clap::Args)]
pub struct Check {
    #[command(flatten)]
    flags: RunFlags,
    /// Only read the file and list what it grants: build no crate, run no model and open no device
    #[arg(long)]
    no_execute: bool,
}

impl Check {
    pub fn execute(self) -> Result<()> {
        let system = self.flags.open()?;
        system.grants()?.iter().try_for_each(print)?;
        if self.no_execute {
            let file = self.flags.subject.file.display();
            return print(format!(
                "{file} grants nothing else; its models were not loaded, so their ports are unchecked"
            ));
        }
        let mut simulation = system.build()?;
        simulation.check()?;
        system.notes(&simulation)?.iter().try_for_each(|text| print(format!("note: {text}")))?;
        system.warnings(&simulation).iter().for_each(|text| remark(format!("warning: {text}")));
        print(format!("{} is ready to run", self.flags.subject.file.display()))
    }
}
