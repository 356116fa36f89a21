//! What tasks and cores did in a run, for people and as JSON.

use crate::Simulation;
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::fmt;
use tactus_abi::{Nanos, Printable, Readable};
use tactus_kernel::{CoreReport, Range, TaskReport};
use tactus_realtime::rounded;

/// How many tasks, and how many cores, are printed.
const MAX_ROWS: usize = 32;

/// The statistics of every task and core. `Display` gives two tables, each after an empty line,
/// or nothing if there is no task.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// Each task's instance, name and statistics. Times are nanoseconds.
    pub tasks: Vec<(String, String, TaskReport)>,
    /// Each core's statistics, and the part of the time for which it was busy.
    pub cores: Vec<(CoreReport, f64)>,
}

impl Simulation {
    /// What tasks and cores have done so far.
    pub fn schedule(&self) -> Schedule {
        let (design, now) = (self.engine.kernel.design(), self.engine.kernel.now());
        let report = self.engine.kernel.schedule_report(now);
        let tasks = design.tasks().iter().zip(report.tasks).map(|(task, report)| {
            (design.instances()[task.instance].name.clone(), task.name.clone(), report)
        });
        let cores = report.cores.into_iter().map(|core| {
            let load = core.busy as f64 / now.max(1) as f64;
            (core, load)
        });
        Schedule { tasks: tasks.collect(), cores: cores.collect() }
    }
}

impl Schedule {
    /// The missed deadlines of all tasks.
    pub fn misses(&self) -> u64 {
        self.tasks.iter().map(|(_, _, task)| task.misses).sum()
    }

    pub(crate) fn add_to(&self, summary: &mut Value) {
        let seconds = |time: Nanos| time as f64 / 1e9;
        let range = |range: &Range, count: u64| {
            let [min, mean, max] = [range.min(), range.mean(), range.max()].map(seconds);
            (count > 0).then(|| json!({ "min": min, "mean": mean, "max": max }))
        };
        let tasks = self.tasks.iter().map(|(instance, name, task)| {
            json!({
                "instance": instance,
                "task": name,
                "processor": task.processor,
                "released": task.released,
                "finished": task.finished,
                "skipped": task.skipped,
                "aborted": task.aborted,
                "misses": task.misses,
            "first_miss_s": task.first_miss.map(seconds),
            "deadline_s": task.deadline.map(seconds),
                "preemptions": task.preemptions,
                "segments": task.segments,
                "busy_s": seconds(task.busy),
                "response_s": range(&task.response, task.finished),
                "latency_s": range(&task.latency, task.finished),
                "execution_s": range(&task.execution, task.finished),
                "blocked_s": range(&task.blocked, task.finished),
                "jitter_s": seconds(task.response.jitter()),
                "start_jitter_s": seconds(task.latency.jitter()),
            })
        });
        let cores = self.cores.iter().map(|(core, load)| {
            json!({
                "processor": core.processor,
                "core": core.core,
                "load": load,
                "busy_s": seconds(core.busy),
                "switching_s": seconds(core.switching),
                "context_switches": core.switches,
            })
        });
        summary["deadline_misses"] = self.misses().into();
        summary["tasks"] = tasks.collect();
        summary["cores"] = cores.collect();
    }

    /// What the user should know even of a quiet run.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let warning = |what: &str, count: fn(&TaskReport) -> u64| {
            let total: u64 = self.tasks.iter().map(|(_, _, task)| count(task)).sum();
            let (instance, name, task) = self.tasks.iter().rev().max_by_key(|it| count(&it.2))?;
            let most = count(task);
            (total > 0).then(|| format!("{what}: {total}, of which `{instance}.{name}` has {most}"))
        };
        let misses = warning("jobs that missed their deadlines", |task| task.misses);
        misses.into_iter().chain(warning("skipped releases", |task| task.skipped)).collect()
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.tasks.is_empty() {
            return Ok(());
        }
        let mut tasks: Vec<_> = self.tasks.iter().collect();
        if tasks.len() > MAX_ROWS {
            tasks.sort_by_key(|(_, _, task)| Reverse(task.misses));
        }
        let rows = tasks.into_iter().map(|(instance, name, task)| {
            let time =
                |time| if task.finished > 0 { rounded(time).to_string() } else { "-".into() };
            [
                format!("{instance}.{name}"),
                task.finished.to_string(),
                task.segments.to_string(),
                time(task.response.mean()),
                worst_response(task),
                time(task.response.jitter()),
                task.preemptions.to_string(),
                task.misses.to_string(),
            ]
        });
        let header =
            ["task", "jobs", "segments", "response", "worst", "jitter", "preemptions", "misses"];
        table(f, header, rows)?;
        let rows = self.cores.iter().map(|(core, load)| {
            let load = format!("{:.1}%", 100.0 * load);
            [core.processor.clone(), core.core.to_string(), load, core.switches.to_string()]
        });
        table(f, ["processor", "core", "load", "switches"], rows)
    }
}

/// In full where rounding would hide that it is past the deadline.
fn worst_response(task: &TaskReport) -> String {
    let (worst, short) = (task.response.max(), rounded(task.response.max()));
    match task.deadline {
        _ if task.finished == 0 => "-".into(),
        Some(deadline) if short.0 <= deadline && deadline < worst => Readable(worst).to_string(),
        _ => short.to_string(),
    }
}

/// The first column is aligned to the left, and the others to the right.
fn table<const N: usize>(
    f: &mut fmt::Formatter<'_>,
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> fmt::Result {
    let more = rows.len().saturating_sub(MAX_ROWS);
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows.take(MAX_ROWS)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    writeln!(f)?;
    for row in &rows {
        write!(f, "\n{:1$}", Printable(&row[0]).to_string(), widths[0])?;
        for (cell, width) in row.iter().zip(widths).skip(1) {
            write!(f, "  {cell:>width$}")?;
        }
    }
    if more > 0 { write!(f, "\nand {more} more, which --summary lists") } else { Ok(()) }
}
