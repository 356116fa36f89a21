//! Profiles a run, and says whether the system holds its real-time constraints.

use crate::evaluator::AnyEvaluator;
use crate::factory::Purpose;
use crate::{Summary, System};
use serde_json::json;
use std::fmt;
use std::thread;
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Readable, nanos};
use tactus_channels::{Analysis, Prediction, Tightest};
use tactus_error::{Result, one_of};
use tactus_expect::Conclusion;
use tactus_realtime::{Interrupt, OnLate, Speed, rounded};

/// The version of the JSON form. Keys may be added within a version.
const VERSION: u32 = 1;
/// How many sandboxes the text lists.
const LISTED: usize = 5;

/// The result of [`System::analyze`]. `Display` gives the text of `host analyze`.
#[derive(Clone, Debug)]
pub struct Profile {
    analysis: Analysis,
    summary: Summary,
    /// The instances of each sandbox and its compute time, the busiest first.
    sandboxes: Vec<(Vec<String>, Duration)>,
}

impl System {
    /// Runs the system with its real devices for at most `wall_limit`, and evaluates the
    /// performance model on what it measures. It writes no trace, and does not abort when late.
    /// An unpaced system is run at speed 1.
    pub fn analyze(&self, wall_limit: Duration, interrupt: &Interrupt) -> Result<Profile> {
        let mut simulation = self.for_analysis().build_for(Purpose::Analysis)?;
        let signals = self.catch_signals.then(Interrupt::on_signals).transpose()?;
        let is_asked = || signals.iter().chain([interrupt]).any(Interrupt::is_triggered);
        let (own, began) = (Interrupt::new(), Instant::now());
        let summary = thread::scope(|scope| {
            let run = scope.spawn(|| simulation.run(&own));
            while !run.is_finished() {
                thread::sleep(Duration::from_millis(20));
                if is_asked() || began.elapsed() >= wall_limit {
                    own.trigger();
                }
            }
            run.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        let busy = simulation.engine.kernel.evaluators_mut().iter().map(AnyEvaluator::busy);
        let mut sandboxes: Vec<_> = busy.map(|busy| (Vec::new(), busy)).collect();
        for instance in simulation.engine.kernel.design().instances() {
            if let Some(evaluator) = instance.evaluator {
                sandboxes[evaluator].0.push(instance.name.clone());
            }
        }
        sandboxes.sort_by_key(|(_, busy)| std::cmp::Reverse(*busy));
        // An analysis is meant to be cut short, and checks no expectation.
        let mut summary = summary;
        summary.conclusion = Conclusion::new(&summary.checked, None, None, false);
        let analysis = Analysis::new(summary.timing.load, &summary.channels);
        Ok(Profile { analysis, summary, sandboxes })
    }

    fn for_analysis(&self) -> Self {
        let mut system = self.clone();
        system.channels.iter_mut().for_each(|channel| channel.pcap = None);
        let settings = &mut system.settings;
        settings.output_files.clear();
        (settings.report_file, settings.checks) = Default::default();
        (settings.summary_file, settings.record_file, settings.pcap_file) = (None, None, None);
        (settings.scheduling.jobs_file, settings.scheduling.schedule_file) = (None, None);
        (settings.show_changes, settings.pacing.on_late) = (false, OnLate::CatchUp);
        if !settings.pacing.speed.is_paced() {
            settings.pacing.speed = Speed::REAL_TIME;
        }
        system
    }
}

impl Profile {
    /// Whether every constraint holds.
    pub fn holds(&self) -> bool {
        self.analysis.holds()
    }

    /// The figures of the profiled run.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// What is nearest to its limit, or furthest past it, in words.
    pub fn bottleneck(&self) -> String {
        let Tightest::Window(index) = self.analysis.tightest() else {
            if self.analysis.load.advances == 0 {
                return "none found, since real time was not checked".into();
            }
            return match self.sandboxes.first().filter(|(_, busy)| !busy.is_zero()) {
                Some((names, _)) => format!("the compute time of {}", one_of(names)),
                None => "none, since no model ran after time 0".into(),
            };
        };
        let report = &self.summary.channels;
        let channels = report.windows[index].channels.iter().map(|&it| &report.channels[it]);
        let slowest = channels.max_by(|a, b| a.trigger.p50.total_cmp(&b.trigger.p50));
        let slowest = slowest.map(|it| format!(", whose slowest channel is `{}`", it.name));
        title(&self.analysis.windows[index]) + &slowest.unwrap_or_default()
    }

    /// The same facts as JSON, with no list cut short.
    pub fn to_json(&self) -> String {
        let (load, micros) = (&self.analysis.load, |time: Nanos| time as f64 / 1e3);
        let windows = self.analysis.windows.iter().map(|window| {
            json!({
                "subset": window.subset,
                "outputs": window.outputs,
                "trigger_us": micros(window.trigger),
                "predicted_us": micros(window.spread),
                "limit_us": window.limit.map(micros),
                "holds": window.holds(),
            })
        });
        let models = self.sandboxes.iter();
        let models = models
            .map(|(names, busy)| json!({ "instances": names, "compute_s": busy.as_secs_f64() }));
        let profile = json!({
            "version": VERSION,
            "holds": self.holds(),
            "bottleneck": self.bottleneck(),
            "real_time": {
                "checked": load.advances > 0,
                "holds": self.analysis.keeps_time(),
                "advances": load.advances,
                "exceeded": load.exceeded,
                "mean_load": load.mean(),
                "peak_load": load.peak,
            },
            "windows": windows.collect::<Vec<_>>(),
            "sandboxes": models.collect::<Vec<_>>(),
            "run": self.summary.json(None),
        });
        format!("{profile:#}")
    }

    fn write_real_time(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let load = &self.analysis.load;
        if load.advances == 0 {
            writeln!(f, "real time (inequality 2): not checked, since no instant had a deadline")?;
            writeln!(f, "  input from a device sets none, so the time to answer it is not judged")?;
            writeln!(f, "  to check a rate of input, play it from a file with --input-file")?;
        } else {
            writeln!(f, "real time (inequality 2): {}", verdict(self.analysis.keeps_time()))?;
            let (mean, peak, at) = (load.mean(), load.peak, Readable(load.peak_at));
            writeln!(
                f,
                "  compute time over available time: mean {mean:.3}, peak {peak:.3} at {at}"
            )?;
            let rule = self.analysis.rule();
            writeln!(f, "  over 1 at {} of {} advances; {rule}", load.exceeded, load.advances)?;
        }
        for (names, busy) in self.sandboxes.iter().take(LISTED) {
            let share = 100.0 * busy.as_secs_f64() / self.summary.wall_time.as_secs_f64();
            writeln!(
                f,
                "  {}: {}, {share:.1}% of the wall time",
                one_of(names),
                rounded(nanos(*busy))
            )?;
        }
        Ok(())
    }

    fn write_outputs(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let report = &self.summary.channels;
        let time = |micros: f64| rounded((micros * 1e3).round() as Nanos);
        for (window, measured) in self.analysis.windows.iter().zip(&report.windows) {
            if window.outputs < 2 && window.limit.is_none() {
                continue;
            }
            let inequality = if window.subset.is_some() { 8 } else { 7 };
            let outcome = window.limit.map_or("no limit is set".into(), |limit| {
                format!("{} at {}", verdict(window.holds()), Readable(limit))
            });
            writeln!(f, "{} (inequality {inequality}): {outcome}", title(window))?;
            let (outputs, trigger) = (window.outputs.max(1), rounded(window.trigger));
            write!(f, "  predicted ({outputs} - 1) x {trigger} = {}", rounded(window.spread))?;
            if measured.measured > 0 {
                let (median, worst) = (time(measured.spread.p50), time(measured.spread.max));
                write!(f, "; measured median {median}, worst {worst}")?;
            }
            writeln!(f)?;
        }
        for channel in report.channels.iter().filter(|channel| channel.triggers > 0) {
            let (name, cost, count) = (&channel.name, time(channel.trigger.p50), channel.triggers);
            writeln!(f, "one output trigger of `{name}`: {cost}, the median of {count}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary { simulated_time, wall_time, pacing, .. } = self.summary;
        let [simulated, wall] = [simulated_time, wall_time].map(|time| rounded(nanos(time)));
        writeln!(f, "profiled {simulated} in {wall}, at speed {}", pacing.speed)?;
        self.write_real_time(f)?;
        self.write_outputs(f)?;
        let has_limit = self.analysis.windows.iter().any(|window| window.limit.is_some());
        if self.analysis.load.advances == 0 && !has_limit {
            return write!(f, "nothing was checked, since no output window has a limit either");
        }
        write!(f, "bottleneck: {}", self.bottleneck())
    }
}

fn title(window: &Prediction) -> String {
    let subset = window.subset.as_ref();
    subset.map_or("the general window".into(), |name| format!("the window of subset `{name}`"))
}

fn verdict(holds: bool) -> &'static str {
    if holds { "holds" } else { "FAILS" }
}
