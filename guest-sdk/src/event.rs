//! Events, which wake processes and carry no value.

use crate::state;
use crate::{Trigger, Triggers};
use std::time::Duration;
use tactus_abi::packed::Effect;
use tactus_abi::{Edge, nanos};

/// An event that the model notifies. Mark it `#[output]`, or `#[event]` to keep it private.
///
/// It has at most one pending notification, and of two the earlier stands.
#[derive(Clone, Copy, Debug)]
pub struct Event(pub(crate) u32);

/// An event that comes from outside the model. Mark it `#[input]`.
#[derive(Clone, Copy, Debug)]
pub struct InEvent(pub(crate) u32);

impl Event {
    /// Wakes those that wait, in the next delta cycle.
    #[inline]
    pub fn notify(&self) {
        state::emit(Effect::NOTIFY, self.0, 0);
    }

    /// Wakes those that wait, after `delay`.
    #[inline]
    pub fn notify_after(&self, delay: Duration) {
        state::emit(Effect::NOTIFY, self.0, nanos(delay));
    }

    /// Wakes those that already wait, within this delta cycle, and drops the pending notification.
    #[inline]
    pub fn notify_now(&self) {
        state::emit(Effect::NOTIFY_NOW, self.0, 0);
    }

    /// Drops the pending notification.
    #[inline]
    pub fn cancel(&self) {
        state::emit(Effect::CANCEL, self.0, 0);
    }
}

macro_rules! awaitable {
    ($($handle:ty),*) => {$(
        impl $handle {
            /// Triggers when the event happens.
            #[inline]
            pub fn notified(&self) -> Trigger {
                Trigger::new(self.0, Edge::Changed)
            }

            /// This as the input of a sub-module.
            pub fn input(&self) -> InEvent {
                InEvent(self.0)
            }
        }

        impl Triggers for $handle {
            fn add_to(&self, list: &mut Vec<Trigger>) {
                list.push(self.notified());
            }
        }
    )*};
}

awaitable!(Event, InEvent);
