//! Which cores each task may run on, and the load that this is expected to give.

use super::Processor;
use crate::Design;

/// The load that the declared execution times put on cores that share a ready queue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExpectedLoad {
    /// The processor's name, which for a default processor is its instance's.
    pub processor: String,
    /// The index of the processor, unless it is a default one.
    pub index: Option<usize>,
    /// The core, if the processor is partitioned.
    pub core: Option<u32>,
    /// How many cores bear the load.
    pub cores: u32,
    /// Each task there, and the part of one core that it needs if its rate and time are known.
    pub tasks: Vec<(usize, Option<f64>)>,
}

impl ExpectedLoad {
    /// The known part of the load, where 1 fills every core.
    pub fn load(&self) -> f64 {
        let known = self.tasks.iter().filter_map(|(_, load)| *load);
        known.fold(0.0, |sum, load| sum + load) / f64::from(self.cores)
    }
}

impl Design {
    /// Every ready queue with its tasks: those of the added processors, then the default ones.
    /// A job is counted with one context switch.
    pub fn expected_loads(&self) -> Vec<ExpectedLoad> {
        let loads = self.task_loads();
        let mut members = vec![Vec::new(); self.plan.processors.len() + self.instances.len()];
        for (id, task) in self.plan.tasks.iter().enumerate() {
            let own = self.plan.processors.len() + task.instance;
            members[task.settings.processor.unwrap_or(own)].push((id, loads[id]));
        }
        let (mut members, mut queues) = (members.into_iter(), Vec::new());
        for ((index, processor), tasks) in self.plan.processors.iter().enumerate().zip(&mut members)
        {
            let queue = |core, cores, tasks| {
                let (processor, index) = (processor.name.clone(), Some(index));
                ExpectedLoad { processor, index, core, cores, tasks }
            };
            if processor.partitioned {
                let parts = self.partition(processor, tasks).into_iter().zip(0..);
                queues.extend(parts.map(|(tasks, core)| queue(Some(core), 1, tasks)));
            } else {
                queues.push(queue(None, processor.cores, tasks));
            }
        }
        for (instance, tasks) in self.instances.iter().zip(members) {
            if !tasks.is_empty() {
                let processor = instance.name.clone();
                queues.push(ExpectedLoad { processor, index: None, core: None, cores: 1, tasks });
            }
        }
        queues
    }

    fn task_loads(&self) -> Vec<Option<f64>> {
        let tasks = &self.plan.tasks;
        let mut periods = vec![None; tasks.len()];
        for id in self.plan.order(0).unwrap_or_default() {
            let mut before = tasks[id].predecessors.iter().map(|&other| periods[other]);
            periods[id] = match tasks[id].is_chained() {
                true => before.try_fold(0f64, |longest, period| Some(longest.max(period?))),
                false => tasks[id].settings.spec.period.map(|period| period.as_secs_f64() * 1e9),
            };
        }
        let load = |(task, period): (&super::Task, Option<f64>)| {
            let execution = task.settings.spec.execution? as f64;
            let time = match task.settings.processor.map(|index| &self.plan.processors[index]) {
                Some(processor) if processor.ideal => 0.0,
                Some(processor) => execution / processor.speed + processor.context_switch as f64,
                None => execution,
            };
            Some(time / period?)
        };
        tasks.iter().zip(periods).map(load).collect()
    }

    /// Pinned tasks go first. The others, the heaviest first, go to the core with the least load,
    /// or among equals the fewest tasks.
    fn partition(
        &self,
        processor: &Processor,
        mut tasks: Vec<(usize, Option<f64>)>,
    ) -> Vec<Vec<(usize, Option<f64>)>> {
        let pinned = |id: usize| self.plan.tasks[id].settings.core;
        tasks.sort_by(|a, b| {
            let heavier = b.1.unwrap_or(0.0).total_cmp(&a.1.unwrap_or(0.0));
            pinned(a.0).is_none().cmp(&pinned(b.0).is_none()).then(heavier)
        });
        let mut cores = vec![(0f64, Vec::new()); processor.cores as usize];
        for (id, load) in tasks {
            let lightest = (0..cores.len()).min_by(|&a, &b| {
                let (a, b) = (&cores[a], &cores[b]);
                a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len()))
            });
            let core = &mut cores[pinned(id).map(|core| core as usize).or(lightest).unwrap_or(0)];
            core.0 += load.unwrap_or(0.0);
            core.1.push((id, load));
        }
        cores.into_iter().map(|(_, tasks)| tasks).collect()
    }
}
