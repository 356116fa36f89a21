//! The tasks, processors and resources of a design, before it runs.

use super::{Processor, Protocol, TaskSettings};
use crate::{Design, check_name};
use std::collections::HashMap;
use tactus_abi::{Problem, ProcessKind, Structure};

/// Two stand-in processes serve each task, and their numbers have to fit the packed encoding.
const MAX_TASKS: usize = 1 << 20;

/// How many resources one task may lock.
const MAX_RESOURCES: usize = 256;

/// How many tasks the report of a cycle names.
pub(super) const MAX_NAMED: usize = 12;

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub(super) processors: Vec<Processor>,
    pub(super) tasks: Vec<Task>,
    pub(super) resources: Vec<Resource>,
}

/// One task of one instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// An index into [`Design::instances`].
    pub instance: usize,
    /// Its name within the instance.
    pub name: String,
    /// How it is scheduled.
    pub settings: TaskSettings,
    /// Whether it has a static sensitivity, which releases jobs.
    pub triggered: bool,
    /// The tasks that precede it, as indices into [`Design::tasks`].
    pub predecessors: Vec<usize>,
    /// Its place among the instance's processes.
    pub(super) process: u32,
    pub(super) resources: Vec<usize>,
}

impl Task {
    /// Whether its predecessors release its jobs, as nothing else does.
    pub fn is_chained(&self) -> bool {
        self.settings.spec.period.is_none() && !self.triggered && !self.predecessors.is_empty()
    }
}

/// A resource that the tasks of one instance declared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resource {
    /// An index into [`Design::instances`].
    pub instance: usize,
    /// Its name within the instance.
    pub name: String,
    /// The resource that stands for all that it is joined to, which may be itself.
    pub(super) leader: usize,
    pub(super) protocol: Protocol,
    pub(super) shared_name: Option<String>,
}

impl Plan {
    /// Checks and adds the tasks of an instance. After an error the plan is as it was.
    pub fn add(&mut self, instance: usize, structure: &Structure) -> Result<(), Problem> {
        let (first_task, first_resource) = (self.tasks.len(), self.resources.len());
        self.try_add(instance, structure).inspect_err(|_| {
            self.tasks.truncate(first_task);
            self.resources.truncate(first_resource);
        })
    }

    fn try_add(&mut self, instance: usize, structure: &Structure) -> Result<(), Problem> {
        let declared = || {
            (structure.processes.iter().zip(0..)).filter_map(|(process, place)| {
                let ProcessKind::Task(spec) = &process.kind else { return None };
                Some((process, place, spec))
            })
        };
        let first = self.tasks.len();
        let ids: HashMap<_, _> = declared().map(|task| &*task.0.name).zip(first..).collect();
        if first + ids.len() > MAX_TASKS {
            return Err(format!("a system holds at most {MAX_TASKS} tasks").into());
        }
        let mut known = HashMap::new();
        for (process, place, spec) in declared() {
            let named = |problem: Problem| problem.within(format_args!("task `{}`", process.name));
            let settings = TaskSettings { spec: spec.clone(), ..TaskSettings::default() };
            settings.check(&[]).map_err(named)?;
            if spec.resources.len() > MAX_RESOURCES {
                return Err(named(format!("it may lock at most {MAX_RESOURCES} resources").into()));
            }
            let (mut resources, mut predecessors) = (Vec::new(), Vec::new());
            for name in &spec.resources {
                check_name(name).map_err(named)?;
                resources.push(*known.entry(name).or_insert_with(|| {
                    let (name, leader) = (name.clone(), self.resources.len());
                    let protocol = Protocol::default();
                    let resource = Resource { instance, name, leader, protocol, shared_name: None };
                    self.resources.push(resource);
                    leader
                }));
            }
            for name in &spec.after {
                check_name(name).map_err(named)?;
                let unknown =
                    || named(format!("it comes after `{name}`, which is not a task").into());
                predecessors.push(*ids.get(name.as_str()).ok_or_else(unknown)?);
            }
            self.tasks.push(Task {
                instance,
                name: process.name.clone(),
                settings,
                triggered: !process.sensitivity.is_empty(),
                predecessors,
                process: place,
                resources,
            });
        }
        let name = |id: usize| self.tasks[id].name.clone();
        self.order(first).map(drop).map_err(|cycle| Problem::from(describe_cycle(&cycle, name)))
    }

    /// The tasks from `first` on, each after its predecessors; or a cycle, each before its own.
    pub(super) fn order(&self, first: usize) -> Result<Vec<usize>, Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            No,
            Open,
            Done,
        }
        let mut visits = vec![Visit::No; self.tasks.len() - first];
        let (mut order, mut path) = (Vec::new(), Vec::new());
        for root in first..self.tasks.len() {
            if visits[root - first] == Visit::No {
                path.push((root, self.tasks[root].predecessors.iter()));
            }
            while let Some((id, rest)) = path.last_mut() {
                visits[*id - first] = Visit::Open;
                match rest.next().map(|&next| (next, visits[next - first])) {
                    Some((next, Visit::No)) => {
                        path.push((next, self.tasks[next].predecessors.iter()));
                    }
                    Some((next, Visit::Open)) => {
                        let ids = path.iter().map(|(id, _)| *id);
                        return Err(ids.skip_while(|&id| id != next).collect());
                    }
                    Some((_, Visit::Done)) => {}
                    None => {
                        visits[*id - first] = Visit::Done;
                        order.push(*id);
                        path.pop();
                    }
                }
            }
        }
        Ok(order)
    }
}

fn describe_cycle(cycle: &[usize], name: impl Fn(usize) -> String) -> String {
    let quote = |&id: &usize| format!("`{}`", name(id));
    let mut names: Vec<_> = cycle.iter().take(MAX_NAMED).map(quote).collect();
    if cycle.len() > MAX_NAMED {
        names.push(format!("{} more", cycle.len() - MAX_NAMED));
    }
    names.push(quote(&cycle[0]));
    format!("precedence forms a cycle: {}", names.join(" after "))
}

impl Design {
    /// Checks a processor, adds it, and returns its index.
    pub fn add_processor(&mut self, processor: Processor) -> Result<usize, Problem> {
        processor.check()?;
        self.plan.processors.push(processor);
        Ok(self.plan.processors.len() - 1)
    }

    /// The processors that were added.
    pub fn processors(&self) -> &[Processor] {
        &self.plan.processors
    }

    /// The tasks of every instance, in order. Observers and reports number them as here.
    pub fn tasks(&self) -> &[Task] {
        &self.plan.tasks
    }

    /// `instance.task`.
    pub fn task_name(&self, task: usize) -> String {
        let task = &self.plan.tasks[task];
        format!("{}.{}", self.instances[task.instance].name, task.name)
    }

    /// Checks a task's new settings, and puts them in place.
    pub fn set_task(&mut self, task: usize, settings: TaskSettings) -> Result<(), Problem> {
        settings.check(&self.plan.processors)?;
        let (old, new) = (&self.plan.tasks[task].settings.spec, &settings.spec);
        if (&old.after, &old.resources) != (&new.after, &new.resources) {
            return Err("a task's declared predecessors and resources cannot be changed".into());
        }
        self.plan.tasks[task].settings = settings;
        Ok(())
    }

    /// Makes the first task of each pair precede the second, unless that forms a cycle. The error
    /// holds the index of a pair in the cycle, and the cycle in words.
    pub fn add_precedence(&mut self, pairs: &[(usize, usize)]) -> Result<(), (usize, String)> {
        for &(before, after) in pairs {
            self.plan.tasks[after].predecessors.push(before);
        }
        let Err(cycle) = self.plan.order(0) else { return Ok(()) };
        for &(_, after) in pairs {
            self.plan.tasks[after].predecessors.pop();
        }
        let before: HashMap<_, _> = cycle.iter().zip(cycle.iter().cycle().skip(1)).collect();
        let pair = pairs.iter().rposition(|(first, then)| before.get(then) == Some(&first));
        Err((pair.unwrap_or(0), describe_cycle(&cycle, |id| self.task_name(id))))
    }

    /// The resources of every instance, in order.
    pub fn resources(&self) -> &[Resource] {
        &self.plan.resources
    }

    /// Makes one resource of several, or gives a single one a protocol. The error is the place in
    /// `members` of one that an earlier call has taken.
    pub fn share(&mut self, name: &str, members: &[usize], with: Protocol) -> Result<(), usize> {
        let resources = &mut self.plan.resources;
        if let Some(taken) = members.iter().position(|&id| resources[id].shared_name.is_some()) {
            return Err(taken);
        }
        for &member in members {
            let resource = &mut resources[member];
            (resource.leader, resource.protocol) = (members[0], with);
            resource.shared_name = Some(name.to_owned());
        }
        Ok(())
    }

    pub(super) fn resource_name(&self, resource: usize) -> String {
        let Resource { instance, name, shared_name, .. } = &self.plan.resources[resource];
        shared_name.clone().unwrap_or_else(|| format!("{}.{name}", self.instances[*instance].name))
    }
}
