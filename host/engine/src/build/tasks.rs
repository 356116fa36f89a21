//! Puts the user's processors, task settings and resources into a design, with errors that point
//! at the system file.

use std::collections::{HashMap, HashSet};
use tactus_abi::{FromText, Nanos, Problem, parse_time};
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use tactus_kernel::{Design, Overrun, Policy, Processor, Protocol, TaskSettings};
use tactus_spec::tasks::{CPU, RESOURCE, TASK};
use tactus_spec::values::{choose, overrun, value};
use tactus_spec::{Description, OnMiss, SourcedText, TableKeys, unknown_key};

/// The models are the design's first instances, in their order.
pub(super) fn apply(description: &Description, design: &mut Design) -> Result<()> {
    let mut mapper = Mapper { description, design, rules: Vec::new(), after: Vec::new() };
    check_names(&description.cpus, "processor")?;
    check_names(&description.resources, "resource")?;
    description.cpus.iter().try_for_each(|cpu| mapper.add_cpu(cpu))?;
    let mut first = 0;
    for instance in 0..description.models.len() {
        let count = mapper.design.tasks()[first..].partition_point(|it| it.instance == instance);
        mapper.map_instance(instance, first..first + count)?;
        first += count;
    }
    mapper.add_precedence()?;
    share_resources(&description.resources, design)
}

struct Mapper<'a> {
    description: &'a Description,
    design: &'a mut Design,
    /// What holds for the tasks of each of the user's processors.
    rules: Vec<Rules>,
    /// Tasks, each with the name of a predecessor.
    after: Vec<(usize, &'a SourcedText)>,
}

#[derive(Clone, Copy, Default)]
struct Rules {
    overrun: Option<Overrun>,
    on_miss: Option<OnMiss>,
}

impl Rules {
    /// Takes one of the keys that processors and tasks have in common, or refuses an unknown one.
    fn set(&mut self, key: &SourcedText, given: &SourcedText, known: &[&str]) -> Result<()> {
        match &*key.text {
            "overrun" => self.overrun = Some(given.parse("overrun", overrun)?),
            "on_miss" => self.on_miss = Some(given.parse("on_miss", FromText::from_text)?),
            _ => return Err(unknown_key(key, known)),
        }
        Ok(())
    }
}

impl<'a> Mapper<'a> {
    fn add_cpu(&mut self, keys: &TableKeys) -> Result<()> {
        let (mut cpu, mut rules) = (Processor::new(&keys.name.text), Rules::default());
        for (key, given) in &keys.values {
            let name = &*key.text;
            match name {
                "policy" => cpu.policy = given.parse(name, policy)?,
                "cores" => cpu.cores = given.parse(name, value)?,
                "partitioned" => cpu.partitioned = given.parse(name, value)?,
                "speed" => cpu.speed = given.parse(name, value)?,
                "context_switch" => cpu.context_switch = given.parse(name, parse_time)?,
                "ideal" => cpu.ideal = given.parse(name, value)?,
                _ => rules.set(key, given, CPU)?,
            }
            cpu.check().map_err(|problem| given.locate(problem))?;
        }
        cpu.ideal |= self.description.run.ideal;
        self.rules.push(rules);
        self.design.add_processor(cpu).map(drop).map_err(Error::from)
    }

    fn map_instance(&mut self, instance: usize, tasks: std::ops::Range<usize>) -> Result<()> {
        let (model, run) = (&self.description.models[instance], &self.description.run);
        let owner = self.design.instances()[instance].name.clone();
        let mut overrides = vec![Vec::new(); tasks.len()];
        let names = self.design.tasks()[tasks.clone()].iter().map(|task| &*task.name);
        for TableKeys { name, values, .. } in &model.tasks {
            let place = find_name(&name.text, names.clone()).ok_or_else(|| {
                let error = name.error(format!("`{owner}` has no task `{}`", name.text));
                error.help(suggest(&name.text, "tasks", names.clone()))
            })?;
            overrides[place].extend(values);
        }
        if tasks.is_empty() {
            let mut unused = TaskSettings::default();
            for (key, given) in &model.placement {
                self.set(0, &mut unused, &mut Rules::default(), key, given)?;
            }
        }
        let mut own_ideal = None;
        for (id, overrides) in tasks.zip(overrides) {
            let mut settings = self.design.tasks()[id].settings.clone();
            let mut rules = Rules::default();
            let given: Vec<_> = model.placement.iter().chain(overrides).collect();
            for (key, given) in &given {
                self.set(id, &mut settings, &mut rules, key, given)?;
            }
            let of_cpu = settings.processor.map_or(Rules::default(), |cpu| self.rules[cpu]);
            settings.overrun = rules.overrun.or(of_cpu.overrun).unwrap_or(run.overrun);
            settings.fail_on_miss =
                rules.on_miss.or(of_cpu.on_miss).unwrap_or(run.on_miss) == OnMiss::Fail;
            if run.ideal && settings.processor.is_none() {
                let mut cpu = Processor::new(&owner);
                cpu.ideal = true;
                own_ideal = own_ideal.or_else(|| self.design.add_processor(cpu).ok());
                settings.processor = own_ideal;
            }
            self.design.set_task(id, settings).map_err(|problem| {
                let at_fault: &[&str] = if problem.cause.contains("core") {
                    &["core"]
                } else {
                    &["logical_time", "period"]
                };
                let last = |key: &&str| given.iter().rfind(|(given, _)| given.text == *key);
                let place = at_fault.iter().find_map(last).map_or(&model.name, |(_, value)| value);
                place
                    .locate(Error::from(problem).within(format!("`{}`", self.design.task_name(id))))
            })?;
        }
        Ok(())
    }

    fn set(
        &mut self,
        id: usize,
        settings: &mut TaskSettings,
        rules: &mut Rules,
        key: &SourcedText,
        given: &'a SourcedText,
    ) -> Result<()> {
        let (name, spec) = (&*key.text, &mut settings.spec);
        match name {
            "cpu" => settings.processor = Some(self.find_cpu(given)?),
            "core" => settings.core = Some(given.parse(name, value)?),
            "period" => {
                spec.period = given.parse(name, |text| or_none(text, FromText::from_text))?
            }
            "offset" => spec.offset = given.parse(name, parse_time)?,
            "priority" => spec.priority = given.parse(name, value)?,
            "deadline" => spec.deadline = given.parse(name, |text| or_none(text, span))?,
            "execution" => spec.execution = Some(given.parse(name, parse_time)?),
            "logical_time" => spec.logical_time = given.parse(name, |text| or_none(text, span))?,
            "preemptive" => spec.non_preemptive = !given.parse::<bool>(name, value)?,
            "interrupt" => spec.interrupt = given.parse(name, value)?,
            "after" => self.after.push((id, given)),
            _ => rules.set(key, given, TASK)?,
        }
        Ok(())
    }

    fn find_cpu(&self, name: &SourcedText) -> Result<usize> {
        let names = self.description.cpus.iter().map(|cpu| &*cpu.name.text);
        find_name(&name.text, names.clone()).ok_or_else(|| {
            let error = name.error(format!("there is no processor `{}`", name.text));
            error.help(match names.len() {
                0 => format!("add the table [cpu.{}]", name.text),
                _ => suggest(&name.text, "processors", names),
            })
        })
    }

    fn add_precedence(&mut self) -> Result<()> {
        if self.after.is_empty() {
            return Ok(());
        }
        let design = &mut *self.design;
        let names = Directory::new((0..design.tasks().len()).map(|id| design.task_name(id)));
        let pair = |&(id, name): &(usize, &SourcedText)| {
            let owner = &design.instances()[design.tasks()[id].instance].name;
            let sibling = names.by_name.get(&format!("{owner}.{}", name.text));
            Ok((sibling.copied().map_or_else(|| names.find(name, "task"), Ok)?, id))
        };
        let pairs = self.after.iter().map(pair).collect::<Result<Vec<_>>>()?;
        design.add_precedence(&pairs).map_err(|(pair, cycle)| {
            let help = "remove one `after`; tasks can exchange data in a cycle without it";
            self.after[pair].1.error(cycle).help(help)
        })
    }
}

fn share_resources(resources: &[TableKeys], design: &mut Design) -> Result<()> {
    let full_name = |instance: usize, name| format!("{}.{name}", design.instances()[instance].name);
    let names =
        Directory::new(design.resources().iter().map(|it| full_name(it.instance, &it.name)));
    for TableKeys { name, values, .. } in resources {
        let (mut protocol, mut members) = (Protocol::default(), Vec::new());
        for (key, given) in values {
            match &*key.text {
                "protocol" => protocol = given.parse("protocol", |it| choose(it, Protocol::ALL))?,
                "members" => members.push(given),
                _ => return Err(unknown_key(key, RESOURCE)),
            }
        }
        if members.is_empty() {
            let example = names.list.first().map_or("instance.resource", String::as_str);
            let error = name.error(format!("`{}` has no `members`", name.text));
            return Err(error.help(format!("add a line such as `members = [\"{example}\"]`")));
        }
        let ids = members.iter().map(|member| names.find(member, "resource"));
        let ids = ids.collect::<Result<Vec<_>>>()?;
        design.share(&name.text, &ids, protocol).map_err(|taken| {
            let member = members[taken];
            let error = member.error(format!("`{}` is a member of two resources", member.text));
            error.help("list it once; to join the two, put all their members in one table")
        })?;
    }
    Ok(())
}

/// Names of the form `instance.name`.
struct Directory {
    list: Vec<String>,
    by_name: HashMap<String, usize>,
}

impl Directory {
    fn new(names: impl Iterator<Item = String>) -> Self {
        let list: Vec<_> = names.collect();
        Self { by_name: list.iter().cloned().zip(0..).collect(), list }
    }

    fn find(&self, name: &SourcedText, kind: &str) -> Result<usize> {
        let (text, names) = (&name.text, self.list.iter().map(String::as_str));
        self.by_name.get(text).copied().or_else(|| find_name(text, names.clone())).ok_or_else(
            || {
                let error = name.error(format!("there is no {kind} `{text}`"));
                error.help(suggest(text, &format!("{kind}s"), names))
            },
        )
    }
}

fn check_names(tables: &[TableKeys], kind: &str) -> Result<()> {
    let mut seen = HashSet::new();
    for TableKeys { name, .. } in tables {
        let text = &name.text;
        if tactus_kernel::check_name(&text.replace('-', "_")).is_err() {
            let error = name.error(format!("`{text}` cannot be the name of a {kind}"));
            return Err(error.help("use up to 256 letters, digits, `_` and `-`"));
        }
        if !seen.insert(text) {
            return Err(name.error(format!("two {kind}s are named `{text}`")).help("rename one"));
        }
    }
    Ok(())
}

fn policy(text: &str) -> Result<Policy, Problem> {
    match &*text.trim().to_lowercase().replace(['_', ' '], "-") {
        "fp" => Ok(Policy::FixedPriority),
        "rm" => Ok(Policy::RateMonotonic),
        "dm" => Ok(Policy::DeadlineMonotonic),
        "earliest-deadline-first" => Ok(Policy::Edf),
        _ => choose(text, Policy::ALL),
    }
}

fn span(text: &str) -> Result<Nanos, Problem> {
    let time = Some(parse_time(text)?).filter(|&time| time > 0);
    time.ok_or_else(|| Problem::new("it cannot be 0", "give 1ns or more, or \"none\""))
}

/// `none` takes away what the model declared.
fn or_none<T>(text: &str, read: fn(&str) -> Result<T, Problem>) -> Result<Option<T>, Problem> {
    if text.trim().eq_ignore_ascii_case("none") { Ok(None) } else { read(text).map(Some) }
}
