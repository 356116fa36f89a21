//! Waiting for triggers: one, any or all of several, with or without a time-out.
//!
//! No wait needs a waker. Each adds what it waits for to the running process's request, and when
//! the process runs again it looks at the cause.

use crate::state::{self, Request, State};
use crate::time::Delay;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use tactus_abi::Edge;
use tactus_abi::packed::Run;

/// Something that can happen to a port or signal. A thread or task can `.await` it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "a trigger does nothing until it is awaited"]
pub struct Trigger(pub(crate) u32);

impl Trigger {
    #[inline]
    pub(crate) fn new(item: u32, edge: Edge) -> Self {
        Self(tactus_abi::Trigger { item, edge }.encode())
    }
}

/// What a process can be sensitive to: a trigger, a port or signal, or a list of those.
#[diagnostic::on_unimplemented(
    message = "a process cannot be sensitive to `{Self}`",
    note = "give a port, signal, event, FIFO or clock, or a trigger such as `clock.rising()`"
)]
pub trait Triggers {
    /// Adds the triggers to `list`. A port or signal stands for any change of it.
    fn add_to(&self, list: &mut Vec<Trigger>);
}

impl Triggers for Trigger {
    fn add_to(&self, list: &mut Vec<Trigger>) {
        list.push(*self);
    }
}

impl<T: Triggers + ?Sized> Triggers for &T {
    fn add_to(&self, list: &mut Vec<Trigger>) {
        (**self).add_to(list);
    }
}

impl<T: Triggers> Triggers for [T] {
    fn add_to(&self, list: &mut Vec<Trigger>) {
        self.iter().for_each(|triggers| triggers.add_to(list));
    }
}

impl<T: Triggers, const N: usize> Triggers for [T; N] {
    fn add_to(&self, list: &mut Vec<Trigger>) {
        self[..].add_to(list);
    }
}

impl<T: Triggers> Triggers for Vec<T> {
    fn add_to(&self, list: &mut Vec<Trigger>) {
        self[..].add_to(list);
    }
}

/// Remembers the run in which a wait was last requested.
#[derive(Debug, Default)]
pub(crate) struct Armed(u64);

impl Armed {
    /// Whether the process has been suspended since the last call.
    #[inline(always)]
    pub fn has_waited(&mut self, state: &State) -> bool {
        let before = std::mem::replace(&mut self.0, state.activation);
        before != 0 && before != state.activation
    }

    /// The trigger that ended the wait, if one did.
    #[inline]
    fn fired(&mut self, state: &State) -> Option<Trigger> {
        (self.has_waited(state) && state.run().cause == Run::TRIGGER)
            .then_some(Trigger(state.run().trigger))
    }
}

fn request(state: &mut State, kind: u32, triggers: &[Trigger]) {
    let kinds = state.request.kinds & !Request::TIME;
    assert!(
        kinds == 0 || (kinds | kind) & Request::ALL == 0,
        "`all_of` can be awaited together with a time-out, but not with other triggers"
    );
    state.request.kinds |= kind;
    state.request.triggers.extend(triggers.iter().map(|trigger| trigger.0));
}

/// The wait for one [`Trigger`].
#[derive(Debug)]
#[must_use = "a wait does nothing until it is awaited"]
pub struct Waiting(Trigger, Armed);

impl IntoFuture for Trigger {
    type Output = ();
    type IntoFuture = Waiting;

    #[inline]
    fn into_future(self) -> Waiting {
        Waiting(self, Armed::default())
    }
}

impl Future for Waiting {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        state::with(|state| {
            if self.1.fired(state) == Some(self.0) {
                return Poll::Ready(());
            }
            request(state, Request::ANY, &[self.0]);
            Poll::Pending
        })
    }
}

fn collect(triggers: impl Triggers, function: &str) -> Vec<Trigger> {
    let mut list = Vec::new();
    triggers.add_to(&mut list);
    assert!(!list.is_empty(), "`{function}` needs at least one trigger");
    list
}

/// Waits for the first of several triggers, and gives its place in the list.
pub fn any_of(triggers: impl Triggers) -> AnyOf {
    AnyOf(collect(triggers, "any_of"), Armed::default())
}

/// The wait of [`any_of`].
#[derive(Debug)]
#[must_use = "a wait does nothing until it is awaited"]
pub struct AnyOf(Vec<Trigger>, Armed);

impl Future for AnyOf {
    type Output = usize;

    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<usize> {
        state::with(|state| {
            let fired = self.1.fired(state);
            if let Some(place) = self.0.iter().position(|&trigger| Some(trigger) == fired) {
                return Poll::Ready(place);
            }
            request(state, Request::ANY, &self.0);
            Poll::Pending
        })
    }
}

/// Waits until each of several triggers has come at least once, in any order.
pub fn all_of(triggers: impl Triggers) -> AllOf {
    AllOf(collect(triggers, "all_of"), Armed::default())
}

/// The wait of [`all_of`].
#[derive(Debug)]
#[must_use = "a wait does nothing until it is awaited"]
pub struct AllOf(Vec<Trigger>, Armed);

impl Future for AllOf {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        state::with(|state| {
            if self.1.fired(state).is_some() {
                return Poll::Ready(());
            }
            request(state, Request::ALL, &self.0);
            Poll::Pending
        })
    }
}

/// Waits for the thread's static sensitivity, the `on` of its attribute.
#[inline]
pub fn triggered() -> Triggered {
    Triggered(Armed::default())
}

/// The wait of [`triggered`].
#[derive(Debug)]
#[must_use = "a wait does nothing until it is awaited"]
pub struct Triggered(Armed);

impl Future for Triggered {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        state::with(|state| {
            let Run { process, cause, trigger } = state.run();
            let is_static = || state.sensitivities[process as usize].contains(&trigger);
            if self.0.has_waited(state)
                && (cause == Run::STATIC || cause == Run::TRIGGER && is_static())
            {
                return Poll::Ready(());
            }
            request(state, Request::STATIC, &[]);
            Poll::Pending
        })
    }
}

/// Gives up on `wait` after `limit`. A limit above 0 wins over all else at its instant.
pub fn timeout<W: IntoFuture>(limit: Duration, wait: W) -> Timeout<W::IntoFuture> {
    Timeout { limit: crate::delay(limit), wait: wait.into_future() }
}

pin_project_lite::pin_project! {
    /// The wait of [`timeout`].
    #[derive(Debug)]
    #[must_use = "a wait does nothing until it is awaited"]
    pub struct Timeout<F> {
        limit: Delay,
        #[pin]
        wait: F,
    }
}

/// The error of a [`timeout`] whose time has run out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedOut;

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("timed out")
    }
}

impl std::error::Error for TimedOut {}

impl<F: Future> Future for Timeout<F> {
    type Output = Result<F::Output, TimedOut>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // Only a wait that goes on may add to the request.
        let this = self.project();
        if state::with(|state| this.limit.is_over(state)) {
            return Poll::Ready(Err(TimedOut));
        }
        let progress = this.wait.poll(context).map(Ok);
        if progress.is_pending() {
            state::with(|state| this.limit.request(state));
        }
        progress
    }
}

/// A plain wait, which [`next_trigger`] takes.
pub trait Wait: IntoFuture + sealed::Sealed {}

mod sealed {
    pub trait Sealed {}
}

macro_rules! waits {
    ($($wait:ty),*) => {$(
        impl Wait for $wait {}
        impl sealed::Sealed for $wait {}
    )*};
}

waits!(Trigger, AnyOf, AllOf, Delay, Timeout<Waiting>, Timeout<AnyOf>, Timeout<AllOf>);

/// Makes a method run next after `wait`, in place of its static sensitivity. The last call counts.
pub fn next_trigger(wait: impl Wait) {
    state::with(|state| {
        let is_method = state.methods.get(state::process() as usize) == Some(&true);
        assert!(is_method, "only a method can call `next_trigger`; a thread or task uses `.await`");
        state.request.clear();
    });
    let wait = std::pin::pin!(wait.into_future());
    let _pending = wait.poll(&mut Context::from_waker(Waker::noop()));
}

/// Whether the running process was woken by the end of a delay or a time-out.
#[inline]
pub fn timed_out() -> bool {
    state::with(|state| state.run().cause == Run::ELAPSED)
}
