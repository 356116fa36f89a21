//! Expects a number of a FIFO's items, an event's notifications or a signal's changes.

use crate::bounds::Limits;
use crate::checker::Setup;
use crate::span::{End, Span};
use crate::{Judge, Judgement};
use tactus_abi::{Nanos, Readable, Type, Value, ValueRef};
use tactus_error::Result;
use tactus_spec::{Expectation, SourcedText};

struct Count {
    span: Span,
    /// The start of the run, where a signal's value is no change.
    start: Nanos,
    /// The name and the count of the item, and of the one that it must equal.
    parts: Vec<(String, u64)>,
    limits: Option<Limits>,
    /// When the count first was too high.
    excess: Option<Nanos>,
}

pub(crate) fn judge(
    expectation: &Expectation,
    subject: &SourcedText,
    setup: &mut Setup<'_>,
) -> Result<Box<dyn Judge>> {
    expectation.allow(&["min", "max", "value", "same_as", "from", "to"])?;
    let (other, mut parts) = (expectation.get("same_as"), Vec::new());
    for name in [subject].into_iter().chain(other) {
        parts.push((setup.listen(setup.find(name)?).0, 0));
    }
    let has_bound = ["min", "max", "value"].iter().any(|key| expectation.get(key).is_some());
    let limits = (has_bound || other.is_none())
        .then(|| Limits::read(expectation, &subject.text, Type::Unsigned(64), ""))
        .transpose()?;
    let span = Span::read_range(expectation, &setup.plan)?;
    Ok(Box::new(Count { span, start: setup.plan.start, parts, limits, excess: None }))
}

impl Judge for Count {
    fn held(&mut self, part: usize, from: Nanos, _: Nanos, value: ValueRef<'_>) {
        if from > self.start {
            self.passed(part, from, value);
        }
    }

    fn passed(&mut self, part: usize, time: Nanos, _: ValueRef<'_>) {
        self.parts[part].1 += u64::from(self.span.contains(time));
        let most = self.limits.as_ref().and_then(|it| it.max.as_ref().or(it.value.as_ref()));
        if matches!(most, Some(&Value::Word(most)) if self.parts[0].1 > most) {
            self.excess.get_or_insert(time);
        }
    }

    fn conclude(&mut self, end: &End<'_>) -> Judgement {
        let (name, count) = &self.parts[0];
        let found = format!("the count of `{name}` is {count}");
        let broken = self.limits.as_ref().filter(|it| it.broken(ValueRef::Word(*count)).is_some());
        let wrong = broken.map(|limits| format!("{found}, and must be {}", limits.words()));
        if let Some((wrong, time)) = wrong.as_ref().zip(self.excess) {
            return Judgement::Failed(
                format!("{wrong}; it is too high from {}", Readable(time)),
                Some(time),
            );
        }
        let unfinished = || end.short_of_all().filter(|_| self.span.to.is_none());
        if let Some(outcome) = end.short_of(self.span).or_else(unfinished) {
            return outcome;
        }
        let unequal = self.parts.iter().find(|(_, other)| other != count);
        let unequal = unequal.map(|(name, other)| format!("{found}, and that of `{name}` {other}"));
        wrong.or(unequal).map_or(Judgement::Passed(found), |wrong| {
            Judgement::Failed(wrong, Some(self.span.to.unwrap_or(end.time).min(end.time)))
        })
    }
}
