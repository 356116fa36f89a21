//! What a run did, for people and as JSON.

use crate::{Frozen, Schedule, Simulation};
use serde_json::{Value, json};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::{Printable, Readable, nanos};
use tactus_channels::{Bridge, ChannelReport, ChannelsReport};
use tactus_error::Error;
use tactus_expect::{Checked, Conclusion, Ending, Outcome};
use tactus_realtime::{Pacing, PacingReport, Spread, rounded};

/// The version of the JSON form. Keys may be added within a version.
const VERSION: u32 = 1;

/// The result of a run. `Display` gives the lines that `host run` ends with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Why the run ended.
    pub ending: Ending,
    /// The time of the last instant.
    pub simulated_time: Duration,
    /// The wall time from the first instant to the last.
    pub wall_time: Duration,
    /// How many instants were run.
    pub instants: u64,
    /// How many times a process ran.
    pub activations: u64,
    /// The seed.
    pub seed: u64,
    /// How the run was paced.
    pub pacing: Pacing,
    /// How well it kept time.
    pub timing: PacingReport,
    /// How often the run had to wait for its traces to be written.
    pub trace_stalls: u64,
    /// What the channels carried, lost and measured.
    pub channels: ChannelsReport,
    /// Warnings that follow from no figure here.
    pub(super) notes: Vec<String>,
    /// The sandboxes that failed, and that the run went on without.
    pub frozen: Vec<Frozen>,
    /// What tasks and cores did.
    pub schedule: Schedule,
    /// The verdicts on the expectations.
    pub checked: Checked,
    /// The outcome of the whole run, with the error that `host run` ends with.
    pub conclusion: Conclusion,
    /// What the run was of, if a file or a page will say so.
    pub(super) provenance: Option<Arc<Value>>,
}

impl Summary {
    pub(super) fn new(
        simulation: &Simulation,
        wall_time: Duration,
        instants: u64,
        timing: PacingReport,
    ) -> Self {
        Self {
            ending: Ending::Failed,
            simulated_time: simulation.now(),
            wall_time,
            instants,
            activations: simulation.activations(),
            seed: simulation.settings.seed,
            pacing: simulation.settings.pacing,
            timing,
            trace_stalls: 0,
            schedule: simulation.schedule(),
            channels: ChannelsReport::default(),
            notes: Vec::new(),
            checked: Checked::default(),
            conclusion: Conclusion::pending(),
            provenance: None,
            frozen: simulation.frozen(),
        }
    }

    pub(super) fn add_outside(&mut self, bridge: &Bridge) {
        self.channels = bridge.report();
        if let Some((end, false)) = bridge.recorded_end() {
            self.notes.push(format!("the recording was cut off after {}", Readable(end)));
        }
    }

    pub(super) fn to_json(&self, error: Option<&Error>) -> String {
        format!("{:#}\n", self.json(error))
    }

    pub(crate) fn json(&self, error: Option<&Error>) -> Value {
        let (timing, speed) = (&self.timing, self.pacing.speed);
        let seconds = |time: u64| time as f64 / 1e9;
        let channels = self.channels.channels.iter().map(|it| (it.name.clone(), channel(it)));
        let windows = self.channels.windows.iter().map(|window| {
            json!({
                "subset": window.subset,
                "limit_us": window.limit.map(|limit| limit as f64 / 1e3),
                "measured": window.measured,
                "exceeded": window.exceeded,
                "spread_us": spread(window.spread),
            })
        });
        let frozen = self.frozen.iter().map(|Frozen { instances, time, error }| {
            json!({ "instances": instances, "time_s": seconds(nanos(*time)), "error": error })
        });
        let mut summary = json!({
            "version": VERSION,
            "outcome": self.conclusion.outcome.to_string(),
        "outcome_reason": self.conclusion.reason,
            "ending": self.ending.words().0,
            "error": error.map(Error::message),
            "simulated_time_s": seconds(nanos(self.simulated_time)),
            "wall_time_s": self.wall_time.as_secs_f64(),
            "speed": if speed.is_paced() { Value::from(speed.factor()) } else { "max".into() },
            "seed": self.seed,
            "instants": self.instants,
            "activations": self.activations,
            "deadlines": timing.deadlines,
            "overruns": timing.overruns,
            "first_overrun_s": timing.first_overrun.map(seconds),
            "slipped_s": seconds(timing.slipped),
            "lateness_us": spread(timing.lateness),
            "load": { "mean": timing.load.mean(), "peak": timing.load.peak, "exceeded": timing.load.exceeded },
            "trace_stalls": self.trace_stalls,
            "channels": Value::from_iter(channels),
            "output_lateness_us": spread(self.channels.output_lateness),
            "windows": Value::from_iter(windows),
            "frozen": Value::from_iter(frozen),
        });
        self.schedule.add_to(&mut summary);
        self.checked.add_to(&mut summary);
        if let Some(provenance) = &self.provenance {
            summary["provenance"] = Value::clone(provenance);
        }
        summary
    }

    /// What the user should know even of a quiet run.
    pub fn warnings(&self) -> Vec<String> {
        let (timing, mut warnings) = (&self.timing, self.schedule.warnings());
        warnings.extend(self.frozen.iter().map(Frozen::warning));
        if let Some(first) = timing.first_overrun {
            let mut text = format!(
                "{} of {} deadlines were missed by more than {}, the first at {}",
                timing.overruns,
                timing.deadlines,
                Readable(self.pacing.tolerance),
                Readable(first)
            );
            // The channels warn of their own share.
            if let slipped @ 1.. = timing.slipped.saturating_sub(self.channels.slipped) {
                text += &format!("; the run slipped by {}", rounded(slipped));
            }
            warnings.push(text);
        }
        if self.trace_stalls > 0 && self.pacing.speed.is_paced() {
            let stalls = self.trace_stalls;
            warnings.push(format!("the run waited {stalls} times for its traces; trace less"));
        }
        [warnings, self.channels.warnings(), self.notes.clone()].concat()
    }
}

fn spread(spread: Spread) -> Value {
    json!({ "p50": spread.p50, "p90": spread.p90, "p99": spread.p99, "max": spread.max })
}

fn channel(report: &ChannelReport) -> Value {
    json!({
        "received": report.received,
        "sent": report.sent,
        "dropped_in": report.dropped_in,
        "dropped_out": report.dropped_out,
        "refused": report.refused,
        "unread": report.unread,
        "poll_period_us": report.poll_period.map(|period| period as f64 / 1e3),
        "trigger_us": spread(report.trigger),
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (simulated, wall) =
            (Readable(nanos(self.simulated_time)), rounded(nanos(self.wall_time)));
        let (activations, why) = (self.activations, self.ending.words().1);
        let plural = if activations == 1 { "" } else { "s" };
        write!(f, "simulated {simulated} in {wall}, {activations} activation{plural}: {why}")?;
        if self.timing.deadlines > 0 {
            let late = self.timing.lateness;
            let [p50, p99, max] =
                [late.p50, late.p99, late.max].map(|micros| rounded((micros * 1e3).round() as u64));
            let overruns = self.timing.overruns;
            write!(
                f,
                "\nlateness: median {p50}, 99% within {p99}, worst {max}; overruns: {overruns}"
            )?;
        }
        for channel in &self.channels.channels {
            let ChannelReport { name, received, sent, .. } = channel;
            let dropped = channel.dropped();
            write!(f, "\nchannel `{name}`: {received} in, {sent} out, {dropped} dropped")?;
            if channel.unread > 0 {
                write!(f, ", {} left unread", channel.unread)?;
            }
        }
        self.checked.fmt(f)?;
        match (self.conclusion.outcome, &self.conclusion.reason) {
            (Outcome::Incomplete, Some(reason)) => {
                write!(f, "\noutcome: incomplete, since {}", Printable(reason))?
            }
            _ if self.checked.verdicts.is_empty() => {}
            (outcome, _) => write!(f, "\noutcome: {outcome}")?,
        }
        self.schedule.fmt(f)
    }
}
