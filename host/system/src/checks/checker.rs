//! Checks a run as it goes, on the kernel's thread.

use super::probes::Probes;
use super::span::{End, Plan};
use super::{Expectation, Judge, Outcome, Stated, bounds, count, junit, reference, totals};
use crate::file::value;
use crate::given::Given;
use crate::{Checked, Simulation, Summary};
use std::path::PathBuf;
use tactus_abi::{Item, Nanos, ValueRef, nanos};
use tactus_error::{Error, Result};
use tactus_files::OutputFile;
use tactus_kernel::{ItemId, NetId};

const NOT_NOMINAL: &str = "it is for the system's own parameters, seed and inputs";

pub(crate) struct Checker {
    probes: Probes,
    /// One for each expectation.
    judges: Vec<Box<dyn Judge>>,
    expectations: Vec<Expectation>,
    plan: Plan,
    /// The times at which a continuous output must be seen, the latest first.
    looks: Vec<Nanos>,
    junit: Option<OutputFile>,
    /// The system file.
    path: Option<PathBuf>,
}

/// What the judges are made from.
pub(super) struct Setup<'a> {
    pub simulation: &'a Simulation,
    pub plan: Plan,
    /// The items that the judge in hand listens to, in the order of its parts.
    pub parts: Vec<ItemId>,
    pub looks: Vec<Nanos>,
    pub references: reference::Reader,
}

impl<'a> Setup<'a> {
    pub fn find(&self, name: &Given) -> Result<ItemId> {
        let found = self.simulation.names.find(self.simulation.kernel.design(), &name.text);
        found.map_err(|error| name.blame(error))
    }

    /// Makes an item the judge's next part, and gives its name and declaration.
    pub fn listen(&mut self, id: ItemId) -> (String, &'a Item) {
        self.parts.push(id);
        let design = self.simulation.kernel.design();
        (self.simulation.names.of(design, id), design.item(id))
    }

    fn judge(&mut self, expectation: &Expectation, is_nominal: bool) -> Result<Box<dyn Judge>> {
        let skipped = |why: &str| Ok(Box::new(Outcome::Skipped(why.into())) as _);
        if self.simulation.settings.checks.skip {
            return skipped("the expectations are turned off");
        }
        let (kind, subject) = expectation.kind()?;
        if expectation.parse("nominal", value)? == Some(true) && !is_nominal {
            return skipped(NOT_NOMINAL);
        }
        match kind {
            "signal" => bounds::judge(expectation, self),
            "count" => count::judge(expectation, subject, self),
            "reference" => reference::judge(expectation, subject, self),
            _ => totals::judge(expectation, kind, self.simulation),
        }
    }
}

impl Checker {
    /// Finds the signals and reads the references. It changes no file. A run with nothing to
    /// check gets none.
    pub fn prepare(simulation: &mut Simulation, traced: &[ItemId]) -> Result<Option<Box<Self>>> {
        let (settings, checks) = (&simulation.settings, &simulation.settings.checks);
        let is_listed = !checks.skip || checks.junit_file.is_some();
        let expectations = if is_listed { checks.expectations.clone() } else { Vec::new() };
        if expectations.is_empty() && !checks.measure && checks.junit_file.is_none() {
            return Ok(None);
        }
        let junit = checks.junit_file.as_deref().map(OutputFile::reserve).transpose()?;
        let stated = checks.stated.clone().unwrap_or_else(|| Stated::new(settings, None));
        let is_nominal = stated.is_kept_by(settings);
        let (start, stop) = (simulation.kernel.now(), settings.stop_time.map(nanos));
        let plan = Plan { start, stated: stated.stop_time, stop };

        let (parts, looks, references) = Default::default();
        let mut setup = Setup { simulation, plan, parts, looks, references };
        let (mut judges, mut parts) = (Vec::new(), Vec::new());
        for expectation in &expectations {
            let judge = setup.judge(expectation, is_nominal);
            judges.push(judge.map_err(|error| match expectation.heading.place {
                Some(_) => error,
                None => error.within(format_args!("the expectation `{}`", expectation.name())),
            })?);
            parts.push(std::mem::take(&mut setup.parts));
        }
        let mut looks = setup.looks;
        looks.sort_unstable_by(|a, b| b.cmp(a));
        looks.dedup();
        looks.retain(|&time| time > start);

        let mut probes = Probes::default();
        for (judge, items) in parts.into_iter().enumerate() {
            for (part, id) in items.into_iter().enumerate() {
                probes.listen(simulation, id, judge, part);
            }
        }
        if simulation.settings.checks.measure {
            traced.iter().for_each(|&id| probes.measure(simulation, id));
        }
        let path = stated.path;
        Ok(Some(Box::new(Self { probes, judges, expectations, plan, looks, junit, path })))
    }

    /// A watched net has a new value.
    #[inline(never)]
    pub fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.probes.changed(net, value);
    }

    /// The instant at `time` has been run.
    #[inline(never)]
    pub fn settle(&mut self, time: Nanos) {
        self.probes.settle(time, &mut self.judges);
        while self.looks.pop_if(|look| *look <= time).is_some() {}
    }

    /// An input has been set by hand, so the nominal expectations no longer apply.
    pub fn input_was_set(&mut self) {
        for (expectation, judge) in self.expectations.iter().zip(&mut self.judges) {
            if expectation.parse("nominal", value) == Ok(Some(true)) {
                *judge = Box::new(Outcome::Skipped(NOT_NOMINAL.into()));
            }
        }
    }

    /// When the checks next need an instant. Never is `Nanos::MAX`. It keeps no run going, and a
    /// system with no continuous output can do without.
    #[inline]
    pub fn next_time(&self) -> Nanos {
        self.looks.last().copied().unwrap_or(Nanos::MAX)
    }

    /// Fills in `summary.checked`, and writes the JUnit file.
    pub fn finish(mut self, summary: &mut Summary, error: Option<&Error>) -> Result<()> {
        let end = End::new(summary, &self.plan);
        self.judges.iter_mut().for_each(|judge| judge.ending(&end));
        let signals = self.probes.finish(&end, &mut self.judges);
        let judged = self.expectations.iter().zip(&mut self.judges);
        let mut checked = Checked { signals, ..Checked::default() };
        judged.for_each(|(expectation, judge)| checked.add(expectation, judge.conclude(&end)));
        summary.checked = checked;
        self.junit.map_or(Ok(()), |file| junit::write(file, self.path.as_deref(), summary, error))
    }
}
