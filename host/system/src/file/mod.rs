//! Reads a system file.

mod board;
mod channel;
mod expect;
mod sandbox;
mod syntax;
mod table;

pub(crate) use table::{Entry, Table, unknown_key};

use crate::given::Source;
use crate::{ModelSpec, Settings, System, tasks};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::{ClockSpec, Data, FromText, Problem, parse_time, problem};
use tactus_error::{Error, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The newest version of the format, and that of a file that states none.
const VERSION: u32 = 1;

const MAX_SIZE: u64 = 16 << 20;

const TABLES: &[&str] = &[
    "version", "run", "limits", "model", "clock", "channel", "subset", "cpu", "resource",
    "connect", "expect",
];

const RUN: &[&str] = &[
    "stop_time",
    "speed",
    "sync_interval",
    "spin",
    "on_late",
    "tolerance",
    "lead",
    "output_window",
    "priority",
    "pin_cpu",
    "lock_memory",
    "seed",
    "input_file",
    "output_file",
    "output_interval",
    "trace",
    "log_level",
    "jobs_file",
    "schedule_file",
    "report_file",
    "junit_file",
    "overrun",
    "on_miss",
    "ideal",
];

const MODEL: &[&str] =
    &["source", "model", "params", "start", "isolate", "folders", "cpu", "core", "task"];

pub(crate) fn read(path: &Path) -> Result<System> {
    read_with(path, devices)
}

/// Channels are read by the caller's function, so that an exported FMU links no device code.
pub(crate) fn read_with(
    path: &Path,
    read_devices: impl FnOnce(&Table<'_>, &Path, &mut System) -> Result<()>,
) -> Result<System> {
    let text = tactus_files::read_text(path, MAX_SIZE)?;
    let source = Arc::new(Source { path: path.into(), text });
    let document =
        DeTable::parse(&source.text).map_err(|cause| syntax::explain(&source, &cause))?;
    let document = Spanned::new(document.span(), DeValue::Table(document.into_inner()));
    let root = Entry::root(&source, &document);
    check_version(&root)?;
    let root = root.table(TABLES)?;

    let mut system = System { path: Some(path.into()), ..System::default() };
    if let Some(table) = root.get("run") {
        run(&table.table(RUN)?, &mut system.settings)?;
        system.named_files.extend(system.settings.input_file.clone());
    }
    if let Some(table) = root.get("limits") {
        sandbox::limits(table, &mut system.limits)?;
    }
    for entry in named(&root, "model")? {
        system.models.push(model(&entry)?);
    }
    for entry in named(&root, "clock")? {
        system.clocks.push((entry.key.clone(), clock(&entry)?));
    }
    system.platform = tasks::read(&root)?;
    read_devices(&root, path, &mut system)?;
    for entry in named(&root, "subset")? {
        system.subsets.push(channel::subset(&entry)?);
    }
    for entry in root.get("connect").map_or(Ok(Vec::new()), Entry::flattened)? {
        for driver in entry.list() {
            system.connections.push((entry.key.clone(), driver.given()?));
        }
    }
    expect::read(&root, &mut system)?;
    if system.models.is_empty() && system.channels.is_empty() && system.boards.is_empty() {
        return Err(Error::input(format!("`{}` has no models", path.display()))
            .help("add a table such as\n[model.count]\nsource = \"counter.wasm\""));
    }
    Ok(system)
}

fn devices(root: &Table<'_>, path: &Path, system: &mut System) -> Result<()> {
    for entry in named(root, "channel")? {
        let folder = path.parent().unwrap_or(Path::new(""));
        match board::is_board(&entry)? {
            true => system.boards.push(board::board(&entry, folder)?),
            false => system.channels.push(channel::channel(&entry, folder)?),
        }
        system.devices.push((entry.key.text.clone(), sandbox::device(&entry)?));
        // Each kind of device has keys of its own, so any value that names a file counts.
        let values = entry.partition(&["kind", "pcap"])?.1;
        let paths = values.iter().flat_map(Entry::list).filter_map(|value| value.path().ok());
        system.named_files.extend(paths.filter(|path| path.is_file()));
    }
    Ok(())
}

/// This comes first, because a newer file may have keys that are unknown here.
fn check_version(root: &Entry<'_>) -> Result<()> {
    let entries = root.entries()?;
    let version = entries.iter().find(|entry| entry.key.text.eq_ignore_ascii_case("version"));
    version.into_iter().try_for_each(|entry| {
        entry.parse(|text| match value::<u32>(text)? {
            0 => Err(Problem::new("the first version is 1", "give that, or leave the line out")),
            1..=VERSION => Ok(()),
            newer => Err(problem!(
                "the file has version {newer}, and this host reads up to {VERSION}",
                "update Tactus"
            )),
        })
    })
}

/// The tables `[kind.NAME]`.
pub(crate) fn named<'a>(root: &Table<'a>, kind: &str) -> Result<Vec<Entry<'a>>> {
    let help = format!("give each {kind} a table with its name: [{kind}.NAME]");
    let entries = root.entries(kind).map_err(|error| error.help(&help))?;
    match entries.iter().find(|entry| !entry.is_table()) {
        Some(stray) => Err(stray.key.error(format!("this {kind} has no name")).help(help)),
        None => Ok(entries),
    }
}

pub(crate) fn value<T: Data>(text: &str) -> Result<T, Problem> {
    T::TYPE.read(text, "").map(|value| T::from_value(value.as_ref()))
}

fn positive<T: Data + Default + PartialEq>(text: &str) -> Result<T, Problem> {
    let number = Some(value(text)?).filter(|number| *number != T::default());
    number.ok_or_else(|| Problem::new("it cannot be 0", "give more, or leave the line out"))
}

fn run(table: &Table<'_>, settings: &mut Settings) -> Result<()> {
    settings.stop_time = table.parse("stop_time", value)?;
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
    table.set("seed", &mut settings.seed, value)?;
    settings.input_file = table.get("input_file").map(Entry::path).transpose()?;
    settings.output_files =
        table.list("output_file").iter().map(Entry::path).collect::<Result<_>>()?;
    settings.report_file = table.get("report_file").map(Entry::path).transpose()?;
    settings.checks.junit_file = table.get("junit_file").map(Entry::path).transpose()?;
    settings.output_interval = table.parse("output_interval", FromText::from_text)?;
    for pattern in table.list("trace") {
        settings.trace.push(pattern.given()?.text);
    }
    tasks::read_run(table, &mut settings.scheduling)?;
    table.set("log_level", &mut settings.log_level, crate::settings::level)
}

fn model(entry: &Entry<'_>) -> Result<ModelSpec> {
    let table = entry.table(MODEL)?;
    let source = table.require("source", "\"counter.wasm\"")?;
    let mut spec = ModelSpec::new(entry.key.clone(), source.path()?, source.given()?);
    spec.model = table.get("model").map(Entry::given).transpose()?;
    for settings in ["params", "start"].into_iter().filter_map(|key| table.get(key)) {
        for setting in settings.flattened()? {
            spec.values.push((setting.key.clone(), setting.given()?));
        }
    }
    table.set("isolate", &mut spec.isolate, value)?;
    spec.folders = sandbox::folders(&table)?;
    spec.mapping = tasks::read_model(&table)?;
    Ok(spec)
}

fn duty(text: &str) -> Result<f64, Problem> {
    value(text).ok().filter(|duty| 0.0 < *duty && *duty < 1.0).ok_or_else(|| {
        problem!("`{text}` is not a part of the period", "give a duty between 0 and 1, like 0.5")
    })
}

fn clock(entry: &Entry<'_>) -> Result<ClockSpec> {
    let table = entry.table(&["period", "offset", "duty"])?;
    Ok(ClockSpec {
        period: table.require("period", "\"1ms\"")?.parse(FromText::from_text)?,
        offset: table.parse("offset", parse_time)?.unwrap_or(0),
        duty: table.parse("duty", duty)?.unwrap_or(0.5),
    })
}
