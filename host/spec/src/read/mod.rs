//! Reads a system file.

mod expect;
mod limits;
mod model;

use crate::tasks::{CPU, RESOURCE};
use crate::values::{level, overrun, value};
use crate::{Description, Field, RunSpec, SubsetSpec, Table};
use std::path::Path;
use tactus_abi::{ClockSpec, FromText, Problem, parse_time, problem};
use tactus_error::{Error, Result};

/// The newest version of the format, and that of a file that states none.
pub(crate) const VERSION: u32 = 1;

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
    "strict",
    "early_stop",
    "signals_only",
    "overrun",
    "on_miss",
    "ideal",
];

impl Description {
    /// Reads a system file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_toml(path, tactus_files::read_text(path, MAX_SIZE)?)
    }

    /// Reads the text of a system file. `path` names it in errors, and its paths are relative to it.
    pub fn from_toml(path: &Path, text: impl Into<String>) -> Result<Self> {
        let root = Field::parse_document(path, text.into())?;
        check_version(&root)?;
        let root = root.table(TABLES)?;

        let mut description = Self { path: Some(path.into()), ..Self::default() };
        if let Some(table) = root.get("run") {
            description.run = run(table.table(RUN)?)?;
        }
        if let Some(table) = root.get("limits") {
            limits::read(table, &mut description.limits)?;
        }
        *description.models_mut() =
            named(&root, "model")?.iter().map(model::model).collect::<Result<_>>()?;
        for field in named(&root, "clock")? {
            description.clocks.push((field.key.clone(), clock(field)?));
        }
        description.cpus = model::tables(&root, "cpu", CPU)?;
        description.resources = model::tables(&root, "resource", RESOURCE)?;
        description.channels = named(&root, "channel")?.to_vec();
        description.subsets = named(&root, "subset")?.iter().map(subset).collect::<Result<_>>()?;
        for field in root.get("connect").map_or(Ok(Vec::new()), Field::flattened)? {
            field.into_settings(|input, driver| description.connect(input, driver))?;
        }
        description.expectations = expect::read(&root)?;
        if description.models.is_empty() && description.channels.is_empty() {
            return Err(Error::input(format!("`{}` has no models", path.display()))
                .help("add a table such as\n[model.count]\nsource = \"counter.wasm\""));
        }
        Ok(description)
    }
}

/// This comes first, because a newer file may have keys that are unknown here.
fn check_version(root: &Field) -> Result<()> {
    let fields = root.fields()?;
    let Some(version) = fields.iter().find(|field| field.key.text.eq_ignore_ascii_case("version"))
    else {
        return Ok(());
    };
    version.parse(|text| match value::<u32>(text)? {
        0 => Err(Problem::new("the first version is 1", "give that, or leave the line out")),
        1..=VERSION => Ok(()),
        newer => Err(problem!(
            "the file has version {newer}, and this host reads up to {VERSION}",
            "update Tactus"
        )),
    })
}

/// The tables `[kind.NAME]`.
fn named<'a>(root: &'a Table, kind: &str) -> Result<&'a [Field]> {
    let help = format!("give each {kind} a table with its name: [{kind}.NAME]");
    let fields =
        root.get(kind).map_or(Ok(&[][..]), Field::inner).map_err(|error| error.help(&help))?;
    match fields.iter().find(|field| !field.is_table()) {
        Some(stray) => Err(stray.key.error(format!("this {kind} has no name")).help(help)),
        None => Ok(fields),
    }
}

fn run(table: Table) -> Result<RunSpec> {
    let mut run = RunSpec { stop_time: table.parse("stop_time", value)?, ..RunSpec::default() };
    table.set("seed", &mut run.seed, value)?;
    table.set("log_level", &mut run.log_level, level)?;
    table.set("overrun", &mut run.overrun, overrun)?;
    table.set("on_miss", &mut run.on_miss, FromText::from_text)?;
    table.set("ideal", &mut run.ideal, value)?;
    run.others = table.without(&["stop_time", "seed", "log_level", "overrun", "on_miss", "ideal"]);
    Ok(run)
}

fn subset(field: &Field) -> Result<SubsetSpec> {
    let table = field.table(&["channels", "window"])?;
    let channels = table.require("channels", "[\"a\", \"b\"]")?.list();
    Ok(SubsetSpec {
        name: field.key.clone(),
        channels: channels.iter().map(Field::text).collect::<Result<_>>()?,
        window: table.require("window", "\"10us\"")?.parse(parse_time)?,
    })
}

fn duty(text: &str) -> Result<f64, Problem> {
    value(text).ok().filter(|duty| 0.0 < *duty && *duty < 1.0).ok_or_else(|| {
        problem!("`{text}` is not a part of the period", "give a duty between 0 and 1, like 0.5")
    })
}

fn clock(field: &Field) -> Result<ClockSpec> {
    let table = field.table(&["period", "offset", "duty"])?;
    Ok(ClockSpec {
        period: table.require("period", "\"1ms\"")?.parse(FromText::from_text)?,
        offset: table.parse("offset", parse_time)?.unwrap_or(0),
        duty: table.parse("duty", duty)?.unwrap_or(0.5),
    })
}
