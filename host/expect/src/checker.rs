//! Checks a run as it goes, on the kernel's thread.

use crate::probes::Probes;
use crate::span::{End, Plan};
use crate::{Checked, Conditions, Judge, Judgement, Totals, bounds, count, reference, totals};
use tactus_abi::{Item, Nanos, ValueRef};
use tactus_engine::{Engine, Names};
use tactus_error::Result;
use tactus_kernel::{Design, Evaluator, ItemId, NetId};
use tactus_spec::values::value;
use tactus_spec::{Expectation, SourcedText};

const NOT_NOMINAL: &str = "it is for the system's own parameters, seed and inputs";

/// Follows one run for all its expectations.
pub struct Checker {
    probes: Probes,
    /// One for each expectation.
    judges: Vec<Box<dyn Judge>>,
    expectations: Vec<Expectation>,
    /// For each expectation, the items that it follows, with their names.
    subjects: Vec<Vec<(ItemId, String)>>,
    plan: Plan,
    /// The times at which a continuous output must be seen, the latest first.
    looks: Vec<Nanos>,
}

/// What the judges are made from.
pub(crate) struct Setup<'a> {
    pub design: &'a Design,
    pub names: &'a Names,
    pub conditions: &'a Conditions,
    pub plan: Plan,
    /// The items that the judge in hand listens to, in the order of its parts.
    pub parts: Vec<ItemId>,
    pub looks: Vec<Nanos>,
    pub references: reference::Reader,
}

impl<'a> Setup<'a> {
    pub fn find(&self, name: &SourcedText) -> Result<ItemId> {
        self.names.find(self.design, &name.text).map_err(|error| name.locate(error))
    }

    /// Makes an item the judge's next part, and gives its name and declaration.
    pub fn listen(&mut self, id: ItemId) -> (String, &'a Item) {
        self.parts.push(id);
        (self.names.of(self.design, id), self.design.item(id))
    }

    fn judge(&mut self, expectation: &Expectation) -> Result<Box<dyn Judge>> {
        let skipped = |why: &str| Ok(Box::new(Judgement::Skipped(why.into())) as _);
        if self.conditions.skip {
            return skipped("the expectations are turned off");
        }
        let (kind, subject) = expectation.kind()?;
        if expectation.parse("nominal", value)? == Some(true) && !self.conditions.is_nominal {
            return skipped(NOT_NOMINAL);
        }
        match kind {
            "signal" => bounds::judge(expectation, self),
            "count" => count::judge(expectation, subject, self),
            "reference" => reference::judge(expectation, subject, self),
            _ => totals::judge(expectation, kind, self),
        }
    }
}

impl Checker {
    /// Finds the signals and reads the references. The numbers among `measured` get figures too.
    pub fn new<E: Evaluator>(
        engine: &mut Engine<E>,
        expectations: &[Expectation],
        conditions: &Conditions,
        measured: &[ItemId],
    ) -> Result<Self> {
        let start = engine.kernel.now();
        let plan = Plan { start, stated: conditions.stated_stop_time, stop: conditions.stop_time };
        let (design, names) = (engine.kernel.design(), &engine.names);
        let (parts, looks, references) = Default::default();
        let mut setup = Setup { design, names, conditions, plan, parts, looks, references };
        let (mut judges, mut parts) = (Vec::new(), Vec::new());
        for expectation in expectations {
            let judge = setup.judge(expectation);
            judges.push(judge.map_err(|error| match expectation.heading.place() {
                Some(_) => error,
                None => error.within(format_args!("the expectation `{}`", expectation.name())),
            })?);
            parts.push(std::mem::take(&mut setup.parts));
        }
        let mut looks = setup.looks;
        looks.sort_unstable_by(|a, b| b.cmp(a));
        looks.dedup();
        looks.retain(|&time| time > start);

        let named =
            |items: &Vec<ItemId>| items.iter().map(|&id| (id, engine.name_of(id))).collect();
        let subjects = parts.iter().map(named).collect();
        let mut probes = Probes::default();
        for (judge, items) in parts.into_iter().enumerate() {
            for (part, id) in items.into_iter().enumerate() {
                probes.listen(engine, id, judge, part);
            }
        }
        for &id in measured {
            probes.measure(engine, id);
        }
        Ok(Self { probes, judges, expectations: expectations.into(), subjects, plan, looks })
    }

    /// The items that the expectations follow.
    pub fn items(&self) -> impl Iterator<Item = ItemId> {
        self.subjects.iter().flatten().map(|(id, _)| *id)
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
                *judge = Box::new(Judgement::Skipped(NOT_NOMINAL.into()));
            }
        }
    }

    /// When the checks next need to see a continuous output, or `Nanos::MAX` if they never do.
    ///
    /// A run with nothing else to do need not go on for this, and one with no continuous output
    /// can ignore it.
    #[inline]
    pub fn next_time(&self) -> Nanos {
        self.looks.last().copied().unwrap_or(Nanos::MAX)
    }

    /// Gives the verdicts.
    pub fn finish(mut self, totals: &Totals) -> Checked {
        let end = End::new(totals, &self.plan);
        self.judges.iter_mut().for_each(|judge| judge.ending(&end));
        let signals = self.probes.finish(&end, &mut self.judges);
        let mut checked = Checked { signals, ..Checked::default() };
        for ((expectation, judge), subjects) in
            self.expectations.iter().zip(&mut self.judges).zip(&self.subjects)
        {
            let judgement = judge.conclude(&end);
            let wrong = Some(judge.wrong_parts()).filter(|parts| !parts.is_empty());
            let parts = wrong.unwrap_or_else(|| (0..subjects.len()).collect());
            let names = parts.into_iter().map(|part| subjects[part].1.clone());
            checked.add(expectation, judgement, names.chain(judge.tasks(totals)).collect());
        }
        checked
    }
}
