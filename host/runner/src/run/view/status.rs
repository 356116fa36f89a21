//! A run's figures for a page, with a verdict on each constraint.

use crate::{Frozen, Summary};
use serde_json::{Value, json};
use std::cmp::Reverse;
use tactus_abi::{Nanos, Readable, nanos};
use tactus_channels::{Analysis, ChannelReport};
use tactus_error::Error;
use tactus_realtime::rounded;

/// How many lanes one verdict leads to.
const MAX_SUBJECTS: usize = 16;

const UNPACED: &str = "The run was not paced.";

/// The summary file's keys, and those that only a page needs.
pub(super) fn json(summary: &Summary, error: Option<&Error>, has_ended: bool) -> Value {
    let mut status = summary.json(error);
    // The description of the system has it already.
    status["provenance"].take();
    // A page cuts long lists, so what went wrong goes first.
    let mut checks: Vec<_> = summary.checked.verdicts.iter().collect();
    checks.sort_by_key(|it| it.passed != Some(false));
    let checks = checks.into_iter().map(|it| {
        let subjects = &it.subjects[..it.subjects.len().min(MAX_SUBJECTS)];
        let mut verdict =
            placed(verdict(&it.name, it.passed, &it.detail), it.time.map(nanos), subjects);
        verdict["place"] = it.location.clone().into();
        verdict
    });
    if let Some(tasks) = status["tasks"].as_array_mut() {
        tasks.sort_by_key(|task| Reverse(task["misses"].as_u64()));
    }
    let error = error.map(Error::to_string).unwrap_or_default();
    status["page"] = json!({
            "has_ended": has_ended,
            "error": Vec::from_iter(error.lines()),
            "warnings": warnings(summary),
            "constraints": constraints(summary),
            "expectations": Vec::from_iter(checks),
            "lateness": bins(&summary.timing.lateness_counts),
            "tolerance": summary.pacing.tolerance,
    // JavaScript would round a large one.
    "seed": summary.seed.to_string(),
        });
    status
}

/// Those of the summary that say more than a verdict does.
fn warnings(summary: &Summary) -> Vec<String> {
    let frozen = summary.frozen.iter().map(Frozen::warning).collect();
    [frozen, summary.channels.warnings(), summary.notes.clone()].concat()
}

fn verdict(name: &str, passed: Option<bool>, detail: &str) -> Value {
    json!({ "name": name, "passed": passed, "detail": detail })
}

/// Adds the time at which it first went wrong, and the lanes that show it.
fn placed(mut verdict: Value, time: Option<Nanos>, lanes: &[String]) -> Value {
    (verdict["time"], verdict["lanes"]) = (time.into(), lanes.into());
    verdict
}

fn constraints(summary: &Summary) -> Vec<Value> {
    let analysis = Analysis::new(summary.timing.load, &summary.channels);
    let mut verdicts = vec![pacing(summary), load(summary, &analysis)];
    verdicts.extend(windows(summary, &analysis));
    verdicts.extend(tasks(summary));
    verdicts.extend(drops(&summary.channels.channels));
    verdicts
}

/// Why a run has nothing to say about the wall clock.
fn unmeasured(summary: &Summary) -> &'static str {
    if summary.pacing.speed.is_paced() { "No time has passed." } else { UNPACED }
}

fn pacing(summary: &Summary) -> Value {
    let (name, timing) = ("Wall-clock deadlines", &summary.timing);
    if timing.deadlines == 0 {
        return verdict(name, None, unmeasured(summary));
    }
    let first = timing.first_overrun.map(|time| format!(", the first at {}", Readable(time)));
    let mut detail = format!(
        "{} of {} instants began more than {} late{}. The worst was {} late.",
        timing.overruns,
        timing.deadlines,
        Readable(summary.pacing.tolerance),
        first.unwrap_or_default(),
        micros(timing.lateness.max),
    );
    if timing.slipped > 0 {
        detail += &format!(" The run slipped by {}.", rounded(timing.slipped));
    }
    if summary.trace_stalls > 0 {
        detail += &format!(" It waited {} times for its traces; trace less.", summary.trace_stalls);
    }
    placed(verdict(name, Some(timing.overruns == 0), &detail), timing.first_overrun, &[])
}

fn load(summary: &Summary, analysis: &Analysis) -> Value {
    let name = "Compute load";
    if analysis.load.advances == 0 {
        return verdict(name, None, unmeasured(summary));
    }
    let load = analysis.load;
    let rule = analysis.rule();
    let detail = format!(
        "Computing took {:.1}% of the time. It ran over at {} of {} advances; {rule}.",
        100.0 * load.mean(),
        load.exceeded,
        load.advances,
    );
    verdict(name, Some(analysis.keeps_time()), &detail)
}

fn windows(summary: &Summary, analysis: &Analysis) -> impl Iterator<Item = Value> {
    let windows = summary.channels.windows.iter().zip(&analysis.windows);
    windows.filter_map(|(window, prediction)| {
        let limit = Readable(window.limit?);
        let subset = window.subset.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
        let name = format!("Output window{subset}");
        if !summary.pacing.speed.is_paced() && summary.timing.deadlines == 0 {
            return Some(verdict(&name, None, UNPACED));
        }
        if summary.channels.channels.iter().all(|channel| channel.triggers == 0) {
            return Some(verdict(&name, None, "No output went to a device."));
        }
        let detail = format!(
            "{} of {} instants took more than {limit}; the longest took {}. All {} outputs at \
             once are predicted to take {}.",
            window.exceeded,
            window.measured,
            micros(window.spread.max),
            prediction.outputs,
            rounded(prediction.spread),
        );
        Some(verdict(&name, Some(window.exceeded == 0 && prediction.holds()), &detail))
    })
}

fn tasks(summary: &Summary) -> Option<Value> {
    let (tasks, misses) = (&summary.schedule.tasks, summary.schedule.misses());
    let (instance, name, worst) = tasks.iter().rev().max_by_key(|(_, _, task)| task.misses)?;
    let timed = || tasks.iter().map(|(_, _, task)| task).filter(|task| task.deadline.is_some());
    if misses == 0 && timed().all(|task| task.finished == 0) {
        return Some(verdict(
            "Task deadlines",
            None,
            "No job with a deadline has come to its end.",
        ));
    }
    let jobs: u64 = timed().map(|task| task.released).sum();
    let skipped: u64 = tasks.iter().map(|(_, _, task)| task.skipped).sum();
    let mut detail = format!("{misses} of {jobs} jobs missed their deadlines");
    if misses > 0 {
        detail += &format!(", {} of them in {instance}.{name}", worst.misses);
    }
    if skipped > 0 {
        detail += &format!("; {skipped} releases were skipped");
    }
    let first = tasks
        .iter()
        .filter_map(|(instance, name, task)| Some((task.first_miss?, format!("{instance}.{name}"))))
        .min();
    let (time, lane) = first.unzip();
    Some(placed(
        verdict("Task deadlines", Some(misses == 0), &(detail + ".")),
        time,
        lane.as_slice(),
    ))
}

fn drops(channels: &[ChannelReport]) -> Option<Value> {
    let total = |count: fn(&ChannelReport) -> u64| channels.iter().map(count).sum::<u64>();
    let dropped = total(ChannelReport::dropped);
    let (received, sent) = (total(|it| it.received), total(|it| it.sent));
    let detail = format!("{dropped} dropped, beside {received} received and {sent} sent.");
    let passed = (dropped + received + sent > 0).then_some(dropped == 0);
    (!channels.is_empty()).then(|| verdict("Channel drops", passed, &detail))
}

fn micros(time: f64) -> Readable {
    rounded((time * 1e3).round() as Nanos)
}

/// How many times fall in each eighth of a decade that has any. Bin 0 starts at 1 ns.
fn bins(counts: &[(Nanos, u64)]) -> Vec<(u32, u64)> {
    let bin = |&(time, _): &(Nanos, u64)| ((time.max(1) as f64).log10() * 8.0) as u32;
    let bins = counts.chunk_by(|a, b| bin(a) == bin(b));
    bins.map(|same| (bin(&same[0]), same.iter().map(|(_, count)| count).sum())).collect()
}
