//! The files of a run, all checked before any is changed.

use super::tracer::{column, select};
use crate::Simulation;
use std::path::{Path, PathBuf};
use tactus_abi::{Nanos, Readable};
use tactus_error::{Error, Result};
use tactus_kernel::{ItemId, Kernel};
use tactus_sandbox::Sandbox;
use tactus_trace::{OutputFile, Outputs, Stimulus, same_file};

pub(super) struct Files {
    pub inputs: Option<Inputs>,
    /// What the traces show.
    pub traced: Vec<ItemId>,
    pub outputs: Outputs,
    pub summary: Option<OutputFile>,
}

impl Files {
    pub fn prepare(simulation: &Simulation) -> Result<Self> {
        let settings = &simulation.settings;
        let sources = simulation.origins.iter().map(|origin| &origin.source);
        let mut used: Vec<&PathBuf> =
            sources.chain(&simulation.path).chain(&settings.input_file).collect();
        used.sort();
        used.dedup();
        for path in settings.output_files.iter().chain(&settings.summary_file) {
            if used.iter().any(|other| same_file(other, path)) {
                return Err(Error::input(format!("the run uses `{}` twice", path.display()))
                    .help("give each output a file of its own, which is no input"));
            }
            used.push(path);
        }
        Ok(Self {
            traced: select(simulation)?,
            outputs: Outputs::prepare(&settings.output_files)?,
            summary: settings.summary_file.as_deref().map(OutputFile::reserve).transpose()?,
            inputs: settings
                .input_file
                .as_ref()
                .map(|path| Inputs::open(path, simulation))
                .transpose()?,
        })
    }
}

/// A stimulus file, joined to the free inputs.
pub(super) struct Inputs {
    stimulus: Stimulus,
    path: PathBuf,
    items: Vec<ItemId>,
    /// The time of the next row.
    pub next: Option<Nanos>,
}

impl Inputs {
    fn open(path: &Path, simulation: &Simulation) -> Result<Self> {
        let design = simulation.kernel.design();
        let ports = design.instances().iter().flat_map(|instance| instance.ports());
        let items: Vec<_> = ports.map(|(id, _)| id).filter(|&id| design.is_free(id)).collect();
        let columns: Vec<_> = items.iter().map(|&id| column(simulation, id)).collect();
        let stimulus = Stimulus::open(path, &columns)?;
        Ok(Self { stimulus, path: path.into(), items, next: Some(0) })
    }

    /// Gives the kernel the rows up to `time`.
    #[inline(never)]
    pub fn apply(&mut self, time: Nanos, kernel: &mut Kernel<Sandbox>) -> Result<()> {
        if self.next.is_none_or(|next| next > time) {
            return Ok(());
        }
        let mut refused = None;
        self.stimulus.take(time, |index, value| {
            if let Err(problem) = kernel.input(self.items[index], value) {
                refused.get_or_insert(problem);
            }
        })?;
        // A last row that has no values still belongs to the run.
        let last = Some(self.stimulus.end_time()).filter(|&last| last > time);
        self.next = self.stimulus.next_time()?.or(last);
        refused.map_or(Ok(()), |problem| {
            let (path, time) = (self.path.display(), Readable(time));
            Err(Error::input(format!("the row of `{path}` at {time}: {problem}"))
                .help("send less, or raise `value_size` under [limits] if one value is too large"))
        })
    }
}
