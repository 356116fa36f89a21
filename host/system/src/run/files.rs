//! The files of a run, all checked before any is changed.

use super::outside::Outside;
use super::tracer::{column, select};
use super::view::View;
use crate::checks::Checker;
use crate::runner::Runner;
use crate::{Simulation, outputs};
use std::path::{Path, PathBuf};
use tactus_abi::{Nanos, Readable, Role};
use tactus_channels::Bridge;
use tactus_error::{Error, Result};
use tactus_kernel::{ItemId, Kernel};
use tactus_trace::{OutputFile, Outputs, ScheduleFiles, Stimulus, same_file};

pub(super) struct Files {
    pub inputs: Option<Inputs>,
    /// What the traces show.
    pub traced: Vec<ItemId>,
    pub outputs: Outputs,
    pub summary: Option<OutputFile>,
    pub outside: Option<Outside>,
    pub schedule: ScheduleFiles,
    pub view: Option<View>,
    pub checker: Option<Box<Checker>>,
}

impl Files {
    pub fn prepare(simulation: &mut Simulation) -> Result<Self> {
        let settings = &simulation.settings;
        let mut written: Vec<&PathBuf> = Vec::new();
        for path in outputs::written(settings, &simulation.channels) {
            let read = simulation.files_read.iter().map(PathBuf::as_path);
            outputs::check(path, outputs::Kind::Results, read)?;
            if written.iter().any(|other| same_file(other, path)) {
                return Err(Error::input(format!("the run uses `{}` twice", path.display()))
                    .help("give each output a file of its own"));
            }
            written.push(path);
        }
        let (jobs, trace) = (&settings.scheduling.jobs_file, &settings.scheduling.schedule_file);
        let reserve = |path: &Option<PathBuf>| path.as_deref().map(OutputFile::reserve).transpose();
        // A recording holds the stimulus too.
        let stimulus = settings.input_file.as_ref().filter(|_| settings.replay_file.is_none());
        let inputs = stimulus.map(|path| Inputs::open(path, simulation)).transpose()?;
        // Only a try shows whether the privileges are there.
        drop(settings.setup.apply()?);
        let traced = select(simulation)?;
        Ok(Self {
            outputs: Outputs::prepare(&settings.output_files)?,
            summary: reserve(&settings.summary_file)?,
            schedule: ScheduleFiles { jobs: reserve(jobs)?, trace: reserve(trace)? },
            outside: Outside::prepare(simulation, inputs.as_ref())?,
            view: View::prepare(simulation, &traced)?,
            checker: Checker::prepare(simulation, &traced)?,
            inputs,
            traced,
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
    /// That of the next row that has a value.
    pub next_values: Option<Nanos>,
}

impl Inputs {
    fn open(path: &Path, simulation: &Simulation) -> Result<Self> {
        let design = simulation.kernel.design();
        let ports = design.instances().iter().flat_map(|instance| instance.ports());
        let items: Vec<_> = ports.map(|(id, _)| id).filter(|&id| design.is_free(id)).collect();
        let columns: Vec<_> = items.iter().map(|&id| column(simulation, id)).collect();
        let why_not = |name: &str| {
            let id = simulation.names.find(design, name).ok()?;
            match design.item(id).role {
                Role::Input => Some(format!("`{}` drives it", design.name(design.partner(id)?))),
                Role::Output => Some("it is an output".into()),
                Role::InOut | Role::Private => None,
            }
        };
        let stimulus = Stimulus::open_explaining(path, &columns, &why_not)?;
        Ok(Self { stimulus, path: path.into(), items, next: Some(0), next_values: None })
    }

    /// The inputs that the file has a column for.
    pub fn driven(&self) -> Vec<ItemId> {
        self.stimulus.columns().iter().map(|&index| self.items[index]).collect()
    }

    /// Gives the kernel the rows up to `time`.
    #[inline(never)]
    pub fn apply(
        &mut self,
        time: Nanos,
        kernel: &mut Kernel<Runner>,
        mut bridge: Option<&mut Bridge>,
    ) -> Result<()> {
        if self.next.is_none_or(|next| next > time) {
            return Ok(());
        }
        let mut refused = None;
        self.stimulus.take(time, |index, value| {
            let given = match &mut bridge {
                Some(bridge) => bridge.input(kernel, self.items[index], value),
                None => kernel.input(self.items[index], value),
            };
            if let Err(problem) = given {
                refused.get_or_insert(problem);
            }
        })?;
        // A last row that has no values still belongs to the run.
        let last = Some(self.stimulus.end_time()).filter(|&last| last > time);
        self.next_values = self.stimulus.next_time()?;
        self.next = self.next_values.or(last);
        refused.map_or(Ok(()), |problem| {
            let (path, time) = (self.path.display(), Readable(time));
            Err(Error::input(format!("the row of `{path}` at {time}: {problem}"))
                .help("send less, or raise `value_size` under [limits] if one value is too large"))
        })
    }
}
