//! Runs the processes of a round, and tells the kernel what each then waits for.

use crate::state::{self, Request, State};
use crate::task::Jobs;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tactus_abi::packed::{Effect, NO_PROCESS, Round, Run};

pub(crate) type Coroutine = Pin<Box<dyn Future<Output = ()>>>;

/// The code of one process.
pub(crate) enum Body {
    Method(Box<dyn FnMut()>),
    Thread(Coroutine),
    Task(Box<Jobs>),
    Ended,
}

/// Runs a round. The reply is then in the state.
#[inline(always)]
pub(crate) fn evaluate(bodies: &mut [Body], round: &Round<'_>) {
    state::with(|state| state.begin(round));
    for run in round.runs.iter().map(Run::decode) {
        state::set_process(run.process);
        state::with(|state| state.run = run);
        let body = &mut bodies[run.process as usize];
        match body {
            Body::Method(method) => {
                method();
                state::with(|state| {
                    if state.request.kinds != 0 {
                        send_wait(state);
                    }
                });
            }
            Body::Thread(thread) => {
                if resume(thread).is_ready() {
                    *body = Body::Ended;
                }
            }
            Body::Task(jobs) => jobs.run(run.cause),
            Body::Ended => {}
        }
    }
    state::set_process(NO_PROCESS);
}

/// Runs a thread or a job up to its next wait, and sends that wait.
#[inline(always)]
pub(crate) fn resume(coroutine: &mut Coroutine) -> Poll<()> {
    let progress = coroutine.as_mut().poll(&mut Context::from_waker(Waker::noop()));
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
        state.request.triggers.extend(&state.sensitivities[state.run.process as usize]);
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
