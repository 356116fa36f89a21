//! A model that counts milliseconds, and misbehaves when it has reached 2.

use std::hint::black_box;
use tactus_sdk::prelude::*;

#[derive(Model)]
struct Misbehaving {
    #[output]
    count: Out<u32>,
    #[param]
    how: String,
}

#[processes]
impl Misbehaving {
    #[thread]
    async fn act(&self) {
        for count in 0.. {
            self.count.write(count);
            delay(1.millis()).await;
            if count >= 2 {
                self.misbehave().await;
            }
        }
    }
}

impl Misbehaving {
    async fn misbehave(&self) {
        match &*self.how {
            "well" => {}
            "panic" => panic!("the gearbox has {} gears", black_box(0)),
            "loop" => loop {
                black_box(());
            },
            "count" => (0..u64::MAX).for_each(|turn| info!("turn {turn}")),
            "memory" => loop {
                black_box(vec![1u8; 1 << 20].leak());
            },
            "recursion" => _ = black_box(calls(black_box(0))),
            "frames" => _ = black_box(frames(0)),
            "deltas" => loop {
                next_delta().await;
            },
            "chatter" => (0..100).for_each(|line| info!("line {line}")),
            "long" => info!("{}", "x".repeat(10 << 20)),
            "escapes" => {
                warn!("\x1b[2J\x1b]0;title\x07\r\nerror: forged\u{9b}31m\u{202e}");
                fail!("\x1b[31mred\nhelp: forged");
            }
            other => fail!("there is no way `{other}`"),
        }
    }
}

/// Fills the call stack, and keeps nothing in memory.
fn calls(depth: u32) -> u32 {
    if depth == u32::MAX { 1 } else { calls(depth + 1).rotate_left(depth) ^ depth }
}

/// Fills the stack that the compiler keeps in memory.
fn frames(depth: u64) -> u64 {
    let frame = black_box([depth; 512]);
    if frame[0] == u64::MAX { 0 } else { frames(depth + 1) + black_box(&frame)[1] }
}

export!(Misbehaving);
