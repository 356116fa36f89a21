//! A run's figures for a page, with a verdict on each constraint.

use crate::{Frozen, Summary};
use serde_json::{Value, json};
use std::cmp::Reverse;
use tactus_abi::{Nanos, Readable};
use tactus_channels::{Analysis, ChannelReport};
use tactus_error::Error;
use tactus_realtime::rounded;

const UNPACED: &str = "The run was not paced.";

/// The summary file's keys, and those that only a page needs.
pub(super) fn json(summary: &Summary, error: Option<&Error>, has_ended: bool) -> Value {
    let mut status = summary.json(error);
    // A page cuts long lists, so what went wrong goes first.
    let mut checks: Vec<_> = summary.checked.verdicts.iter().collect();
    checks.sort_by_key(|it| it.passed != Some(false));
    let checks = checks.into_iter().map(|it| verdict(&it.name, it.passed, &it.detail));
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
    verdict(name, Some(timing.overruns == 0), &detail)
}

fn load(summary: &Summary, analysis: &Analysis) -> Value {
    let name = "Compute load";
    if analysis.load.advances == 0 {
        return verdict(name, None, unmeasured(summary));
    }
    let (passed, detail) = judge_load(analysis, !summary.channels.channels.is_empty());
    verdict(name, Some(passed), &detail)
}

/// Unrelated instants can fall microseconds apart at any load. Only a device can tell that the
/// second was held up, so without one the verdict on deadlines covers single advances.
fn judge_load(analysis: &Analysis, has_devices: bool) -> (bool, String) {
    let load = analysis.load;
    let (passed, rule) = if has_devices {
        (analysis.keeps_time(), "1% is allowed")
    } else {
        (load.mean() <= 1.0, "that counts only with a device")
    };
    let detail = format!(
        "Computing took {:.1}% of the time. It ran over at {} of {} advances; {rule}.",
        100.0 * load.mean(),
        load.exceeded,
        load.advances,
    );
    (passed, detail)
}

fn windows(summary: &Summary, analysis: &Analysis) -> impl Iterator<Item = Value> {
    let windows = summary.channels.windows.iter().zip(&analysis.windows);
    windows.filter_map(|(window, prediction)| {
        let limit = Readable(window.limit?);
        let subset = window.subset.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
        let name = format!("Output window{subset}");
        if !summary.pacing.speed.is_paced() {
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
    let jobs: u64 = tasks.iter().map(|(_, _, task)| task.released).sum();
    let skipped: u64 = tasks.iter().map(|(_, _, task)| task.skipped).sum();
    let mut detail = format!("{misses} of {jobs} jobs missed their deadlines");
    if misses > 0 {
        detail += &format!(", {} of them in {instance}.{name}", worst.misses);
    }
    if skipped > 0 {
        detail += &format!("; {skipped} releases were skipped");
    }
    Some(verdict("Task deadlines", Some(misses == 0), &(detail + ".")))
}

fn drops(channels: &[ChannelReport]) -> Option<Value> {
    let total = |count: fn(&ChannelReport) -> u64| channels.iter().map(count).sum::<u64>();
    let dropped = total(|it| it.dropped_in + it.dropped_out + it.refused);
    let (received, sent) = (total(|it| it.received), total(|it| it.sent));
    let detail = format!("{dropped} dropped, beside {received} received and {sent} sent.");
    (!channels.is_empty()).then(|| verdict("Channel drops", Some(dropped == 0), &detail))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_advances_count_against_the_load_only_with_a_device() {
        let judged = |computed, gaps: [Nanos; 2]| {
            let mut load = tactus_realtime::Load::default();
            gaps.into_iter().for_each(|gap| load.record(0, computed, gap));
            let analysis = Analysis::new(load, &Default::default());
            [false, true].map(|has_devices| judge_load(&analysis, has_devices).0)
        };
        assert_eq!(judged(30, [5_000, 5_000]), [true, true]);
        assert_eq!(judged(30, [4, 9_996]), [true, false]);
        assert_eq!(judged(5_001, [5_000, 5_000]), [false, false]);
    }
}
