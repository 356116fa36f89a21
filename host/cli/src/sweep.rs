//! `host sweep`.

use crate::flags::{Subject, assignment};
use crate::output::remark;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use tactus::Result;
use tactus_abi::{Nanos, parse_time};
use tactus_sweep::Crew;

const MAX_JOBS: usize = 1_024;

/// Run a system over a grid of parameters and seeds, on all cores
#[derive(clap::Args)]
pub struct Sweep {
    #[command(flatten)]
    subject: Subject,
    /// A parameter or input to vary: 1,2,5 or 1..10 or 0.1..0.5:0.1 or 1ms..10ms:1ms; repeatable
    #[arg(long, value_name = "NAME=VALUES", value_parser = assignment)]
    param: Vec<(String, String)>,
    /// The seeds to run each combination with, like 1..100 [default: the system's, or 0]
    #[arg(long, value_name = "VALUES", alias = "seed", allow_hyphen_values = true)]
    seeds: Option<String>,
    /// The last instant of each run: 2s, 1.5ms, 10us [default: the system's]
    #[arg(long, value_name = "T", value_parser = parse_time, allow_hyphen_values = true)]
    stop_time: Option<Nanos>,
    /// Leave the system file's expectations unchecked
    #[arg(long)]
    no_expect: bool,
    /// Exit with 4 if a run is cut short, or skips an expectation
    #[arg(long)]
    strict: bool,
    /// Let FMUs run; they are native code, outside the sandbox
    #[arg(long)]
    allow_native: bool,
    /// How many runs go at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = jobs)]
    jobs: Option<NonZeroUsize>,
    /// Discard earlier results, in place of going on from them
    #[arg(long)]
    restart: bool,
    /// Print only errors
    #[arg(short, long)]
    quiet: bool,

    /// Where the results go, a CSV row per run; FILE.sweep is the journal to resume from
    #[arg(
        short,
        long,
        value_name = "FILE",
        required_unless_present = "serve",
        help_heading = "Files"
    )]
    output: Option<PathBuf>,
    /// A CSV file that drives the free inputs
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    input_file: Option<PathBuf>,
    /// Measure this port or signal in place of the outputs; `*` stands for any text; repeatable
    #[arg(long, value_name = "NAME", help_heading = "Files")]
    trace: Vec<String>,
    /// Also write each run's trace there, as run-N.csv
    #[arg(long, value_name = "FOLDER", help_heading = "Files")]
    output_folder: Option<PathBuf>,

    #[arg(long, hide = true)]
    serve: Option<Role>,
}

/// The parts that the program plays for a sweep's own processes and for the Dask driver.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Role {
    Runs,
    Shard,
    Driver,
}

impl Sweep {
    pub fn execute(self) -> Result<()> {
        let crew = match self.serve {
            Some(Role::Runs) => return tactus_sweep::serve_runs(),
            Some(Role::Shard) => return tactus_sweep::serve_shard(),
            Some(Role::Driver) => Crew::Remote,
            None => Crew::Local(self.jobs),
        };
        let output = self.output.ok_or_else(|| {
            tactus::Error::input("the results have no file").help("add `-o results.csv`")
        })?;
        let (mut sweep, subject) = (tactus_sweep::Sweep::default(), self.subject);
        (sweep.file, sweep.model, sweep.start_values) =
            (subject.file, subject.model, subject.start_value);
        (sweep.identities, sweep.trust) = (subject.identity, subject.trust);
        (sweep.parameters, sweep.seeds, sweep.stop_time) = (self.param, self.seeds, self.stop_time);
        sweep.strict = self.strict;
        (sweep.no_expect, sweep.allow_native) = (self.no_expect, self.allow_native);
        (sweep.input_file, sweep.trace, sweep.output_folder) =
            (self.input_file, self.trace, self.output_folder);
        let outcome = sweep.run(&output, self.restart, crew, self.quiet)?;
        if !self.quiet {
            remark(&outcome);
        }
        outcome.error().map_or(Ok(()), Err)
    }
}

fn jobs(text: &str) -> Result<NonZeroUsize, String> {
    let jobs = text.trim().parse().ok().filter(|jobs: &NonZeroUsize| jobs.get() <= MAX_JOBS);
    jobs.ok_or_else(|| format!("give a number from 1 to {MAX_JOBS}"))
}
