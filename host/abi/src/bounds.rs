//! The range of a parameter or of an input.

use crate::{Problem, Type, Value, ValueRef, problem};
use std::cmp::Ordering;

/// The least and the greatest value that is allowed, both included.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    /// Without one, there is no least value.
    pub min: Option<Value>,
    /// Without one, there is no greatest value.
    pub max: Option<Value>,
}

impl Bounds {
    /// The range in words, like `0 to 1`.
    pub fn words(&self, ty: Type) -> String {
        let show = |bound: &Option<Value>| Some(ty.show(bound.as_ref()?.as_ref()).to_string());
        match (show(&self.min), show(&self.max)) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("{min} or more"),
            (None, Some(max)) => format!("{max} or less"),
            (None, None) => "any value".into(),
        }
    }

    /// Checks a value that is meant for `name`. NaN is outside every bound.
    pub fn check(&self, name: &str, ty: Type, value: ValueRef<'_>) -> Result<(), Problem> {
        let within = |bound: &Option<Value>, side: fn(Ordering) -> bool| {
            bound.as_ref().is_none_or(|bound| ty.compare(value, bound.as_ref()).is_some_and(side))
        };
        if within(&self.min, Ordering::is_ge) && within(&self.max, Ordering::is_le) {
            return Ok(());
        }
        let (shown, range) = (ty.show(value), self.words(ty));
        Err(problem!("{shown} is out of range for `{name}`", "give {range}"))
    }

    /// Checks the bounds themselves, as `name` declares them.
    pub fn check_declared(&self, name: &str, ty: Type) -> Result<(), Problem> {
        for end in [&self.min, &self.max].into_iter().flatten().map(Value::as_ref) {
            if !ty.is_valid() || !ty.holds(end) || ty.compare(end, end).is_none() {
                return Err(format!("`{name}` has a range, but is no number or time").into());
            }
            if self.check(name, ty, end).is_err() {
                return Err(format!("the `min` of `{name}` is above its `max`").into());
            }
        }
        Ok(())
    }
}
