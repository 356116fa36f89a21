//! Expects signals to keep within bounds, or to have a value.

use crate::checker::Setup;
use crate::compare::{Misses, Tolerance, float, is_number, show};
use crate::probes::{may_move, passes};
use crate::span::{End, Span};
use crate::{Judge, Judgement};
use std::cmp::Ordering;
use tactus_abi::{ItemKind, Nanos, Problem, Readable, Type, Value, ValueRef, problem};
use tactus_error::Result;
use tactus_spec::Expectation;

/// The values that are allowed.
pub(crate) struct Limits {
    ty: Type,
    pub min: Option<Value>,
    pub max: Option<Value>,
    pub value: Option<Value>,
    tolerance: Tolerance,
}

impl Limits {
    pub fn read(expectation: &Expectation, name: &str, ty: Type, unit: &str) -> Result<Self> {
        let read = |key| {
            expectation.parse(key, |text| match ty.read(text, unit) {
                _ if key != "value" && !is_number(ty) => Err(problem!(
                    "`{name}` has the type {ty}, which has no order",
                    "give a `value`"
                )),
                Ok(value) if float(ty, value.as_ref()).is_nan() => {
                    Err(Problem::new("nothing compares with NaN", "give a number"))
                }
                parsed => parsed,
            })
        };
        let (min, max, value) = (read("min")?, read("max")?, read("value")?);
        let tolerance = Tolerance::read(expectation, &[ty])?;
        let mut tolerances = ["tolerance", "relative_tolerance"].into_iter();
        let loose = tolerances.find(|key| expectation.get(key).is_some());
        let (key, problem, help) = match (&min, &max, &value, loose) {
            (None, None, None, _) => {
                ("min", "this expectation has no bound", "add `min`, `max` or `value`")
            }
            (Some(_), _, Some(_), _) | (_, Some(_), Some(_), _) => {
                ("value", "`value` does not go with `min` or `max`", "keep one or the other")
            }
            (_, _, None, Some(key)) => {
                (key, "a tolerance needs a `value`", "widen `min` and `max` in its place")
            }
            (Some(min), Some(max), ..)
                if ty.compare(min.as_ref(), max.as_ref()) == Some(Ordering::Greater) =>
            {
                ("max", "`max` is below `min`", "swap the two")
            }
            _ => return Ok(Self { ty, min, max, value, tolerance }),
        };
        Err(expectation.error(key, problem).help(help))
    }

    /// The bound or the value that `found` breaks.
    #[inline]
    pub fn broken(&self, found: ValueRef<'_>) -> Option<ValueRef<'_>> {
        let [min, max, value] =
            [&self.min, &self.max, &self.value].map(|it| it.as_ref().map(Value::as_ref));
        let order = |bound| self.ty.compare(found, bound);
        (min.filter(|&min| order(min).is_none_or(Ordering::is_lt)))
            .or(max.filter(|&max| order(max).is_none_or(Ordering::is_gt)))
            .or(value.filter(|&value| !self.tolerance.accepts(self.ty, found, value)))
    }

    /// What a value must be, in words.
    pub fn words(&self) -> String {
        let shown = |bound: &Option<Value>| bound.as_ref().map(|it| show(self.ty, it.as_ref()));
        match (shown(&self.min), shown(&self.max), &self.value) {
            (_, _, Some(value)) => self.tolerance.show(self.ty, value.as_ref()),
            (Some(min), Some(max), _) => format!("from {min} to {max}"),
            (Some(min), ..) => format!("at least {min}"),
            (_, max, _) => format!("at most {}", max.unwrap_or_default()),
        }
    }
}

struct Bounds {
    /// For `at = "end"` this is `None` until the run ends, since the time is not known before.
    span: Option<Span>,
    parts: Vec<Part>,
}

struct Part {
    name: String,
    limits: Limits,
    misses: Misses,
    /// The least and the greatest value in the span, if the type has an order.
    seen: Option<(u64, u64)>,
}

pub(crate) fn judge(expectation: &Expectation, setup: &mut Setup<'_>) -> Result<Box<dyn Judge>> {
    let keys = ["min", "max", "value", "tolerance", "relative_tolerance", "from", "to", "at"];
    expectation.allow(&keys)?;
    let (span, mut parts) = (Span::read(expectation, &setup.plan)?, Vec::new());
    for signal in expectation.list("signal") {
        let (name, item) = setup.listen(setup.find(signal)?);
        if item.kind == ItemKind::Event || passes(item) && span.is_none() {
            return Err(signal
                .error(format!("`{name}` holds no value"))
                .help(format!("to check how often something passes, write `count = \"{name}\"`")));
        }
        if let Some(span) = span.filter(|_| may_move(item)) {
            setup.looks.extend(span.to.into_iter().chain([span.from]));
        }
        let limits = Limits::read(expectation, &name, item.ty, &item.unit)?;
        parts.push(Part { name, limits, misses: Misses::default(), seen: None });
    }
    Ok(Box::new(Bounds { span, parts }))
}

impl Judge for Bounds {
    fn wrong_parts(&self) -> Vec<usize> {
        let wrong = self
            .parts
            .iter()
            .zip(0..)
            .filter_map(|(it, part)| Some((it.misses.first.as_ref()?.time, part)));
        std::collections::BTreeSet::from_iter(wrong).into_iter().map(|(_, part)| part).collect()
    }

    fn held(&mut self, part: usize, from: Nanos, to: Nanos, value: ValueRef<'_>) {
        let Some(span) = self.span.filter(|span| from <= span.last() && to >= span.from) else {
            return;
        };
        let Part { limits, misses, seen, .. } = &mut self.parts[part];
        let (low, high) = seen.get_or_insert((value.word(), value.word()));
        for (end, beyond) in [(low, Ordering::Less), (high, Ordering::Greater)] {
            if is_number(limits.ty)
                && limits.ty.compare(value, ValueRef::Word(*end)) == Some(beyond)
            {
                *end = value.word();
            }
        }
        if let Some(bound) = limits.broken(value) {
            misses.add(limits.ty, from.max(span.from), Some(value), Some(bound));
        }
    }

    fn passed(&mut self, part: usize, time: Nanos, value: ValueRef<'_>) {
        self.held(part, time, time, value);
    }

    fn ending(&mut self, end: &End<'_>) {
        if end.short_of_all().is_none() {
            self.span.get_or_insert(Span { from: end.time, to: Some(end.time) });
        }
    }

    fn conclude(&mut self, end: &End<'_>) -> Judgement {
        let missed = self.parts.iter().filter_map(|part| Some((part, part.misses.first.as_ref()?)));
        if let Some((part, first)) = missed.min_by_key(|(_, first)| first.time) {
            let (Part { name, limits, misses, .. }, ty) = (part, part.limits.ty);
            let found = first.found.as_ref().map(|it| show(ty, it.as_ref())).unwrap_or_default();
            let (time, wanted, worst) = (Readable(first.time), limits.words(), misses.worst(ty));
            return Judgement::Failed(
                format!("`{name}` is {found} at {time}, and must be {wanted}{worst}"),
                Some(first.time),
            );
        }
        let Some(span) = self.span else { return end.before("its end") };
        if let Some(outcome) = end.short_of(span) {
            return outcome;
        }
        let mut found = Vec::new();
        for Part { name, limits, seen, .. } in &self.parts {
            let shown = |word| show(limits.ty, ValueRef::Word(word));
            found.push(match *seen {
                None if span.to.is_none() && end.is_cut_short => return end.before("its end"),
                None => {
                    return Judgement::Failed(
                        format!("`{name}` has no value in that time"),
                        Some(span.from),
                    );
                }
                Some(_) if !is_number(limits.ty) => format!("`{name}` is {}", limits.words()),
                Some((low, high)) if low == high => format!("`{name}` is {}", shown(low)),
                Some((low, high)) => format!("`{name}` is from {} to {}", shown(low), shown(high)),
            });
        }
        Judgement::Passed(found.join("; "))
    }
}
