//! Checks that a thread can hold a model's stack, which is part of its own.
//!
//! Without the room, deep recursion would end the whole process before it reached the limit.

use crate::Size;
use crate::platform::lowest_stack_address;
use tactus_error::{Error, Result};

/// What the host's own functions may need, above the model's and below them.
const RESERVE: u64 = 256 << 10;

thread_local! {
    static LOWEST: Option<usize> = lowest_stack_address();
}

/// Refuses if the calling thread has no room for a model's `stack`.
pub fn check(stack: Size) -> Result<()> {
    let here = 0u8;
    // On a stack that is not the thread's, such as a coroutine's, the room is unknown.
    let room = LOWEST.with(|lowest| (&raw const here).addr().checked_sub((*lowest)?));
    let needed = Size(stack.0.saturating_add(RESERVE));
    if room.is_none_or(|room| room as u64 >= needed.0) {
        return Ok(());
    }
    Err(Error::input(format!(
        "a model may use {stack} of stack, and this thread has less to spare"
    ))
    .help(format!(
        "lower `stack` under [limits], or give the thread over {needed}, as `ulimit -s {}` does",
        needed.0 / 1024 + 1024
    )))
}
