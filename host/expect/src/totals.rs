//! Expects a run to have no more than so many deadline misses, overruns or drops.

use crate::checker::Setup;
use crate::span::{End, Span};
use crate::{Judge, Judgement, Tally, Totals};
use tactus_abi::Readable;
use tactus_error::find_name;
use tactus_error::{Result, suggest};
use tactus_spec::Expectation;
use tactus_spec::values::value;

struct Total {
    most: u64,
    of: Of,
}

/// What is counted, with the index and the name of each of the tasks or channels.
enum Of {
    Misses(Vec<(usize, String)>),
    Overruns,
    Drops(Vec<(usize, String)>),
}

pub(crate) fn judge(
    expectation: &Expectation,
    kind: &'static str,
    setup: &Setup<'_>,
) -> Result<Box<dyn Judge>> {
    let design = setup.design;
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
            Of::Misses(tasks.into_iter().map(|task| (task, design.task_name(task))).collect())
        }
        "drops" => {
            let channels = &setup.conditions.channels;
            let names = Vec::from_iter(channels.iter().map(|name| (name.clone(), name.clone())));
            let chosen = select(expectation, kind, "channel", &names)?.into_iter();
            Of::Drops(chosen.map(|index| (index, channels[index].clone())).collect())
        }
        _ => expectation.allow(&[]).map(|()| Of::Overruns)?,
    };
    let most = expectation.parse(kind, value::<u64>)?.unwrap_or_default();
    if matches!(of, Of::Drops(_)) && setup.conditions.is_replay {
        return Ok(Box::new(Judgement::Skipped("a replay opens no device".into())));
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
    fn tasks(&self, totals: &Totals) -> Vec<String> {
        let Of::Misses(tasks) = &self.of else { return Vec::new() };
        let missed = tasks.iter().filter(|(task, _)| totals.misses[*task].bad > 0);
        missed.map(|(_, name)| name.clone()).collect()
    }

    fn conclude(&mut self, end: &End<'_>) -> Judgement {
        let totals = end.totals;
        let pick = |chosen: &[(usize, String)], all: &[Tally]| {
            Vec::from_iter(
                chosen.iter().filter_map(|(index, name)| Some((name.clone(), *all.get(*index)?))),
            )
        };
        let (tallies, what) = match &self.of {
            Of::Misses(tasks) => (pick(tasks, &totals.misses), "jobs missed their deadlines"),
            Of::Drops(channels) => {
                (pick(channels, &totals.drops), "inputs and outputs were dropped")
            }
            Of::Overruns => (
                vec![(String::new(), totals.overruns)],
                "instants were too late for the wall clock",
            ),
        };
        let counts = Vec::from_iter(tallies.iter().map(|(name, tally)| (name, tally.bad)));
        let total: u64 = counts.iter().map(|(_, count)| count).sum();
        let chances: u64 = tallies.iter().map(|(_, tally)| tally.all).sum();
        let found = format!("{total} of {chances} {what}");
        if total > self.most {
            let worst = match (&self.of, counts.iter().rev().max_by_key(|(_, count)| count)) {
                (Of::Misses(_) | Of::Drops(_), Some((name, count))) => {
                    format!("`{name}` has {count}")
                }
                _ => format!("the first is at {}", Readable(totals.overruns.first.unwrap_or(0))),
            };
            let first = tallies.iter().filter_map(|(_, tally)| tally.first).min();
            return Judgement::Failed(
                format!("{found}, and at most {} may; {worst}", self.most),
                first,
            );
        }
        end.short_of(Span { from: 0, to: None }).unwrap_or_else(|| match self.of {
            Of::Overruns if chances == 0 => {
                Judgement::Skipped("no instant was paced to the wall clock".into())
            }
            Of::Misses(_) if chances == 0 => {
                end.short_of_all().unwrap_or(Judgement::Failed("no job was released".into(), None))
            }
            _ => Judgement::Passed(found),
        })
    }
}
