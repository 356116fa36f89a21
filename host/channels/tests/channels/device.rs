//! A mock device that a test feeds and inspects.

use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixDatagram;
use std::sync::{Arc, Mutex, MutexGuard};
use tactus_abi::{Nanos, Value};
use tactus_devices::{Backend, Drops, Output, Sink};
use tactus_error::{Error, Result};
use tactus_realtime::VirtualClock;

#[derive(Clone)]
pub struct Device {
    state: Arc<Mutex<State>>,
    clock: VirtualClock,
    /// Never readable: the virtual clock says when there is input.
    descriptor: Option<Arc<UnixDatagram>>,
    /// A back end that may block does so while this is locked.
    pub gate: Option<Arc<Mutex<()>>>,
}

#[derive(Default)]
pub struct State {
    /// The wall time at which each write began, and its values.
    pub writes: Vec<(Nanos, Vec<(usize, Value)>)>,
    pub reads: usize,
    /// The wall time that a write takes.
    pub cost: Nanos,
    pub full_until: Nanos,
    pub gone_from: Option<Nanos>,
    /// How many inputs the device holds before it drops the next.
    pub buffer: Option<usize>,
    /// With this, each write is answered with a packet after so long.
    pub answers_after: Option<Nanos>,
    coming: VecDeque<(Nanos, usize, Value)>,
    arrived: VecDeque<(usize, Value)>,
    drops: Drops,
}

impl State {
    fn receive(&mut self, now: Nanos) {
        while let Some((_, port, value)) = self.coming.pop_front_if(|(at, ..)| *at <= now) {
            match self.buffer {
                Some(buffer) if self.arrived.len() >= buffer => self.drops.input += 1,
                _ => self.arrived.push_back((port, value)),
            }
        }
    }
}

impl Device {
    pub fn new(clock: &VirtualClock) -> Self {
        let descriptor = Some(Arc::new(UnixDatagram::unbound().unwrap()));
        Self { state: Arc::default(), clock: clock.clone(), descriptor, gate: None }
    }

    pub fn give_no_events(&mut self) {
        self.descriptor = None;
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Has `value` arrive on port 0 at the wall time `at`.
    pub fn feed(&self, at: Nanos, value: Value) {
        self.state().coming.push_back((at, 0, value));
        self.clock.input_at(at);
    }

    pub fn vanish(&self, at: Nanos) {
        self.state().gone_from = Some(at);
        self.clock.input_at(at);
    }

    /// The wall time of each write, in whole `unit`s.
    pub fn times(&self, unit: Nanos) -> Vec<Nanos> {
        self.state().writes.iter().map(|(time, _)| time / unit).collect()
    }

    pub fn values(&self) -> Vec<Value> {
        let state = self.state();
        state.writes.iter().flat_map(|(_, values)| values).map(|(_, value)| value.clone()).collect()
    }

    pub fn words(&self) -> Vec<u64> {
        self.values().iter().map(|value| value.as_ref().word()).collect()
    }

    fn present(&self) -> Result<MutexGuard<'_, State>> {
        let state = self.state();
        let is_gone = state.gone_from.is_some_and(|from| self.clock.peek() >= from);
        if is_gone { Err(Error::input("the device is gone")) } else { Ok(state) }
    }
}

impl Backend for Device {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        let (mut state, now) = (self.present()?, self.clock.peek());
        let limit = if state.reads == 0 { 1 } else { limit };
        state.reads += 1;
        state.receive(now);
        let count = limit.min(state.arrived.len());
        state.arrived.drain(..count).for_each(|(port, value)| sink(port, value.as_ref()));
        if !state.arrived.is_empty() {
            self.clock.input_at(now);
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        drop(self.gate.as_ref().map(|gate| gate.lock()));
        let (mut state, now) = (self.present()?, self.clock.peek());
        if now < state.full_until {
            return Ok(0);
        }
        state.writes.push((now, outputs.iter().map(|it| (it.port, it.value.to_value())).collect()));
        if let Some(delay) = state.answers_after {
            state.coming.push_back((now + delay, 0, outputs[0].value.to_value()));
        }
        self.clock.advance(state.cost);
        Ok(outputs.len())
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.descriptor.iter().map(|socket| socket.as_fd()).collect()
    }

    fn may_block(&self) -> bool {
        self.gate.is_some()
    }

    fn drops(&mut self) -> Drops {
        let mut state = self.state();
        state.receive(self.clock.peek());
        state.drops.clone()
    }
}
