//! Waiting for a wall time: sleep first, then spin.

use crate::{Clock, Interrupt, Spin, Watch};
use tactus_abi::Nanos;

/// The automatic margin's first value and its limits.
const FIRST_MARGIN: Nanos = 250_000;
const MARGINS: (Nanos, Nanos) = (10_000, 600_000);
/// A shorter sleep costs more than it saves.
const SHORTEST_SLEEP: Nanos = 10_000;
/// A look at the descriptors takes under this long, so none is begun this near the deadline.
const LOOK: Nanos = 1_500;
/// Input that follows the last this closely is a burst or a dialogue, and the next is spun for.
const LINGER: Nanos = 200_000;
/// A sleep this long is cut in two. Linux may overrun it by 0.5%, whatever the timer slack.
const LONG_SLEEP: Nanos = 2_000_000;
/// The shortest wait of which a throttled thread sleeps a part.
const SHORTEST_REST: Nanos = 40_000;

/// Why a pause ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// The time has come. This is the clock's reading.
    Reached(Nanos),
    /// Something in the [`Watch`] is ready. This is the clock's reading.
    Input(Nanos),
    /// The run has been asked to end.
    Interrupted,
}

/// How a pause waits, and what can end it early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitOptions {
    /// End on time, at the cost of spinning.
    pub precision: bool,
    /// End as soon as something in the [`Watch`] is ready.
    pub input: bool,
}

#[derive(Debug)]
pub(crate) struct Waiter<C> {
    pub clock: C,
    pub interrupt: Interrupt,
    pub watch: Watch,
    /// Whether the kernel stops this thread for a while unless it sleeps now and then.
    pub throttled: bool,
    /// Takes the watch's place in a pause that heeds no input.
    deaf: Watch,
    spin: Spin,
    margin: Nanos,
    last_input: Option<Nanos>,
    linger_until: Nanos,
}

impl<C: Clock> Waiter<C> {
    pub fn new(clock: C, interrupt: Interrupt, watch: Watch, spin: Spin) -> Self {
        let margin = match spin {
            Spin::Auto => FIRST_MARGIN,
            Spin::Before(margin) => margin,
            Spin::Always => Nanos::MAX,
        };
        Self {
            clock,
            interrupt,
            deaf: watch.clone(),
            watch,
            throttled: false,
            spin,
            margin,
            last_input: None,
            linger_until: 0,
        }
    }

    pub fn pause(&mut self, until: Nanos, options: WaitOptions) -> Pause {
        let listening = options.input && !self.watch.is_empty();
        let mut now = self.clock.now();
        let wake = self.wake_time(now, until, options);
        loop {
            if self.interrupt.is_triggered() {
                return Pause::Interrupted;
            }
            if now >= until {
                return Pause::Reached(now);
            }
            let sleep =
                if listening && now < self.linger_until { 0 } else { wake.saturating_sub(now) };
            let look = listening && (sleep > 0 || until - now > LOOK);
            if sleep > 0 || look {
                let duration = if sleep > LONG_SLEEP { sleep - sleep / 128 } else { sleep };
                self.clock.sleep(duration, if look { &mut self.watch } else { &mut self.deaf });
            }
            now = self.clock.now();
            if look && self.watch.any_ready() {
                self.note_input(now);
                return Pause::Input(now);
            }
            if sleep > 0 && now >= wake && wake < until {
                self.learn(now - wake);
            }
        }
    }

    /// When to stop sleeping.
    fn wake_time(&self, now: Nanos, until: Nanos, options: WaitOptions) -> Nanos {
        if !options.precision && self.spin != Spin::Always {
            return until;
        }
        let wait = until.saturating_sub(now);
        let sleep = wait.saturating_sub(self.margin);
        match self.spin {
            Spin::Auto if self.throttled && wait >= SHORTEST_REST => now + sleep.max(wait / 4),
            Spin::Auto if sleep < SHORTEST_SLEEP => now,
            _ => now + sleep,
        }
    }

    /// Moves the automatic margin toward the latency that 15 wake-ups in 16 stay under.
    fn learn(&mut self, latency: Nanos) {
        if self.spin == Spin::Auto {
            let margin = self.margin;
            let moved = if latency > margin { margin + margin / 8 } else { margin - margin / 128 };
            self.margin = moved.clamp(MARGINS.0, MARGINS.1);
        }
    }

    fn note_input(&mut self, now: Nanos) {
        let close = self.last_input.replace(now).is_some_and(|last| now - last < LINGER);
        if close && self.spin == Spin::Auto && !self.throttled {
            self.linger_until = now + LINGER;
        }
    }
}
