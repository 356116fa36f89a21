//! Runs the steps of one process, as a method or as a thread.

use crate::net::{self, Net};
use tactus_sdk::Trigger;
use tactus_sdk::prelude::*;

pub struct Step {
    action: String,
    guard: u32,
    net: Net,
    /// A modulus, an edge, a delay, or one more than a time-out.
    amount: u32,
    triggers: Vec<Trigger>,
}

impl Step {
    pub fn new(action: &str, numbers: &[u32], nets: &[Net]) -> Self {
        let (guard, net, amount) = (numbers[0], nets[numbers[1] as usize], numbers[2]);
        let triggers = net::triggers(&numbers[3..], nets);
        Self { action: action.into(), guard, net, amount, triggers }
    }

    fn time(&self) -> Duration {
        u64::from(self.amount).nanos()
    }

    fn limit(&self) -> Option<Duration> {
        self.time().checked_sub(1.nanos())
    }

    /// The standard does not say whether a time-out of 0 or a delta notification comes first.
    fn shows_time_out(&self) -> bool {
        matches!(&*self.action, "any" | "all") && self.amount > 1
    }
}

pub struct Process {
    steps: std::rc::Rc<[Step]>,
    next: usize,
    own: Net,
    remembers: bool,
    hash: u32,
    /// The time of the last wait, and how many waits began then.
    waits: (Duration, u32),
    shows_time_out: bool,
}

impl Process {
    pub fn new(own: Net, remembers: bool, steps: Vec<Step>) -> Self {
        let (steps, waits) = (steps.into(), Default::default());
        Self { steps, next: 0, own, remembers, hash: 0, waits, shows_time_out: false }
    }

    pub fn run_as_method(&mut self) {
        let steps = self.steps.clone();
        self.wake(timed_out());
        let step = &steps[self.run_to_wait()];
        match (&*step.action, step.limit(), &step.triggers[..]) {
            ("static", ..) => {}
            ("delay", ..) => next_trigger(delay(step.time())),
            ("any", None, &[only]) => next_trigger(only),
            ("any", Some(limit), &[only]) => next_trigger(timeout(limit, only)),
            ("any", None, list) => next_trigger(any_of(list)),
            ("any", Some(limit), list) => next_trigger(timeout(limit, any_of(list))),
            ("all", None, list) => next_trigger(all_of(list)),
            ("all", Some(limit), list) => next_trigger(timeout(limit, all_of(list))),
            (action, ..) => fail!("a method cannot `{action}`"),
        }
    }

    pub async fn run_as_thread(mut self) {
        let (steps, mut is_late) = (self.steps.clone(), false);
        loop {
            self.wake(is_late);
            let step = &steps[self.run_to_wait()];
            match (&*step.action, step.limit(), &step.triggers[..], step.net) {
                ("static", ..) => triggered().await,
                ("delay", ..) => delay(step.time()).await,
                ("any", None, &[only], _) => only.await,
                ("any", Some(limit), &[only], _) => is_late = timeout(limit, only).await.is_err(),
                ("any", None, list, _) => _ = any_of(list).await,
                ("any", Some(limit), list, _) => {
                    is_late = timeout(limit, any_of(list)).await.is_err();
                }
                ("all", None, list, _) => all_of(list).await,
                ("all", Some(limit), list, _) => {
                    is_late = timeout(limit, all_of(list)).await.is_err();
                }
                ("send", .., Net::Fifo(_, fifo)) => fifo.send(self.hash).await,
                ("receive", .., Net::Fifo(fifo, _)) => self.see(fifo.receive().await),
                // These two differ from those above only where those block.
                ("send_or_drop", .., Net::Fifo(_, fifo)) => _ = fifo.try_send(self.hash),
                ("receive_or_0", .., Net::Fifo(fifo, _)) => {
                    self.see(fifo.try_receive().unwrap_or(0))
                }
                ("end", ..) => return,
                (action, ..) => fail!("a thread cannot `{action}`"),
            }
        }
    }

    fn see(&mut self, value: u32) {
        let product = (self.hash ^ value).wrapping_add(1).wrapping_mul(2_654_435_761);
        self.hash = product ^ product >> 15;
    }

    fn wake(&mut self, is_late: bool) {
        if !self.remembers {
            self.hash = 0;
        }
        self.see(now().as_nanos() as u32);
        if self.shows_time_out {
            self.see(is_late.into());
        }
    }

    fn allows(&self, guard: u32) -> bool {
        match guard {
            0 => true,
            1 => self.hash & 256 == 0,
            2 => now().as_nanos().is_multiple_of(2),
            3 => !now().as_nanos().is_multiple_of(2),
            4 => self.waits.0 == now() && self.waits.1 >= 3,
            _ => self.hash.is_multiple_of(32),
        }
    }

    /// Runs steps up to one that may wait, and returns its place.
    fn run_to_wait(&mut self) -> usize {
        let steps = self.steps.clone();
        loop {
            let (place, step) = (self.next, &steps[self.next]);
            self.next = (place + 1) % steps.len();
            if self.allows(step.guard) && !self.act(step) {
                self.own.write(self.hash);
                self.waits = (now(), if self.waits.0 == now() { self.waits.1 + 1 } else { 1 });
                self.shows_time_out = step.shows_time_out();
                return place;
            }
        }
    }

    /// Takes a step, unless it may wait.
    fn act(&mut self, step: &Step) -> bool {
        match (&*step.action, step.net) {
            ("read", net) => self.see(net.read()),
            ("edge", net) => self.see(net.has_had(step.amount).into()),
            ("write", net) => {
                self.see(0);
                net.write(self.hash % step.amount);
            }
            ("notify", Net::Event(_, event)) if step.amount == 0 => event.notify(),
            ("notify", Net::Event(_, event)) => event.notify_after(step.time()),
            ("notify_now", Net::Event(_, event)) => event.notify_now(),
            ("cancel", Net::Event(_, event)) => event.cancel(),
            ("try_send", Net::Fifo(_, fifo)) => self.see(fifo.try_send(self.hash).is_ok().into()),
            ("try_receive", Net::Fifo(fifo, _)) => self.see(fifo.try_receive().unwrap_or(0)),
            ("room", Net::Fifo(_, fifo)) => self.see(fifo.room() as u32),
            ("available", Net::Fifo(fifo, _)) => self.see(fifo.available() as u32),
            _ => return false,
        }
        true
    }
}
