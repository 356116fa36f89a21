//! Expects a run to have no more than so many deadline misses, overruns or drops.

use super::span::{End, Span};
use super::{Expectation, Judge, Outcome};
use crate::Simulation;
use crate::file::value;
use tactus_abi::Readable;
use tactus_error::find_name;
use tactus_error::{Result, suggest};

struct Total {
    most: u64,
    of: Of,
}

/// What is counted, with the indices of the tasks or channels.
enum Of {
    Misses(Vec<usize>),
    Overruns,
    Drops(Vec<usize>),
}

pub(super) fn judge(
    expectation: &Expectation,
    kind: &'static str,
    simulation: &Simulation,
) -> Result<Box<dyn Judge>> {
    let design = simulation.kernel.design();
    let of = match kind {
        "deadline_misses" => {
            let tasks = design.tasks().iter().map(|task| {
                let instance = &design.instances()[task.instance].name;
                (instance.clone(), format!("{instance}.{}", task.name))
            });
            let mut tasks = select(expectation, kind, "task", &tasks.collect::<Vec<_>>())?;
            tasks.retain(|&task| design.tasks()[task].settings.deadline().is_some());
            if tasks.is_empty() {
                let error = expectation.error(kind, "none of these tasks has a deadline");
                return Err(error.help("give one a `deadline` under [model.INSTANCE.task.NAME]"));
            }
            Of::Misses(tasks)
        }
        "drops" => {
            let names = simulation.channels.iter().map(|spec| &spec.name.text);
            let names: Vec<_> = names.map(|name| (name.clone(), name.clone())).collect();
            Of::Drops(select(expectation, kind, "channel", &names)?)
        }
        _ => expectation.allow(&[]).map(|()| Of::Overruns)?,
    };
    let most = expectation.parse(kind, value::<u64>)?.unwrap_or_default();
    if matches!(of, Of::Drops(_)) && simulation.settings.replay_file.is_some() {
        return Ok(Box::new(Outcome::Skipped("a replay opens no device".into())));
    }
    Ok(Box::new(Total { most, of }))
}

/// Those of `all` that `key` names, by instance or in full, or every one if it is not there.
fn select(
    expectation: &Expectation,
    kind: &'static str,
    key: &'static str,
    all: &[(String, String)],
) -> Result<Vec<usize>> {
    expectation.allow(&[key])?;
    if all.is_empty() {
        let error = expectation.error(kind, format!("the system has no {key}s"));
        return Err(error.help("remove this expectation; `overruns = 0` checks the pacing"));
    }
    let mut chosen = vec![expectation.get(key).is_none(); all.len()];
    let mut instances: Vec<_> = all.iter().map(|(instance, _)| &**instance).collect();
    instances.dedup();
    let names = all.iter().map(|(_, name)| &**name);
    for name in expectation.list(key) {
        if let Some(index) = find_name(&name.text, names.clone()) {
            chosen[index] = true;
        } else if let Some(index) = find_name(&name.text, instances.iter().copied()) {
            chosen.iter_mut().zip(all).for_each(|(is, it)| *is |= it.0 == instances[index]);
        } else {
            let error = name.error(format!("there is no {key} `{}`", name.text));
            return Err(error.help(suggest(&name.text, &format!("{key}s"), names)));
        }
    }
    Ok((0..all.len()).filter(|&index| chosen[index]).collect())
}

impl Judge for Total {
    fn conclude(&mut self, end: &End<'_>) -> Outcome {
        let summary = end.summary;
        // The name and the count of each task or channel, and how many could have gone wrong.
        let (mut counts, mut chances) = (Vec::new(), 0);
        let what = match &self.of {
            Of::Misses(tasks) => {
                for (instance, name, task) in tasks.iter().map(|&it| &summary.schedule.tasks[it]) {
                    counts.push((format!("`{instance}.{name}` has"), task.misses));
                    chances += task.released;
                }
                "jobs missed their deadlines"
            }
            Of::Drops(channels) => {
                for it in channels.iter().filter_map(|&it| summary.channels.channels.get(it)) {
                    let dropped = it.dropped_in + it.dropped_out + it.refused;
                    counts.push((format!("`{}` has", it.name), dropped));
                    chances += it.received + it.sent + dropped;
                }
                "inputs and outputs were dropped"
            }
            Of::Overruns => {
                counts.push((String::new(), summary.timing.overruns));
                chances = summary.timing.deadlines;
                "instants were too late for the wall clock"
            }
        };
        let total: u64 = counts.iter().map(|(_, count)| count).sum();
        let found = format!("{total} of {chances} {what}");
        if total > self.most {
            let worst = match (&self.of, counts.iter().rev().max_by_key(|(_, count)| count)) {
                (Of::Misses(_) | Of::Drops(_), Some((name, count))) => format!("{name} {count}"),
                _ => format!(
                    "the first is at {}",
                    Readable(summary.timing.first_overrun.unwrap_or(0))
                ),
            };
            return Outcome::Failed(format!("{found}, and at most {} may; {worst}", self.most));
        }
        end.short_of(Span { from: 0, to: None }).unwrap_or_else(|| match self.of {
            Of::Overruns if chances == 0 => {
                Outcome::Skipped("no instant was paced to the wall clock".into())
            }
            Of::Misses(_) if chances == 0 => {
                end.short_of_all().unwrap_or(Outcome::Failed("no job was released".into()))
            }
            _ => Outcome::Passed(found),
        })
    }
}
