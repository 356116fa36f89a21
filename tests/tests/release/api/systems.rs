//! The description of a system, with its settings and limits.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use tactus::{
    Backend, Channel, Checks, Entry, Expectation, Inspection, Interrupt, KeySources, Keys, Level,
    Limits, ModelSpec, OnFault, OnMiss, Overrun, Pacing, Period, Profile, Result, Scheduling,
    Settings, Setup, Simulation, Size, System,
};

implements!(System: Clone, Debug, Default, Send, Sync);
fields!(System {
    settings: Settings,
    limits: Limits,
    keys: KeySources,
    allow_native: bool,
    catch_signals: bool,
});
methods!(System {
    fn analyze(&self, wall_limit: Duration, interrupt: &Interrupt) -> Result<Profile>;
    fn add_channel[B: Backend + Send + 'static](
        &mut self,
        channel: Channel,
        open: impl Fn() -> Result<B> + Send + Sync + 'static,
    );
    fn add_subset(&mut self, name: &str, channels: &[&str], window: Duration);
    fn grants(&self) -> Result<Vec<String>>;
    fn notes(&self, simulation: &Simulation) -> Result<Vec<String>>;
    fn new() -> Self;
    fn open(path: impl AsRef<Path>) -> Result<Self>;
    fn add_model(&mut self, name: &str, source: impl Into<PathBuf>) -> &mut ModelSpec;
    fn add_clock(&mut self, name: &str, period: Period, offset: Duration, duty: f64);
    fn connect(&mut self, input: &str, output: &str);
    fn start_value(&mut self, name: &str, value: impl Display);
    fn expect(&mut self, name: &str) -> &mut Expectation;
    fn select_model(&mut self, name: &str) -> Result<()>;
    fn build(&self) -> Result<Simulation>;
    fn inspect(&self) -> Result<Inspection>;
    fn warnings(&self, simulation: &Simulation) -> Vec<String>;
    fn add_cpu(&mut self, name: &str) -> &mut Keys;
    fn add_resource(&mut self, name: &str) -> &mut Keys;
});

implements!(ModelSpec: Clone, Debug, Send, Sync);
methods!(ModelSpec {
    fn read_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self;
    fn write_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self;
    fn model(&mut self, name: &str) -> &mut Self;
    fn param(&mut self, name: &str, value: impl Display) -> &mut Self;
    fn isolate(&mut self, isolate: bool) -> &mut Self;
    fn cpu(&mut self, name: &str) -> &mut Self;
    fn task(&mut self, name: &str) -> &mut Keys;
});

implements!(Keys: Clone, Debug, Send, Sync);
methods!(Keys { fn set(&mut self, key: &str, value: impl Display) -> &mut Self; });

implements!(Expectation: Clone, Debug, Send, Sync);
methods!(Expectation { fn set(&mut self, key: &str, value: impl Display) -> &mut Self; });

implements!(Settings: Clone, Debug, Default, Send, Sync);
fields!(Settings {
    stop_time: Option<Duration>,
    pacing: Pacing,
    setup: Setup,
    lead: Duration,
    output_window: Option<Duration>,
    seed: u64,
    input_file: Option<PathBuf>,
    output_files: Vec<PathBuf>,
    output_interval: Option<Period>,
    trace: Vec<String>,
    summary_file: Option<PathBuf>,
    report_file: Option<PathBuf>,
    checks: Checks,
    scheduling: Scheduling,
    record_file: Option<PathBuf>,
    replay_file: Option<PathBuf>,
    pcap_file: Option<PathBuf>,
    log_level: Level,
    show_changes: bool,
    show_progress: bool,
    entry: Entry,
});

implements!(Checks: Clone, Debug, Default, Send, Sync);
fields!(Checks { skip: bool, measure: bool, junit_file: Option<PathBuf> });

implements!(Scheduling: Clone, Debug, Default, Send, Sync);
fields!(Scheduling {
    jobs_file: Option<PathBuf>,
    schedule_file: Option<PathBuf>,
    overrun: Overrun,
    on_miss: OnMiss,
    ideal: bool,
});

implements!(OnMiss:
    Clone, Copy, Debug, Default, PartialEq, Eq, Display, FromStr<Err = String>, Send, Sync
);
variants!(OnMiss { Count, Fail });

implements!(Limits: Clone, Copy, Debug, Default, Send, Sync);
fields!(Limits { kernel: tactus_kernel::Limits, sandbox: tactus_sandbox::Limits });

implements!(tactus_kernel::Limits: Clone, Copy, Debug, PartialEq, Eq, Default, Send, Sync);
fields!(tactus_kernel::Limits {
    deltas: u32,
    value_bytes: usize,
    effects: usize,
    pending_events: usize,
    on_fault: OnFault,
});

implements!(OnFault: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr<Err = String>, Send, Sync);
variants!(OnFault { Stop, Continue });

implements!(Overrun: Clone, Copy, Debug, Default, PartialEq, Eq, Display, Send, Sync);
variants!(Overrun { Queue, Skip, Abort });
constants!(Overrun { ALL: &[Overrun] });

implements!(tactus_sandbox::Limits: Clone, Copy, Debug, PartialEq, Eq, Default, Send, Sync);
fields!(tactus_sandbox::Limits {
    file_size: Size,
    compile_time: Duration,
    memory: Size,
    table_elements: usize,
    stack: Size,
    call_time: Duration,
    fuel: Option<u64>,
    ports: usize,
    processes: usize,
    log_rate: u32,
    disk: Size,
});

implements!(Entry: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
variants!(Entry { Fastest, Component });

implements!(Size:
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromStr<Err = String>, Display, Send, Sync
);
literal!(Size { 0: u64 });

implements!(Inspection: Clone, Debug, Display, Send, Sync);
methods!(Inspection { fn to_json(&self) -> String; });

const _: fn(&Path, Option<&Path>) -> Result<PathBuf> = tactus::build_plugin;
const _: fn(&str) -> Result<Level, String> = tactus::parse_level;
const _: fn(&str) -> Result<Overrun, String> = tactus::parse_overrun;
