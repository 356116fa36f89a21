//! The author's states, and the list of numbers that the solver sees.

use crate::fail;

/// The states of an [`Ode`](crate::Ode): an `f64`, an array or `Vec` of states, or a struct of
/// states that is marked `#[derive(Clone, States)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a continuous state",
    note = "use f64, an array or Vec of states, or a struct with `#[derive(Clone, States)]`"
)]
pub trait States: Clone + 'static {
    /// Adds the name of each number.
    #[doc(hidden)]
    fn name(&self, own: &str, names: &mut Vec<String>);

    /// Visits each number, in the same order.
    #[doc(hidden)]
    fn visit(&mut self, visit: &mut impl FnMut(&mut f64));
}

impl States for f64 {
    fn name(&self, own: &str, names: &mut Vec<String>) {
        names.push(if own.is_empty() { "x" } else { own }.into());
    }

    #[inline]
    fn visit(&mut self, visit: &mut impl FnMut(&mut f64)) {
        visit(self);
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty;)*) => {$(
        impl<$($generics)*> States for $list {
            fn name(&self, own: &str, names: &mut Vec<String>) {
                let own = if own.is_empty() { "x" } else { own };
                for (index, element) in self.iter().enumerate() {
                    element.name(&format!("{own}[{index}]"), names);
                }
            }

            #[inline]
            fn visit(&mut self, visit: &mut impl FnMut(&mut f64)) {
                self.iter_mut().for_each(|element| element.visit(visit));
            }
        }
    )*};
}

lists! {
    [S: States, const N: usize] [S; N];
    [S: States] Vec<S>;
}

#[inline]
pub(super) fn load(states: &mut impl States, numbers: &[f64]) {
    let mut index = 0;
    states.visit(&mut |state| {
        *state = numbers[index];
        index += 1;
    });
}

#[inline]
pub(super) fn store(states: &mut impl States, numbers: &mut [f64]) {
    let mut count = 0;
    states.visit(&mut |state| {
        if let Some(number) = numbers.get_mut(count) {
            *number = *state;
        }
        count += 1;
    });
    if count != numbers.len() {
        wrong_count(count, numbers.len());
    }
}

#[cold]
fn wrong_count(given: usize, wanted: usize) -> ! {
    fail!("the equations have {wanted} states but gave {given}; keep each Vec at its first length")
}
