//! Turns a field and its attribute into items.

use crate::{
    Clock, Event, Fifo, In, InEvent, InFifo, Line, Out, OutFifo, Parts, Signal, Wires, fail,
};
use tactus_abi::{Bounds, ClockSpec, Data, Item, ItemKind, Role, Value};

/// What an attribute says of its field.
#[derive(Clone, Default)]
pub struct Spec {
    /// The field's name.
    pub name: String,
    /// Its doc comment.
    pub doc: &'static str,
    /// `unit`.
    pub unit: &'static str,
    /// `start`.
    pub start: Option<Value>,
    /// `min` and `max`.
    pub range: [Option<Value>; 2],
    /// `capacity`, or 0.
    pub capacity: u32,
    /// `len`.
    pub len: usize,
}

impl Spec {
    pub(crate) fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    fn declare<T: Data>(self, role: Role, kind: ItemKind, parts: &mut Parts) -> u32 {
        let Self { name, doc, unit, start, range, capacity, .. } = self;
        match kind {
            ItemKind::Fifo(_) | ItemKind::Event if start.is_some() => {
                fail!("`{name}` holds no value, so it takes no `start`")
            }
            ItemKind::Signal | ItemKind::Line | ItemKind::Event if capacity > 0 => {
                fail!("`{name}` is no FIFO, so it takes no `capacity`")
            }
            _ => {}
        }
        let [min, max] = range;
        if min.is_some() || max.is_some() {
            let bounds = Bounds { min, max };
            bounds.check_declared(&name, T::TYPE).unwrap_or_else(|problem| fail!("{problem}"));
            if !T::TYPE.is_word() {
                fail!(
                    "`{name}` is a {}, and only an input of numbers or durations has a range",
                    T::TYPE
                );
            }
            parts.declare_range(&bounds);
        }
        let (doc, unit) = (doc.into(), unit.into());
        parts.item(Item { name, doc, unit, role, kind, ty: T::TYPE, start })
    }

    fn element(&self, index: usize) -> Self {
        Self { name: format!("{}[{index}]", self.name), ..self.clone() }
    }
}

/// A type for each attribute, named so that the compiler's errors read well.
#[allow(non_camel_case_types, missing_docs)]
pub mod attribute {
    pub struct input;
    pub struct output;
    pub struct inout;
    pub struct signal;
    pub struct line;
    pub struct event;
    pub struct fifo;
}

/// A type that goes with the attribute `A`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not go with this attribute",
    note = "#[input] takes In<T>, InFifo<T> or InEvent; #[output] takes Out<T>, OutFifo<T> or Event",
    note = "#[inout] and #[line] take Line<T>; #[signal], #[event] and #[fifo] take Signal<T>, Event and Fifo<T>",
    note = "a Clock takes #[clock], and a plain value takes #[param] or goes in a Var<T>"
)]
pub trait Field<A>: Sized {
    /// The type of `start`.
    type Value: Data;

    /// Declares the field's items.
    fn declare(spec: Spec, parts: &mut Parts) -> Self;
}

macro_rules! fields {
    ($($attribute:ident: [$($generics:tt)*] $handle:ty, $value:ty, $new:expr, $role:ident, $kind:expr;)*) => {$(
        impl<$($generics)*> Field<attribute::$attribute> for $handle {
            type Value = $value;

            fn declare(spec: Spec, parts: &mut Parts) -> Self {
                let kind = match $kind {
                    ItemKind::Fifo(_) => ItemKind::Fifo(spec.capacity),
                    kind => kind,
                };
                $new(spec.declare::<$value>(Role::$role, kind, parts))
            }
        }
    )*};
}

fields! {
    input: [T: Data] In<T>, T, In::new, Input, ItemKind::Signal;
    input: [T: Data] InFifo<T>, T, InFifo::new, Input, ItemKind::Fifo(0);
    input: [] InEvent, bool, InEvent, Input, ItemKind::Event;
    output: [T: Data] Out<T>, T, Out::new, Output, ItemKind::Signal;
    output: [T: Data] OutFifo<T>, T, OutFifo::new, Output, ItemKind::Fifo(0);
    output: [] Event, bool, Event, Output, ItemKind::Event;
    inout: [T: Wires] Line<T>, T, Line::new, InOut, ItemKind::Line;
    signal: [T: Data] Signal<T>, T, Signal::new, Private, ItemKind::Signal;
    line: [T: Wires] Line<T>, T, Line::new, Private, ItemKind::Line;
    event: [] Event, bool, Event, Private, ItemKind::Event;
    fifo: [T: Data] Fifo<T>, T, Fifo::new, Private, ItemKind::Fifo(0);
}

impl<A, F: Field<A>, const N: usize> Field<A> for [F; N] {
    type Value = F::Value;

    fn declare(spec: Spec, parts: &mut Parts) -> Self {
        std::array::from_fn(|index| F::declare(spec.element(index), parts))
    }
}

impl<A, F: Field<A>> Field<A> for Vec<F> {
    type Value = F::Value;

    fn declare(spec: Spec, parts: &mut Parts) -> Self {
        (0..spec.len).map(|index| F::declare(spec.element(index), parts)).collect()
    }
}

/// Declares a clock. A sub-module has no ports of its own, so its clocks are private.
pub fn clock(spec: Spec, clock: ClockSpec, is_output: bool, parts: &mut Parts) -> Clock {
    let role = if is_output && parts.is_top() { Role::Output } else { Role::Private };
    Clock(spec.declare::<bool>(role, ItemKind::Clock(clock), parts))
}

/// A value that an attribute of the field `name` gives as a string.
pub fn parse<T: Data>(name: &str, text: &str) -> Value {
    T::TYPE.parse(text).unwrap_or_else(|problem| fail!("`{name}`: {problem}"))
}
