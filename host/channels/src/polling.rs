//! When a polled device is next read.

use crate::Adaptive;
use tactus_abi::Nanos;

/// The times of a channel's polls, in simulated time.
#[derive(Debug)]
pub(crate) struct Poller {
    pub next: Nanos,
    pub period: Nanos,
    controller: Option<Controller>,
}

#[derive(Debug)]
struct Controller {
    settings: Adaptive,
    period: f64,
    /// The last error, and the one before.
    errors: [f64; 2],
    last_input: Nanos,
    /// Whether the last poll found any.
    had_input: bool,
}

impl Poller {
    pub fn fixed(period: Nanos) -> Self {
        Self { next: period, period, controller: None }
    }

    pub fn adaptive(settings: Adaptive) -> Self {
        let period = settings.shortest as f64;
        let controller =
            Controller { settings, period, errors: [0.0; 2], last_input: 0, had_input: false };
        Self { controller: Some(controller), ..Self::fixed(settings.shortest) }
    }

    /// The last poll that is due at `reach`, if any is. Missed ones would only find nothing.
    #[inline]
    pub fn due(&self, reach: Nanos) -> Option<Nanos> {
        reach.checked_sub(self.next).map(|overdue| reach - overdue % self.period)
    }

    /// Plans the next poll, after the one at `instant` has found this many `inputs`.
    pub fn polled(&mut self, instant: Nanos, inputs: usize) {
        if let Some(controller) = &mut self.controller {
            self.period = controller.adapt(instant, inputs);
        }
        self.next = instant.saturating_add(self.period);
    }
}

impl Controller {
    /// One step of the controller in its velocity form, which cannot wind up at a limit.
    fn adapt(&mut self, instant: Nanos, inputs: usize) -> Nanos {
        let Adaptive { kp, ki, kd, shortest, longest } = self.settings;
        let silence = instant - self.last_input;
        let had_input = std::mem::replace(&mut self.had_input, inputs > 0);
        if inputs > 0 {
            self.last_input = instant;
        }
        // An empty poll says nothing of the interval, until the silence outlasts every period.
        if inputs > 0 || silence >= longest {
            // With no empty poll since the last input, the sender may be waiting for an answer, and
            // would follow any period. So the interval is taken to be somewhat shorter.
            let share = if inputs > 0 && had_input { 0.75 } else { 1.0 };
            let interval = (share * silence as f64 / inputs.max(1) as f64).min(longest as f64);
            let (error, [last, earlier]) = (self.period - interval, self.errors);
            let step = kp * (error - last) + ki * error + kd * (error - 2.0 * last + earlier);
            self.period = (self.period + step).max(shortest as f64).min(longest as f64);
            self.errors = [error, last];
        }
        (self.period as Nanos).max(1)
    }
}
