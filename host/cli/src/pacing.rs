//! The flags for keeping time, which `run`, `check` and `analyze` share.

use crate::output::remark;
use std::time::Duration;
use tactus::{OnLate, Settings, Speed, Spin};
use tactus_abi::{Nanos, parse_time};

/// How to keep to the wall clock.
#[derive(clap::Args)]
#[command(next_help_heading = "Pacing")]
pub struct PacingFlags {
    /// Simulated seconds per wall second, or `max` for no pacing [default: 1]
    #[arg(long, value_name = "X")]
    speed: Option<Speed>,
    /// Meet the wall clock only on this grid of simulated time
    #[arg(long, value_name = "T", value_parser = interval)]
    sync_interval: Option<Nanos>,
    /// How long before a deadline to stop sleeping: a time, auto, always or never [default: auto]
    #[arg(long, value_name = "T")]
    spin: Option<Spin>,
    /// What to do when late: catch-up, slip or abort [default: catch-up]
    #[arg(long, value_name = "POLICY")]
    on_late: Option<OnLate>,
    /// The lateness past which an instant is an overrun [default: 1ms]
    #[arg(long, value_name = "T", value_parser = parse_time)]
    tolerance: Option<Nanos>,
    /// Compute each instant this much early, and send its outputs to devices on time
    #[arg(long, value_name = "T", value_parser = parse_time)]
    lead: Option<Nanos>,
    /// Run at this SCHED_FIFO priority, 1 to 99
    #[arg(long, value_name = "N")]
    priority: Option<u32>,
    /// Stay on this processor, counted from 0
    #[arg(long, value_name = "N")]
    pin_cpu: Option<usize>,
    /// Fault in all memory before time starts, and keep it in
    #[arg(long)]
    lock_memory: bool,
}

impl PacingFlags {
    pub fn apply(&self, settings: &mut Settings) {
        let pacing = &mut settings.pacing;
        pacing.speed = self.speed.unwrap_or(pacing.speed);
        pacing.sync_interval = self.sync_interval.or(pacing.sync_interval);
        pacing.spin = self.spin.unwrap_or(pacing.spin);
        pacing.on_late = self.on_late.unwrap_or(pacing.on_late);
        pacing.tolerance = self.tolerance.unwrap_or(pacing.tolerance);
        settings.lead = self.lead.map_or(settings.lead, Duration::from_nanos);
        let setup = &mut settings.setup;
        setup.priority = self.priority.or(setup.priority);
        setup.cpu = self.pin_cpu.or(setup.cpu);
        setup.lock_memory |= self.lock_memory;
    }

    /// Names the flags that an analysis sets aside.
    pub fn warn_for_analysis(&self) {
        if self.speed.is_some_and(|speed| !speed.is_paced()) {
            remark(
                "warning: --speed max sets no deadline to check, so the analysis runs at speed 1",
            );
        }
        if self.on_late.is_some_and(|policy| policy != OnLate::CatchUp) {
            remark("warning: --on-late is not used, since an analysis always catches up");
        }
    }
}

fn interval(text: &str) -> Result<Nanos, String> {
    Some(parse_time(text)?).filter(|&time| time > 0).ok_or("an interval cannot be 0".into())
}
