//! Warns of processors that cannot bear their load, and of tasks that will never run.

use crate::factory::Purpose;
use crate::{Simulation, System};
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Problem};
use tactus_kernel::{Design, ExpectedLoad, Overrun, Processor};

/// A trial ends when each periodic task has had this many releases, or after this much wall time.
const TRIAL_JOBS: u64 = 100;
const TRIAL_TIME: Duration = Duration::from_secs(2);

/// Sums of exact shares can come out a little above 1.
const FULL: f64 = 1.0 + 1e-12;

impl System {
    /// What is allowed but probably not meant, such as a load above 100%. `simulation` is this
    /// system, built.
    ///
    /// Where a task states no execution time, it is measured in a short trial with no input.
    pub fn warnings(&self, simulation: &Simulation) -> Vec<String> {
        let design = simulation.engine.kernel.design();
        let measured = self.measure(design);
        let design = measured.as_ref().unwrap_or(design);
        let mut warnings = [simulation.engine.warnings(), &simulation.stimulated.warnings].concat();
        for queue in design.expected_loads() {
            warnings.extend(overload(design, &queue, simulation.engine.kernel.design()));
        }
        for (index, cpu) in design.processors().iter().enumerate() {
            if design.tasks().iter().all(|task| task.settings.processor != Some(index)) {
                let name = &cpu.name;
                warnings.push(format!("no task runs on `{name}`; give a model `cpu = \"{name}\"`"));
            }
        }
        for (id, task) in design.tasks().iter().enumerate() {
            if task.settings.spec.period.is_none() && !task.triggered && !task.is_chained() {
                let name = design.task_name(id);
                warnings.push(format!("nothing releases `{name}`; give it a `period` or `after`"));
            }
        }
        warnings
    }

    /// The instances with a task on none of the declared processors, if any is declared.
    pub(crate) fn off_the_processors<'a>(&self, design: &'a Design) -> Vec<&'a str> {
        let declared = self.description.cpus.len();
        let tasks = design.tasks().iter().filter(|_| declared > 0);
        let apart = tasks.filter(|task| task.settings.processor.is_none_or(|cpu| cpu >= declared));
        let mut names: Vec<_> = apart.map(|it| &*design.instances()[it.instance].name).collect();
        names.dedup();
        names
    }

    /// The design with the mean execution times of a trial, if a task lacked one.
    fn measure(&self, design: &Design) -> Option<Design> {
        let tasks = design.tasks().iter();
        let mut has_rate = tasks.filter(|it| it.settings.spec.period.is_some() || it.is_chained());
        has_rate.find(|task| task.settings.spec.execution.is_none())?;
        let specs = design.tasks().iter().map(|task| &task.settings.spec);
        let ends =
            specs.filter_map(|it| Some(it.period?.times(TRIAL_JOBS).saturating_add(it.offset)));
        let end: Nanos = ends.max()?;

        let kernel = &mut self.build_for(Purpose::Trial).ok()?.engine.kernel;
        let began = Instant::now();
        while let Some(time) = kernel.next_time().filter(|&time| time <= end) {
            // A model may well fail without its input. What it did until then still counts.
            if kernel.run_instant(time, &mut ()).is_err() || began.elapsed() > TRIAL_TIME {
                break;
            }
        }
        let mut design = design.clone();
        for (id, found) in kernel.schedule_report(end).tasks.iter().enumerate() {
            let mut settings = design.tasks()[id].settings.clone();
            let time = if found.finished > 0 { found.execution.mean() } else { found.busy };
            settings.spec.execution.get_or_insert(time);
            design.set_task(id, settings).ok()?;
        }
        Some(design)
    }
}

/// Gives each task a processor of its own, so that none starves in a trial.
pub(crate) fn separate(design: &mut Design) -> Result<(), Problem> {
    for id in 0..design.tasks().len() {
        let mut settings = design.tasks()[id].settings.clone();
        settings.processor = Some(design.add_processor(Processor::new(""))?);
        (settings.core, settings.overrun, settings.fail_on_miss) = (None, Overrun::Queue, false);
        design.set_task(id, settings)?;
    }
    Ok(())
}

/// `design` has an execution time for each task, from `stated` or else from a trial.
fn overload(design: &Design, queue: &ExpectedLoad, stated: &Design) -> Option<String> {
    let known = queue.tasks.iter().filter_map(|&(id, load)| Some((id, load?)));
    let (id, most) = known.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (task, share, cpu) = (design.task_name(id), percent(most), &queue.processor);
    let is_stated = |&(id, _): &(usize, _)| stated.tasks()[id].settings.spec.execution.is_some();
    let source = match queue.tasks.iter().filter(|task| is_stated(task)).count() {
        0 => " in a short trial",
        all if all == queue.tasks.len() => " by the times that `execution` states",
        _ => " by the times that `execution` states and a short trial of the other tasks",
    };
    let hint = match queue.tasks.iter().any(is_stated) {
        true => {
            "; `execution` is only an estimate for this check, and does not change how long a job takes"
        }
        false => "",
    };
    if queue.load() > FULL {
        let core = queue.core.map(|core| format!("core {core} of ")).unwrap_or_default();
        Some(format!(
            "the load of {core}`{cpu}` is {}{source}, above 100%, so deadlines will be missed; \
             `{task}` takes the most, {share} of a core{hint}",
            percent(queue.load())
        ))
    } else {
        (most > FULL).then(|| {
            format!(
                "the load of `{task}` is {share}{source}, and a task has one core at a time{hint}"
            )
        })
    }
}

/// Never 100% for what is more.
fn percent(load: f64) -> String {
    let tenths = (load * 1000.0).round().max(if load > FULL { 1001.0 } else { 0.0 });
    format!("{}%", tenths / 10.0)
}
