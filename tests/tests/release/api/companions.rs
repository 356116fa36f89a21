//! The crates for the live page, sweeps and FMU export.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use tactus::{Error, Period, Remote, Result, System};
use tactus_fmi_export::{Export, Fmi};
use tactus_sweep::{Crew, Outcome, Sweep};
use tactus_ui::Server;

implements!(Server: Debug, Send, Sync);
methods!(Server {
    fn start(remote: Remote, port: u16) -> Result<Self>;
    fn address(&self) -> &str;
    fn finish(self);
});

implements!(Sweep: Clone, Debug, Default, Serialize, DeserializeOwned, Send, Sync);
fields!(Sweep {
    file: PathBuf,
    model: Option<String>,
    start_values: Vec<(String, String)>,
    parameters: Vec<(String, String)>,
    seeds: Option<String>,
    stop_time: Option<u64>,
    input_file: Option<PathBuf>,
    trace: Vec<String>,
    no_expect: bool,
    allow_native: bool,
    identities: Vec<PathBuf>,
    trust: Vec<PathBuf>,
    output_folder: Option<PathBuf>,
});
methods!(Sweep {
    fn run(&self, output: &Path, restart: bool, crew: Crew, is_quiet: bool) -> Result<Outcome>;
});

implements!(Crew: Clone, Copy, Debug, Send, Sync);
variants!(Crew { Local(Option<NonZeroUsize>), Remote });

implements!(Outcome: Debug, Display, Send, Sync);
methods!(Outcome { fn error(&self) -> Option<Error>; });

implements!(Export: Clone, Debug, Default, Send, Sync);
fields!(Export {
    fmi: Fmi,
    interrupts: Vec<String>,
    update_interval: Option<Period>,
    inputs_first: bool,
    library: Option<PathBuf>,
});
methods!(Export { fn write(&self, system: &System, output: &Path) -> Result<Vec<String>>; });

implements!(Fmi:
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned, FromStr<Err = String>,
    Send, Sync
);
variants!(Fmi { V2, V3 });

const _: fn() -> Result<()> = tactus_sweep::serve_runs;
const _: fn() -> Result<()> = tactus_sweep::serve_shard;
