//! `host check`.

use crate::flags::RunFlags;
use crate::output::print;
use tactus::Result;

/// Find every error that a run would find before it starts, and change no file
#[derive(clap::Args)]
pub struct Check {
    #[command(flatten)]
    flags: RunFlags,
}

impl Check {
    pub fn execute(self) -> Result<()> {
        self.flags.open()?.build()?.check()?;
        print(format!("{} is ready to run", self.flags.subject.file.display()))
    }
}
