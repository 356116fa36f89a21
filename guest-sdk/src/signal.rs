//! Ports and signals that hold a value.

use crate::state;
use crate::{Trigger, Triggers};
use std::marker::PhantomData;
use tactus_abi::{Data, Edge, Logic, Logics};

/// Declares a handle to an item that carries values of type `T`.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<T>(pub(crate) u32, PhantomData<fn() -> T>);

        impl<T> $name<T> {
            pub(crate) fn new(item: u32) -> Self {
                Self(item, PhantomData)
            }
        }

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}
pub(crate) use handle;

handle! {
    /// A port that the model reads. Mark it `#[input]`.
    In
}
handle! {
    /// A port that the model writes, and can read back. Mark it `#[output]`.
    Out
}
handle! {
    /// A private signal. Mark it `#[signal]`.
    Signal
}
handle! {
    /// A wire or bus that many processes drive. Mark it `#[inout]`, or `#[line]` to keep it private.
    ///
    /// Z yields to any other value, and two different values give X. While nothing drives the line
    /// it reads as its start value, so `start = Logic::One` is a pull-up.
    Line
}

/// A boolean that the kernel toggles. Mark it `#[clock(period = "1ms")]`.
#[derive(Clone, Copy, Debug)]
pub struct Clock(pub(crate) u32);

/// [`Logic`] or [`Logics`]: the type of a [`Line`].
#[diagnostic::on_unimplemented(message = "a line carries `Logic` or `Logics<N>`, not `{Self}`")]
pub trait Wires: Data {
    /// Z on every wire.
    const RELEASED: Self;
}

impl Wires for Logic {
    const RELEASED: Self = Self::Z;
}

impl<const N: usize> Wires for Logics<N> {
    const RELEASED: Self = Self::Z;
}

/// A port or signal that has a value.
#[cfg_attr(target_arch = "wasm32", allow(dead_code))]
pub trait Holds {
    type Value: Data;

    fn item(&self) -> u32;
}

macro_rules! readable {
    ($([$($generics:tt)*] $handle:ty => $value:ty;)*) => {$(
        impl<$($generics)*> $handle {
            /// The value in this delta cycle.
            #[inline(always)]
            pub fn read(&self) -> $value {
                state::read(self.0)
            }

            /// Triggers when the value changes.
            #[inline]
            pub fn changed(&self) -> Trigger {
                Trigger::new(self.0, Edge::Changed)
            }

            /// Whether the value changed just before this delta cycle.
            #[inline]
            pub fn has_changed(&self) -> bool {
                state::with(|state| state.source(self.0).since == state.delta)
            }

            /// This as the input of a sub-module.
            pub fn input(&self) -> In<$value> {
                In::new(self.0)
            }
        }

        impl<$($generics)*> Triggers for $handle {
            fn add_to(&self, list: &mut Vec<Trigger>) {
                list.push(self.changed());
            }
        }

        impl<$($generics)*> Holds for $handle {
            type Value = $value;

            fn item(&self) -> u32 {
                self.0
            }
        }
    )*};
}

readable! {
    [T: Data] In<T> => T;
    [T: Data] Out<T> => T;
    [T: Data] Signal<T> => T;
    [T: Wires] Line<T> => T;
    [] Clock => bool;
}

macro_rules! edges {
    ($($handle:ty),*) => {$(
        impl $handle {
            /// Triggers when the value becomes 1.
            #[inline]
            pub fn rising(&self) -> Trigger {
                Trigger::new(self.0, Edge::Rising)
            }

            /// Triggers when the value becomes 0.
            #[inline]
            pub fn falling(&self) -> Trigger {
                Trigger::new(self.0, Edge::Falling)
            }

            /// Whether the value became 1 just before this delta cycle.
            #[inline]
            pub fn has_risen(&self) -> bool {
                self.has_changed() && self.read() as u8 == 1
            }

            /// Whether the value became 0 just before this delta cycle.
            #[inline]
            pub fn has_fallen(&self) -> bool {
                self.has_changed() && self.read() as u8 == 0
            }
        }
    )*};
}

edges!(In<bool>, In<Logic>, Out<bool>, Out<Logic>, Signal<bool>, Signal<Logic>, Line<Logic>, Clock);

macro_rules! writable {
    ($($handle:ident),*) => {$(
        impl<T: Data> $handle<T> {
            /// Sets the value from the next delta cycle on. A process's last write counts.
            #[inline(always)]
            pub fn write(&self, value: T) {
                state::write(self.0, &value);
            }

            /// This as the output of a sub-module.
            pub fn output(&self) -> Out<T> {
                Out::new(self.0)
            }
        }
    )*};
}

writable!(Out, Signal);

impl<T: Wires> Line<T> {
    /// Drives the line from the next delta cycle on. Each process is a driver of its own.
    #[inline]
    pub fn drive(&self, value: impl Into<T>) {
        state::write(self.0, &value.into());
    }

    /// Stops this process's drive.
    #[inline]
    pub fn release(&self) {
        self.drive(T::RELEASED);
    }
}
