//! State that a model's processes share.

use std::cell::RefCell;

/// A variable. Unlike a signal it changes at once, and wakes nothing.
///
/// It starts at its type's default, or at the value in `#[var(start = ...)]`.
#[derive(Clone, Debug, Default)]
pub struct Var<T>(RefCell<T>);

impl<T> Var<T> {
    /// A variable with this value.
    pub const fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }

    /// A copy of the value.
    #[inline]
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.0.borrow().clone()
    }

    /// Sets the value.
    #[inline]
    pub fn set(&self, value: T) {
        self.0.replace(value);
    }

    /// Sets the value, and returns the one before.
    #[inline]
    pub fn replace(&self, value: T) -> T {
        self.0.replace(value)
    }

    /// Reads or changes the value in place. `action` must not use this variable again.
    #[inline]
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        action(&mut self.0.borrow_mut())
    }
}
