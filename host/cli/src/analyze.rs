//! `host analyze`.

use crate::flags::Subject;
use crate::output::{print, remark};
use crate::pacing::PacingFlags;
use std::path::PathBuf;
use std::time::Duration;
use tactus::{Error, ErrorKind, Interrupt, Result};
use tactus_abi::{Nanos, parse_time};

const WALL_LIMIT: Duration = Duration::from_secs(2);

/// Run a system briefly, with its devices, and say whether it holds its real-time constraints here
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Analyze {
    #[command(flatten)]
    subject: Subject,
    /// The last instant to profile [default: the file's own, or after 2s of wall time]
    #[arg(long, value_name = "T", value_parser = parse_time, allow_hyphen_values = true)]
    stop_time: Option<Nanos>,
    /// A CSV file that drives the free inputs
    #[arg(long, value_name = "FILE")]
    input_file: Option<PathBuf>,
    /// Let FMUs run; they are native code, outside the sandbox
    #[arg(long)]
    allow_native: bool,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pacing: PacingFlags,
}

impl Analyze {
    pub fn execute(self) -> Result<()> {
        let mut system = self.subject.open()?;
        system.allow_native = self.allow_native;
        let settings = &mut system.settings;
        self.pacing.apply(settings);
        self.pacing.warn_for_analysis();
        settings.stop_time = self.stop_time.map(Duration::from_nanos).or(settings.stop_time);
        settings.input_file = self.input_file.or(settings.input_file.take());
        let limit = self.stop_time.map_or(WALL_LIMIT, |_| Duration::MAX);
        let profile = system.analyze(limit, &Interrupt::new())?;
        print(if self.json { profile.to_json() } else { profile.to_string() })?;
        profile.summary().warnings().iter().for_each(|text| remark(format!("warning: {text}")));
        if profile.holds() {
            return Ok(());
        }
        let message = "the system does not hold its real-time constraints here";
        Err(Error::new(ErrorKind::RealTime, message)
            .help(format!("start with {}", profile.bottleneck())))
    }
}
