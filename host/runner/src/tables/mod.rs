//! Reads the tables of a system file that only a run understands: channels, and most of `[run]`.

mod board;
mod channel;

use crate::settings::Stated;
use crate::{Settings, System};
use std::path::Path;
use std::time::Duration;
use tactus_abi::{FromText, parse_time};
use tactus_error::Result;
use tactus_spec::values::{positive, value};
use tactus_spec::{Description, Field, RunSpec};

pub(crate) fn read(path: &Path) -> Result<System> {
    let mut description = Description::read(path)?;
    let mut system = System {
        settings: settings(&description.run)?,
        limits: description.limits,
        ..System::default()
    };
    let settings = &mut system.settings;
    settings.checks.expectations = std::mem::take(&mut description.expectations);
    settings.checks.stated = Some(Stated::new(settings));
    system.named_files.extend(settings.checks.references().chain(settings.input_file.clone()));
    for field in &description.channels {
        match board::is_board(field)? {
            true => system.boards.push(board::board(field)?),
            false => system.channels.push(channel::channel(field)?),
        }
        // Each kind of device has keys of its own, so any value that names a file counts.
        let values = field.partition(&["kind", "pcap"])?.1;
        let paths = values.iter().flat_map(Field::list).filter_map(|value| value.path().ok());
        system.named_files.extend(paths.filter(|path| path.is_file()));
    }
    Ok(System { description, ..system })
}

/// The keys that say which device a channel opens and what may be done with it, as they are written.
pub(crate) fn device_keys(channel: &Field) -> Result<String> {
    let timing = channel::SHARED.iter().copied().filter(|key| !matches!(*key, "kind" | "pcap"));
    let others = Vec::from_iter(timing.chain(["timeout", "to_board", "from_board"]));
    Ok(Vec::from_iter(channel.partition(&others)?.1.iter().map(Field::show)).join(", "))
}

fn settings(run: &RunSpec) -> Result<Settings> {
    let RunSpec { stop_time, seed, log_level, overrun, on_miss, ideal, others: ref table } = *run;
    let mut settings = Settings { stop_time, seed, log_level, ..Settings::default() };
    let scheduling = &mut settings.scheduling;
    (scheduling.overrun, scheduling.on_miss, scheduling.ideal) = (overrun, on_miss, ideal);
    scheduling.jobs_file = table.path("jobs_file")?;
    scheduling.schedule_file = table.path("schedule_file")?;
    table.set("speed", &mut settings.pacing.speed, FromText::from_text)?;
    let interval = table.parse("sync_interval", positive::<Duration>)?;
    settings.pacing.sync_interval = interval.map(tactus_abi::nanos);
    table.set("spin", &mut settings.pacing.spin, FromText::from_text)?;
    table.set("on_late", &mut settings.pacing.on_late, FromText::from_text)?;
    table.set("tolerance", &mut settings.pacing.tolerance, parse_time)?;
    table.set("lead", &mut settings.lead, value)?;
    settings.output_window = table.parse("output_window", value)?;
    settings.setup.priority = table.parse("priority", value)?;
    settings.setup.cpu = table.parse("pin_cpu", value::<u32>)?.map(|cpu| cpu as usize);
    table.set("lock_memory", &mut settings.setup.lock_memory, value)?;
    settings.input_file = table.path("input_file")?;
    settings.output_files =
        table.list("output_file").iter().map(Field::path).collect::<Result<_>>()?;
    settings.report_file = table.path("report_file")?;
    settings.checks.junit_file = table.path("junit_file")?;
    table.set("strict", &mut settings.checks.strict, value)?;
    table.set("early_stop", &mut settings.checks.early_stop, value)?;
    table.set("signals_only", &mut settings.signals_only, value)?;
    settings.output_interval = table.parse("output_interval", FromText::from_text)?;
    for pattern in table.list("trace") {
        settings.trace.push(pattern.text()?.text);
    }
    Ok(settings)
}
