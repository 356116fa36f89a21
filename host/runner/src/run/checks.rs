//! Tells the checks of expectations what they must know of a run.

use crate::settings::Stated;
use crate::{Simulation, Summary};
use tactus_abi::nanos;
use tactus_error::Result;
use tactus_expect::{Checker, Conditions, Tally, Totals};
use tactus_kernel::ItemId;

/// Finds the signals and reads the references. A run with nothing to check gets no checker.
pub(super) fn prepare(
    simulation: &mut Simulation,
    traced: &[ItemId],
) -> Result<Option<Box<Checker>>> {
    let Simulation { engine, settings, channels, .. } = simulation;
    let checks = &settings.checks;
    let is_listed = !checks.skip || checks.junit_file.is_some();
    let expectations = if is_listed { &checks.expectations[..] } else { &[] };
    if expectations.is_empty() && !checks.measure {
        return Ok(None);
    }
    let stated = checks.stated.clone().unwrap_or_else(|| Stated::new(settings));
    let conditions = Conditions {
        skip: checks.skip,
        is_nominal: stated.is_kept_by(settings) && !engine.has_other_values,
        is_replay: settings.replay_file.is_some(),
        stated_stop_time: stated.stop_time,
        stop_time: settings.stop_time.map(nanos),
        channels: channels.iter().map(|spec| spec.name.text.clone()).collect(),
    };
    let measured = if checks.measure { traced } else { &[] };
    Ok(Some(Box::new(Checker::new(engine, expectations, &conditions, measured)?)))
}

pub(super) fn totals(summary: &Summary, is_broken_off: bool) -> Totals {
    let misses = summary.schedule.tasks.iter().map(|(_, _, task)| Tally {
        bad: task.misses,
        all: task.released,
        first: task.first_miss,
    });
    let drops = summary.channels.channels.iter().map(|channel| {
        let bad = channel.dropped();
        Tally { bad, all: channel.received + channel.sent + bad, first: None }
    });
    Totals {
        ending: summary.ending,
        is_broken_off,
        time: nanos(summary.simulated_time),
        misses: misses.collect(),
        drops: drops.collect(),
        overruns: Tally {
            bad: summary.timing.overruns,
            all: summary.timing.deadlines,
            first: summary.timing.first_overrun,
        },
    }
}
