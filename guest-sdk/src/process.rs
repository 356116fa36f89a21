//! Runs the processes of a round, and tells the kernel what each then waits for.
//!
//! An indirect call costs as much in wasm as a small process does. So processes that share their
//! code form a group, and one call runs as many of them as follow each other in the round.

use crate::state::{self, Request, State};
use std::any::{Any, TypeId};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tactus_abi::packed::{Effect, NO_PROCESS, Round, Run, Word};

/// The code and state of one process.
pub(crate) trait Body: 'static {
    fn run(&mut self, cause: u8);
}

pub(crate) struct Method<F>(pub F);

impl<F: FnMut() + 'static> Body for Method<F> {
    #[inline(always)]
    fn run(&mut self, _: u8) {
        (self.0)();
        state::with(|state| {
            if state.request.kinds != 0 {
                send_wait(state);
            }
        });
    }
}

/// It is empty once it has ended.
pub(crate) struct Thread<F>(pub Option<Pin<Box<F>>>);

impl<F: Future<Output = ()> + 'static> Body for Thread<F> {
    #[inline(always)]
    fn run(&mut self, _: u8) {
        if self.0.as_mut().is_some_and(|thread| resume(thread.as_mut()).is_ready()) {
            self.0 = None;
        }
    }
}

/// A sandbox's processes.
#[derive(Default)]
pub(crate) struct Bodies {
    /// Each process's group, and its index there.
    places: Vec<(u32, u32)>,
    groups: Vec<(TypeId, Box<dyn Group>)>,
}

trait Group: Any {
    /// Runs the first of `runs` that are in the group `own`, and returns how many are left.
    fn run(&mut self, own: u32, places: &[(u32, u32)], runs: &[Word]) -> usize;
}

impl<B: Body> Group for Vec<B> {
    fn run(&mut self, own: u32, places: &[(u32, u32)], mut runs: &[Word]) -> usize {
        let bodies = &mut self[..];
        while let [word, rest @ ..] = runs {
            let run = Run::decode(word);
            let (group, index) = places[run.process as usize];
            if group != own {
                break;
            }
            state::set_process(run.process);
            state::with(|state| state.run = *word);
            bodies[index as usize].run(run.cause);
            runs = rest;
        }
        runs.len()
    }
}

impl Bodies {
    #[cfg(target_arch = "wasm32")]
    pub const NONE: Self = Self { places: Vec::new(), groups: Vec::new() };

    /// Adds a process, and returns its number.
    pub fn add<B: Body>(&mut self, body: B) -> u32 {
        let group = self.group(TypeId::of::<B>(), || Box::new(Vec::<B>::new()));
        let members: &mut dyn Any = &mut *self.groups[group].1;
        let members: &mut Vec<B> = members.downcast_mut().expect("a group has one type");
        self.places.push((group as u32, members.len() as u32));
        members.push(body);
        self.places.len() as u32 - 1
    }

    fn group(&mut self, code: TypeId, new: fn() -> Box<dyn Group>) -> usize {
        self.groups.iter().position(|(known, _)| *known == code).unwrap_or_else(|| {
            self.groups.push((code, new()));
            self.groups.len() - 1
        })
    }
}

/// Runs a round. The reply is then in the state.
#[inline(always)]
pub(crate) fn evaluate(bodies: &mut Bodies, round: &Round<'_>) {
    state::with(|state| state.begin(round));
    let mut runs = round.runs;
    while let Some(first) = runs.first() {
        let (group, _) = bodies.places[Run::decode(first).process as usize];
        let left = bodies.groups[group as usize].1.run(group, &bodies.places, runs);
        runs = &runs[runs.len() - left..];
    }
    state::set_process(NO_PROCESS);
}

/// Runs a thread or a job up to its next wait, and sends that wait.
#[inline(always)]
pub(crate) fn resume(coroutine: Pin<&mut impl Future<Output = ()>>) -> Poll<()> {
    let progress = coroutine.poll(&mut Context::from_waker(Waker::noop()));
    state::with(|state| {
        state.activation += 1;
        match state.request.kinds {
            0 => {}
            _ if progress.is_ready() => state.request.clear(),
            Request::SENT => state.request.kinds = 0,
            Request::TIME => {
                state.request.kinds = 0;
                state.emit(Effect::WAIT, Effect::TIMED, state.request.time - state.now);
            }
            _ => send_wait(state),
        }
    });
    progress
}

#[inline(never)]
fn send_wait(state: &mut State) {
    let kinds = std::mem::take(&mut state.request.kinds);
    assert!(kinds & Request::SENT == 0, "a segment cannot be awaited together with another wait");
    // The kernel's own static wait can be combined with nothing.
    if kinds & Request::STATIC != 0 && kinds != Request::STATIC {
        state.request.triggers.extend(&state.sensitivities[state.run().process as usize]);
    }
    for index in 0..state.request.triggers.len() {
        state.emit(Effect::WAIT_FOR, state.request.triggers[index], 0);
    }
    state.request.triggers.clear();
    let all = if kinds & Request::ALL == 0 { 0 } else { Effect::ALL };
    match kinds & Request::TIME {
        0 => state.emit(Effect::WAIT, all, 0),
        _ => state.emit(Effect::WAIT, all | Effect::TIMED, state.request.time - state.now),
    }
}
