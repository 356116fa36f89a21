//! The flags that several subcommands share. A flag overrides the system file.

use crate::output::remark;
use crate::pacing::PacingFlags;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tactus::{Level, OnMiss, Overrun, Period, Result, System, parse_level, parse_overrun};
use tactus_abi::{Nanos, parse_time};

/// What to load.
#[derive(clap::Args)]
pub struct Subject {
    /// A plugin (.wasm), a sealed one, a model crate's folder, an FMU, or a system file (.toml)
    pub file: PathBuf,
    /// Which model of a plugin that holds several
    #[arg(long, value_name = "NAME")]
    pub model: Option<String>,
    /// Set a parameter, or an input's start value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub start_value: Vec<(String, String)>,
    /// Your secret key, to open a sealed model; repeatable
    #[arg(long, value_name = "KEY")]
    pub identity: Vec<PathBuf>,
    /// The public key of a publisher whose sealed models may run; repeatable
    #[arg(long, value_name = "PUB")]
    pub trust: Vec<PathBuf>,
}

/// What to load, and how to run it.
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, mut_arg("start_value", |flag| flag.alias("param")))]
pub struct RunFlags {
    #[command(flatten)]
    pub subject: Subject,
    /// The last instant: 2s, 1.5ms, 10us [default: until idle or Ctrl-C]
    #[arg(long, value_name = "T", value_parser = parse_time, allow_hyphen_values = true)]
    stop_time: Option<Nanos>,
    /// The seed of the models' random numbers [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Let FMUs run; they are native code, outside the sandbox
    #[arg(long)]
    allow_native: bool,

    #[command(flatten)]
    pacing: PacingFlags,

    /// A CSV file that drives the free inputs
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    input_file: Option<PathBuf>,
    /// A trace, .csv or .vcd; repeatable
    #[arg(short, long, value_name = "FILE", help_heading = "Files")]
    output_file: Vec<PathBuf>,
    /// Put CSV rows on this grid, in place of a row per instant with a change
    #[arg(long, value_name = "T", help_heading = "Files")]
    output_interval: Option<Period>,
    /// Leave FIFOs and events out of the traces, so that a grid has one row at each point
    #[arg(long, help_heading = "Files")]
    signals_only: bool,
    /// Trace this port or signal in place of the outputs; `*` stands for any text; repeatable
    #[arg(long, value_name = "NAME", help_heading = "Files")]
    trace: Vec<String>,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    summary: Option<PathBuf>,
    /// Write a web page with the wiring, traces, schedule, timing and verdicts
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    report: Option<PathBuf>,
    /// Keep the seed and every outside input, for --replay
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    record: Option<PathBuf>,
    /// Take the seed and all input from a recording, and open no device
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    replay: Option<PathBuf>,
    /// Save the channels' Ethernet frames
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pcap: Option<PathBuf>,
    /// After the run, keep the devices open at their safe values until Ctrl-C
    #[arg(long, help_heading = "Real time")]
    hold_devices: bool,

    /// Serve a live page on this machine, with the report's views and controls for the run
    #[arg(long, help_heading = "Live page")]
    pub ui: bool,
    /// The page's port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "PORT", requires = "ui", help_heading = "Live page")]
    pub ui_port: Option<u16>,
    /// Pause after the instant at time 0, until the page resumes the run
    #[arg(long, requires = "ui", help_heading = "Live page")]
    pub paused: bool,

    /// Write the verdicts on the system file's expectations as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Expectations")]
    junit: Option<PathBuf>,
    /// Exit with 4 if the run is cut short, or an expectation is skipped
    #[arg(long, help_heading = "Expectations")]
    strict: bool,
    /// Leave the system file's expectations unchecked
    #[arg(long, help_heading = "Expectations", conflicts_with = "junit")]
    no_expect: bool,

    /// Write a CSV row per finished job
    #[arg(long, value_name = "FILE", help_heading = "Tasks")]
    jobs_file: Option<PathBuf>,
    /// Write the schedule as a JSON trace, which Perfetto opens
    #[arg(long, value_name = "FILE", help_heading = "Tasks")]
    schedule_file: Option<PathBuf>,
    /// What a release does while the last job is unfinished: queue, skip or abort [default: queue]
    #[arg(long, value_name = "POLICY", value_parser = parse_overrun, help_heading = "Tasks")]
    overrun: Option<Overrun>,
    /// What a job's missed deadline does: count, or fail the run [default: count]
    #[arg(long, value_name = "POLICY", help_heading = "Tasks")]
    on_miss: Option<OnMiss>,
    /// Make every processor ideal, so that jobs take no time
    #[arg(long, help_heading = "Tasks")]
    ideal: bool,

    /// The least important log lines to show: error, warning, info or debug [default: info]
    #[arg(long, value_name = "LEVEL", value_parser = parse_level, help_heading = "Terminal")]
    log_level: Option<Level>,
    /// List the changes even when the results go to a file
    #[arg(long, help_heading = "Terminal", conflicts_with = "quiet")]
    show: bool,
    /// Print only logs, warnings and errors
    #[arg(short, long, help_heading = "Terminal")]
    pub quiet: bool,
}

impl Subject {
    pub fn open(&self) -> Result<System> {
        let mut system = System::open(&self.file)?;
        system.catch_signals = true;
        (system.keys.identities, system.keys.trust) = (self.identity.clone(), self.trust.clone());
        if let Some(model) = &self.model {
            system.select_model(model)?;
        }
        self.start_value.iter().for_each(|(name, value)| system.start_value(name, value));
        Ok(system)
    }
}

impl RunFlags {
    pub fn open(&self) -> Result<System> {
        let mut system = self.subject.open()?;
        system.allow_native = self.allow_native;
        let settings = &mut system.settings;
        settings.stop_time = self.stop_time.map(Duration::from_nanos).or(settings.stop_time);
        settings.seed = self.seed.unwrap_or(settings.seed);
        self.pacing.apply(settings);

        settings.input_file = self.input_file.clone().or(settings.input_file.take());
        replace(&mut settings.output_files, &self.output_file);
        settings.output_interval = self.output_interval.or(settings.output_interval);
        replace(&mut settings.trace, &self.trace);
        settings.summary_file = self.summary.clone();
        settings.report_file = self.report.clone().or(settings.report_file.take());
        settings.checks.junit_file = self.junit.clone().or(settings.checks.junit_file.take());
        settings.checks.skip = self.no_expect;
        settings.checks.strict |= self.strict;
        settings.signals_only |= self.signals_only;
        settings.command_line =
            std::env::args_os().map(|word| word.to_string_lossy().into()).collect();
        settings.record_file = self.record.clone();
        settings.replay_file = self.replay.clone();
        if let (Some(seed), Some(recording)) = (self.seed, &self.replay) {
            check_seed(seed, recording)?;
        }
        settings.pcap_file = self.pcap.clone();
        settings.hold_devices = self.hold_devices;

        let tasks = &mut settings.scheduling;
        tasks.jobs_file = self.jobs_file.clone().or(tasks.jobs_file.take());
        tasks.schedule_file = self.schedule_file.clone().or(tasks.schedule_file.take());
        tasks.overrun = self.overrun.unwrap_or(tasks.overrun);
        tasks.on_miss = self.on_miss.unwrap_or(tasks.on_miss);
        tasks.ideal |= self.ideal;
        let has_schedule = tasks.jobs_file.is_some() || tasks.schedule_file.is_some();

        settings.log_level = self.log_level.unwrap_or(settings.log_level);
        let results = [&settings.summary_file, &settings.report_file, &settings.checks.junit_file];
        let is_bare = settings.output_files.is_empty() && results.iter().all(|it| it.is_none());
        settings.show_changes = self.show || is_bare && !has_schedule && !self.quiet && !self.ui;
        settings.show_progress = !self.quiet;
        self.warn_of_idle_flags(&settings.output_files);
        Ok(system)
    }

    /// The files that the flags name for the outcome.
    pub fn result_files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.junit, &self.summary, &self.report].into_iter().flatten()
    }

    fn warn_of_idle_flags(&self, traces: &[PathBuf]) {
        let is_vcd =
            |path: &PathBuf| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("vcd"));
        if self.output_interval.is_some() && traces.iter().all(is_vcd) {
            remark(
                "warning: --output-interval spaces the rows of a CSV file, and none is written; add `--output-file NAME.csv`",
            );
        }
        if self.input_file.is_some() && self.replay.is_some() {
            remark(
                "warning: --input-file is not read, since --replay takes all input from the recording",
            );
        }
    }
}

fn check_seed(seed: u64, recording: &Path) -> Result<()> {
    let (recorded, path) = (tactus::recorded_seed(recording)?, recording.display());
    let message = format!("`{path}` was recorded with the seed {recorded}, not {seed}");
    if recorded == seed {
        Ok(())
    } else {
        Err(tactus::Error::input(message).help("leave out --seed"))
    }
}

fn replace<T: Clone>(list: &mut Vec<T>, flags: &[T]) {
    if !flags.is_empty() {
        flags.clone_into(list);
    }
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, like period=10ms")?;
    Ok((name.trim().into(), value.into()))
}
