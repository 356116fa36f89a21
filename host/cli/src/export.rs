//! `host export`.

use crate::flags::Subject;
use crate::output::{print, remark};
use std::path::PathBuf;
use std::time::Duration;
use tactus::{Period, Result};
use tactus_abi::{Nanos, parse_time};
use tactus_fmi_export::Fmi;

static LIBRARY: &[u8] = tactus_fmu_embed::library!();

/// Write a plugin, or a system without devices, as a Co-Simulation FMU, and print its path
#[derive(clap::Args)]
pub struct Export {
    #[command(flatten)]
    subject: Subject,
    /// Where the FMU goes
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The version of FMI: 2 or 3
    #[arg(long, value_name = "VERSION", default_value = "3")]
    fmi: Fmi,
    /// The default experiment's stop time [default: the system's, or 1s]
    #[arg(long, value_name = "T", value_parser = parse_time, allow_hyphen_values = true)]
    stop_time: Option<Nanos>,
    /// The default experiment's step [default: the system's output interval, or 1ms]
    #[arg(long, value_name = "T", alias = "output-interval", allow_hyphen_values = true)]
    step_size: Option<Period>,
    /// The seed of the models' random numbers [default: the system's, or 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// An output whose change ends a step early; repeatable [default: all but f32 and f64 signals]
    #[arg(long, value_name = "NAME")]
    interrupt: Vec<String>,
    /// Offer an intermediate update on this grid too, besides at the model's own instants
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    update_interval: Option<Period>,
    /// Leave the work that is due at the end of a step until the inputs for that time are set
    #[arg(long)]
    inputs_first: bool,
}

impl Export {
    pub fn execute(self) -> Result<()> {
        let mut system = self.subject.open()?;
        let settings = &mut system.settings;
        settings.stop_time = self.stop_time.map(Duration::from_nanos).or(settings.stop_time);
        settings.output_interval = self.step_size.or(settings.output_interval);
        settings.seed = self.seed.unwrap_or(settings.seed);
        let mut export = tactus_fmi_export::Export::default();
        (export.fmi, export.interrupts) = (self.fmi, self.interrupt);
        (export.update_interval, export.inputs_first) = (self.update_interval, self.inputs_first);
        let warnings = export.write_with(LIBRARY, &system, &self.output)?;
        warnings.iter().for_each(|text| remark(format!("warning: {text}")));
        let is_stream = !self.output.is_file() || self.output.starts_with("/dev");
        if is_stream { Ok(()) } else { print(self.output.display()) }
    }
}
