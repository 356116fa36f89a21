//! Checks a sweep before any run, and works out its columns and what its results depend on.

use crate::grid::Grid;
use crate::inputs::Inputs;
use crate::journal::Place;
use crate::order::{Order, PROGRAM};
use crate::row::Table;
use crate::worker::traces_in;
use crate::{Sweep, values};
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, HashSet};
use tactus_abi::Readable;
use tactus_error::{Error, Result};
use tactus_files::same_file;
use tactus_runner::System;
use tactus_runner::batch::{Batch, Preview};

/// How many runs are tried in search of one that can be built.
const TRIES: usize = 64;

pub(crate) struct Plan {
    pub order: Order,
    pub grid: Grid,
    pub inputs: Inputs,
    /// An incomplete run is an error, by a flag or by the system file.
    pub is_strict: bool,
}

impl Plan {
    pub fn new(sweep: &Sweep, place: &Place, is_remote: bool) -> Result<Self> {
        if is_remote && sweep.output_folder.is_some() {
            return Err(Error::input("the workers of a cluster cannot write to --output-folder")
                .help("leave it out, and trace the runs that matter with `host run`"));
        }
        if let Some(file) = sweep.output_folder.as_ref().filter(|it| it.exists() && !it.is_dir()) {
            return Err(Error::input(format!("`{}` is not a folder", file.display()))
                .help("give --output-folder a folder, which need not exist yet"));
        }
        let mut sweep = sweep.clone();
        // The system's own stimulus must count as that on every machine, for `nominal`.
        let own = System::open(&sweep.file)?.settings.input_file;
        sweep.input_file.take_if(|path| own.is_some_and(|own| same_file(&own, path)));
        let system = sweep.open()?;
        sweep.seeds.get_or_insert(system.settings.seed.to_string());
        let grid = Grid::new(&sweep)?;
        let is_strict = sweep.strict || system.settings.checks.strict;
        let mut batch = Batch::new(system, None)?;
        let mut own = vec![place.results.clone(), place.journal.clone(), place.part.clone()];
        let traces = sweep.output_folder.iter().flat_map(|folder| traces_in(folder));
        own.iter().cloned().chain(traces).try_for_each(|path| batch.check_output(&path))?;
        own.extend(sweep.output_folder.iter().flat_map(|folder| folder.canonicalize()));

        let named = batch.inputs();
        let paths = Vec::from_iter(named.iter().map(|(_, path)| path.clone()));
        let inputs = Inputs::read(named, &own)?;
        let given = grid.axes.iter().flat_map(|axis| &axis.values);
        let signals = survey(&mut batch, &grid).map_err(|error| values::hint(error, given))?;
        if is_remote {
            inputs.check_cargo()?;
        }
        sweep.file = paths[0].clone();
        let order =
            Order { program: PROGRAM.into(), sweep, paths, signals, is_native: batch.is_native() };
        Ok(Self { order, grid, inputs, is_strict })
    }

    pub fn header(&self) -> String {
        Table { grid: &self.grid, signals: &self.order.signals }.header()
    }

    /// All that decides the results, under the names that a refusal uses. Journals keep it, so a
    /// new key must be absent at its default.
    pub fn fingerprint(&self) -> BTreeMap<String, String> {
        let (sweep, grid) = (&self.order.sweep, &self.grid);
        let mut all = BTreeMap::from_iter(self.inputs.digests());
        for axis in &grid.axes {
            all.insert(format!("--param {}", axis.name), digest(&axis.values));
        }
        for (name, value) in &sweep.start_values {
            all.insert(format!("--start-value {name}"), digest([value]));
        }
        let flags = [
            ("--seeds", Some(digest(grid.seeds.iter().map(u64::to_string)))),
            ("--model", sweep.model.clone()),
            ("--stop-time", sweep.stop_time.map(|time| Readable(time).to_string())),
            ("--trace", (!sweep.trace.is_empty()).then(|| digest(&sweep.trace))),
            ("--input-file", sweep.input_file.as_ref().map(|_| String::new())),
            ("--no-expect", sweep.no_expect.then(String::new)),
            (
                "--output-folder",
                sweep.output_folder.as_ref().map(|it| {
                    String::from_iter(it.iter().map(|part| format!("{}/", part.display())))
                }),
            ),
        ];
        all.extend(flags.into_iter().filter_map(|(flag, value)| Some((flag.into(), value?))));
        all
    }
}

/// Checks every name and value, and gives the signals that get columns.
fn survey(batch: &mut Batch, grid: &Grid) -> Result<Vec<String>> {
    let (run, mut preview) = any_run(batch, grid)?;
    let (base, seed) = grid.point(run);
    let mut signals = preview.signals()?;
    for (index, axis) in grid.axes.iter().enumerate() {
        let blame = |error: Error| error.within(format!("--param {}", axis.name));
        let mut with = |value| {
            let mut values = base.clone();
            values[index].1 = value;
            batch.preview(&values, seed)
        };
        if !preview.check_values(&axis.name, &axis.values).map_err(blame)? {
            axis.values.iter().try_for_each(|value| with(value).map(drop)).map_err(blame)?;
        }
        // A parameter may shape the ports, and then one of its ends has the most.
        for end in [axis.values.first(), axis.values.last()].into_iter().flatten() {
            if let Some(Ok(mut other)) = (end != base[index].1).then(|| with(end)) {
                signals.extend(
                    other.signals().map_err(|it| it.within(format!("with {}={end}", axis.name)))?,
                );
            }
        }
    }
    let mut seen = HashSet::new();
    signals.retain(|name| seen.insert(name.clone()));
    Ok(signals)
}

/// A model may refuse some combinations of good values, and those are rows like any failure.
fn any_run(batch: &mut Batch, grid: &Grid) -> Result<(usize, Preview)> {
    let (seeds, points) = (grid.seeds.len(), grid.len() / grid.seeds.len());
    let mut build = |point: usize| {
        let (values, seed) = grid.point(point * seeds + 1);
        batch.preview(&values, seed).map(|preview| (point * seeds + 1, preview))
    };
    // A prime stride visits the whole of a small grid, and is spread over every axis of a large one.
    let others = (1..points.min(TRIES)).map(|index| index * 2_654_435_761 % points);
    build(0).or_else(|error| others.into_iter().find_map(|point| build(point).ok()).ok_or(error))
}

fn digest(texts: impl IntoIterator<Item: AsRef<str>>) -> String {
    let add = |digest: Sha256, text: &str| digest.chain_update(text).chain_update([0]);
    format!(
        "{:x}",
        texts.into_iter().fold(Sha256::new(), |it, text| add(it, text.as_ref())).finalize()
    )
}
