//! Every combination of the parameters' values and the seeds, in order.

use crate::{Sweep, values};
use tactus_abi::Type;
use tactus_error::{Error, Result};

/// The most runs in a sweep.
pub(crate) const MAX_RUNS: usize = 1_000_000;

/// Runs are numbered from 1. The seed changes fastest, and the first parameter slowest.
pub(crate) struct Grid {
    pub axes: Vec<Axis>,
    pub seeds: Vec<u64>,
}

pub(crate) struct Axis {
    pub name: String,
    pub values: Vec<String>,
}

/// The names and values of one run.
pub(crate) type Values<'a> = Vec<(&'a str, &'a str)>;

impl Grid {
    pub fn new(sweep: &Sweep) -> Result<Self> {
        let seeds = values::expand(sweep.seeds.as_deref().unwrap_or("0")).and_then(|texts| {
            let seed = |text: &String| Type::Unsigned(64).parse(text).map(|it| it.as_ref().word());
            let seeds = texts.iter().map(seed).collect::<Result<_, _>>();
            seeds.map_err(|problem| values::hint(Error::input(problem), &texts))
        });
        let mut grid = Self { axes: Vec::new(), seeds: seeds.map_err(|it| it.within("--seeds"))? };
        for (name, text) in &sweep.parameters {
            let is_same = |other: &String| other.to_lowercase() == name.to_lowercase();
            if sweep.start_values.iter().any(|(other, _)| is_same(other)) {
                return Err(Error::input(format!("`{name}` has both --param and --start-value"))
                    .help("keep --param to vary it, or --start-value to fix it"));
            }
            if grid.axes.iter().any(|axis| is_same(&axis.name)) {
                return Err(Error::input(format!("`{name}` is given twice"))
                    .help(format!("put all its values in one flag: `--param {name}=1,2,3`")));
            }
            let values = values::expand(text).map_err(|it| it.within(format!("--param {name}")))?;
            grid.axes.push(Axis { name: name.clone(), values });
            if grid.len() > MAX_RUNS {
                return Err(too_many(format!("with `{name}` the grid has {} runs", grid.len())));
            }
        }
        Ok(grid)
    }

    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product::<usize>() * self.seeds.len()
    }

    /// The values and the seed of a run.
    pub fn point(&self, run: usize) -> (Values<'_>, u64) {
        let (index, mut stride) = (run - 1, self.len());
        let values = self.axes.iter().map(|Axis { name, values }| {
            stride /= values.len();
            (&**name, &*values[index / stride % values.len()])
        });
        (values.collect(), self.seeds[index % self.seeds.len()])
    }

    /// Like "run 7 (gain=2, seed 1)".
    pub fn describe(&self, run: usize) -> String {
        let (values, seed) = self.point(run);
        let values =
            String::from_iter(values.iter().map(|(name, value)| format!("{name}={value}, ")));
        format!("run {run} ({values}seed {seed})")
    }
}

pub(crate) fn too_many(cause: String) -> Error {
    Error::input(format!("{cause}, and the limit for a sweep is {MAX_RUNS} runs"))
        .help("take larger steps, or split it into several sweeps")
}
