//! The files of a run, all checked before any is changed.

use super::outside::Outside;
use super::results::ResultFiles;
use super::select;
use super::tracer::column;
use super::view::View;
use crate::Simulation;
use crate::evaluator::AnyEvaluator;
use crate::settings::files_written;
use std::path::{Path, PathBuf};
use tactus_abi::{Nanos, Readable, Role};
use tactus_channels::Bridge;
use tactus_error::{Error, Result};
use tactus_expect::Checker;
use tactus_files::{Cancel, OutputFile, same_file};
use tactus_kernel::{ItemId, Kernel};
use tactus_package::outputs;
use tactus_trace::{Outputs, ScheduleFiles, Stimulus};

pub(super) struct Files {
    pub inputs: Option<Inputs>,
    /// What the traces show.
    pub traced: Vec<ItemId>,
    pub outputs: Outputs,
    pub results: ResultFiles,
    pub outside: Option<Outside>,
    pub schedule: ScheduleFiles,
    pub view: Option<View>,
    pub checker: Option<Box<Checker>>,
}

impl Files {
    pub fn prepare(simulation: &mut Simulation, cancel: &Cancel) -> Result<Self> {
        let settings = &simulation.settings;
        let mut written: Vec<&PathBuf> = Vec::new();
        for path in files_written(settings, &simulation.channels) {
            let read = simulation.files_read.iter().map(PathBuf::as_path);
            outputs::check(path, outputs::Kind::Results, read)?;
            if written.iter().any(|other| same_file(other, path)) {
                return Err(Error::input(format!("the run uses `{}` twice", path.display()))
                    .help("give each output a file of its own"));
            }
            written.push(path);
        }
        let (jobs, trace) = (&settings.scheduling.jobs_file, &settings.scheduling.schedule_file);
        let reserve = |path: &Option<PathBuf>| {
            path.as_deref()
                .map(|path| Ok::<_, Error>(OutputFile::reserve(path)?.with_cancel(cancel)))
                .transpose()
        };
        // A recording holds the stimulus too.
        let stimulus = settings.input_file.as_ref().filter(|_| settings.replay_file.is_none());
        let inputs = stimulus.map(|path| Inputs::open(path, simulation)).transpose()?;
        // Only a try shows whether the privileges are there.
        drop(settings.setup.apply()?);
        let traced = select(simulation)?;
        let outputs = Outputs::prepare(&settings.output_files)?.with_cancel(cancel);
        let schedule = ScheduleFiles { jobs: reserve(jobs)?, trace: reserve(trace)? };
        let results = ResultFiles {
            junit: reserve(&settings.checks.junit_file)?,
            summary: reserve(&settings.summary_file)?,
            report: reserve(&settings.report_file)?,
        };
        let outside = Outside::prepare(simulation, inputs.as_ref())?;
        let checker = super::checks::prepare(simulation, &traced)?;
        let view = View::prepare(simulation, &traced, checker.as_deref());
        Ok(Self { inputs, traced, outputs, results, outside, schedule, view, checker })
    }
}

/// The inputs that a stimulus has a column for.
#[derive(Default)]
pub(crate) struct Stimulated {
    pub inputs: Vec<ItemId>,
    /// Those that get a value at time 0, in place of their start value.
    pub at_start: Vec<ItemId>,
    /// What is doubtful in its rows.
    pub warnings: Vec<String>,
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
        let design = simulation.engine.kernel.design();
        let ports = design.instances().iter().flat_map(|instance| instance.ports());
        let items: Vec<_> = ports.map(|(id, _)| id).filter(|&id| design.is_free(id)).collect();
        let columns: Vec<_> = items.iter().map(|&id| column(simulation, id)).collect();
        let ranges = Vec::from_iter(items.iter().map(|&id| simulation.engine.range(id)));
        let why_not = |name: &str| {
            let Ok(id) = simulation.engine.names.find(design, name) else {
                let found = simulation.engine.parameter(name);
                return found.map(|_| "it is a parameter, which `--start-value` sets".into());
            };
            match design.item(id).role {
                Role::Input => Some(format!("`{}` drives it", design.name(design.partner(id)?))),
                Role::Output => Some("it is an output".into()),
                Role::InOut | Role::Private => None,
            }
        };
        let stimulus = Stimulus::open_explaining(path, &columns, &ranges, &why_not)?;
        Ok(Self { stimulus, path: path.into(), items, next: Some(0), next_values: None })
    }

    /// The inputs that the file has a column for.
    pub fn driven(&self) -> Vec<ItemId> {
        self.stimulus.columns().iter().map(|&index| self.items[index]).collect()
    }

    pub fn survey(mut self) -> Result<Stimulated> {
        let mut at_start = Vec::new();
        self.stimulus.take(0, |index, _| at_start.push(self.items[index]))?;
        Ok(Stimulated {
            inputs: self.driven(),
            at_start,
            warnings: self.stimulus.warnings().to_vec(),
        })
    }

    /// What is doubtful in the rows. A first value that comes after `stop` is, since that happens
    /// when milliseconds are taken for seconds.
    pub fn warnings(&mut self, stop: Option<Nanos>) -> Result<Vec<String>> {
        let times = self.stimulus.next_time()?.zip(stop).filter(|(first, stop)| first > stop);
        let unused = times.map(|(first, stop)| {
            format!(
                "the stimulus has no effect: its first value is at {}, and the run stops at {}; \
                 if its times are not seconds, name their unit, like `time [ms]`",
                Readable(first),
                Readable(stop)
            )
        });
        Ok(self.stimulus.warnings().iter().cloned().chain(unused).collect())
    }

    /// Gives the kernel the rows up to `time`.
    #[inline(never)]
    pub fn apply(
        &mut self,
        time: Nanos,
        kernel: &mut Kernel<AnyEvaluator>,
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
