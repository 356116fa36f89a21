//! Bounded queues. A value can be taken, and room used again, from the next delta cycle on.

use crate::signal::handle;
use crate::state;
use crate::{Trigger, Triggers};
use std::marker::PhantomData;
use tactus_abi::packed::Effect;
use tactus_abi::{Data, Edge};

handle! {
    /// The reading end of a queue. Mark it `#[input]`.
    InFifo
}
handle! {
    /// The writing end of a queue. Mark it `#[output]`.
    OutFifo
}
handle! {
    /// A private queue. Mark it `#[fifo]`.
    Fifo
}

macro_rules! reading {
    ($($handle:ident),*) => {$(
        impl<T: Data> $handle<T> {
            /// Takes the oldest value, and waits for one if there is none.
            pub async fn receive(&self) -> T {
                loop {
                    match self.try_receive() {
                        Some(value) => return value,
                        None => self.received().await,
                    }
                }
            }

            /// Takes the oldest value, if there is one.
            pub fn try_receive(&self) -> Option<T> {
                let value = state::with(|state| {
                    let queue = state.slots[self.0 as usize].store;
                    let value = state.queues[queue as usize].pop_front()?;
                    state.emit(Effect::TAKE, self.0, 0);
                    Some(value)
                })?;
                Some(T::from_value(value.as_ref()))
            }

            /// How many values can be taken.
            pub fn available(&self) -> usize {
                state::with(|state| state.queues[state.slots[self.0 as usize].store as usize].len())
            }

            /// Triggers when values arrive.
            pub fn received(&self) -> Trigger {
                Trigger::new(self.0, Edge::Changed)
            }

            /// This as the input of a sub-module.
            pub fn input(&self) -> InFifo<T> {
                InFifo::new(self.0)
            }
        }

        impl<T: Data> Triggers for $handle<T> {
            fn add_to(&self, list: &mut Vec<Trigger>) {
                list.push(self.received());
            }
        }
    )*};
}

reading!(InFifo, Fifo);

macro_rules! writing {
    ($($handle:ident),*) => {$(
        impl<T: Data> $handle<T> {
            /// Adds a value, and waits for room if there is none.
            pub async fn send(&self, value: T) {
                while self.room() == 0 {
                    self.taken().await;
                }
                self.push(&value);
            }

            /// Adds a value, or gives it back if there is no room.
            pub fn try_send(&self, value: T) -> Result<(), T> {
                if self.room() == 0 {
                    return Err(value);
                }
                self.push(&value);
                Ok(())
            }

            /// How many values can be added.
            pub fn room(&self) -> usize {
                state::with(|state| state.slots[self.0 as usize].word as usize)
            }

            /// Triggers when values have been taken.
            pub fn taken(&self) -> Trigger {
                Trigger::new(self.0, Edge::Taken)
            }

            /// This as the output of a sub-module.
            pub fn output(&self) -> OutFifo<T> {
                OutFifo::new(self.0)
            }

            fn push(&self, value: &T) {
                state::with(|state| state.slots[self.0 as usize].word -= 1);
                state::write(self.0, value);
            }
        }
    )*};
}

writing!(OutFifo, Fifo);
