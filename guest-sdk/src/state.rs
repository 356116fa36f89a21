//! What running processes see and do: the values of items, and the effects of this round.

use std::cell::Cell;
use std::collections::VecDeque;
use tactus_abi::packed::{self, Effect, NO_PROCESS, Pair, Round, Run, Update, Word, mailbox};
use tactus_abi::{Data, ItemKind, Nanos, Type, Value, ValueRef};

#[cfg(target_arch = "wasm32")]
pub(crate) use crate::wasm::with_state as with;

thread_local! {
    #[cfg(not(target_arch = "wasm32"))]
    static STATE: std::cell::RefCell<State> = const { std::cell::RefCell::new(State::new()) };

    /// It stands apart from the state, so that a panic can always name its process.
    pub(crate) static MAILBOX: [Cell<u32>; mailbox::LEN] = const {
        let mut mailbox = [const { Cell::new(0) }; mailbox::LEN];
        mailbox[mailbox::PROCESS] = Cell::new(NO_PROCESS);
        mailbox
    };
}

/// Uses the state. `action` must not call a model's code, or this function. Only native code checks that.
#[cfg(not(target_arch = "wasm32"))]
#[inline(always)]
pub(crate) fn with<R>(action: impl FnOnce(&mut State) -> R) -> R {
    STATE.with(|state| action(&mut state.borrow_mut()))
}

/// The process that is running.
#[inline(always)]
pub(crate) fn process() -> u32 {
    MAILBOX.with(|mailbox| mailbox[mailbox::PROCESS].get())
}

#[inline(always)]
pub(crate) fn set_process(process: u32) {
    MAILBOX.with(|mailbox| mailbox[mailbox::PROCESS].set(process));
}

/// Records an effect of the running process.
#[inline(always)]
pub(crate) fn emit(op: u8, operand: u32, payload: u64) {
    with(|state| state.emit(op, operand, payload));
}

/// The value of a signal, line or clock.
#[inline(always)]
pub(crate) fn read<T: Data>(item: u32) -> T {
    if T::TYPE.is_word() {
        return T::from_value(ValueRef::Word(with(|state| state.source(item).word)));
    }
    // A model can implement `Data`, so the bytes leave the state while it reads them.
    let store = with(|state| state.source(item).store as usize);
    let bytes = with(|state| std::mem::take(&mut state.bytes[store]));
    let value = T::from_value(ValueRef::Bytes(&bytes));
    with(|state| state.bytes[store] = bytes);
    value
}

/// Writes a signal, drives a line, or adds to a FIFO.
#[inline(always)]
pub(crate) fn write<T: Data>(item: u32, value: &T) {
    let value = value.to_value();
    with(|state| {
        let payload = packed::store(value.as_ref(), &mut state.reply_bytes);
        state.emit(Effect::WRITE, item, payload);
    });
}

pub(crate) struct State {
    pub now: Nanos,
    /// The serial number of the delta cycle, as updates carry it.
    pub delta: u64,
    /// The whole serial number of the delta cycle from which on `since` must be looked at again.
    next_sweep: u64,
    /// The encoded [`Run`] of the running process.
    pub run: Word,
    /// Counts the runs of threads and tasks, so that a wait can tell that it has been suspended.
    pub activation: u64,
    pub request: Request,
    pub slots: Vec<ItemState>,
    bytes: Vec<Vec<u8>>,
    pub queues: Vec<VecDeque<Value>>,
    /// The static sensitivity of each thread and task. Those of methods are left empty.
    pub sensitivities: Vec<Box<[u32]>>,
    /// Whether each process is a method.
    pub methods: Vec<bool>,
    /// Seeds each `Random` of the instance that is being created.
    pub seeds: Option<fastrand::Rng>,
    pub effects: Vec<Pair>,
    pub reply_bytes: Vec<u8>,
    #[cfg(not(target_arch = "wasm32"))]
    pub logs: Vec<(tactus_abi::Level, String)>,
}

/// Half of the delta cycles after which the numbers in updates repeat.
const SWEEP_EVERY: u64 = Update::DELTA_MASK / 2;

/// One item.
pub(crate) struct ItemState {
    /// Its value, or the room in a FIFO.
    pub word: u64,
    /// The delta cycle that first saw this value.
    pub since: u64,
    /// The item that holds its value, which is itself unless both are wired to one net.
    pub source: u32,
    /// Its place in `bytes`, or in `queues`.
    pub store: u32,
}

/// What the running process has asked to wait for.
pub(crate) struct Request {
    /// A set of this type's constants.
    pub kinds: u32,
    /// The earliest time-out.
    pub time: Nanos,
    pub triggers: Vec<u32>,
}

impl Request {
    pub const TIME: u32 = 1;
    pub const ANY: u32 = 2;
    pub const ALL: u32 = 4;
    pub const STATIC: u32 = 8;
    /// The effect that suspends the job has been given already.
    pub const SENT: u32 = 16;

    #[inline(always)]
    pub fn wake_at(&mut self, time: Nanos) {
        self.time = if self.kinds & Self::TIME == 0 { time } else { self.time.min(time) };
        self.kinds |= Self::TIME;
    }

    pub fn clear(&mut self) {
        self.kinds = 0;
        self.triggers.clear();
    }
}

impl State {
    pub const fn new() -> Self {
        Self {
            now: 0,
            delta: 0,
            next_sweep: SWEEP_EVERY,
            run: [0; 8],
            activation: 1,
            request: Request { kinds: 0, time: 0, triggers: Vec::new() },
            slots: Vec::new(),
            bytes: Vec::new(),
            queues: Vec::new(),
            sensitivities: Vec::new(),
            methods: Vec::new(),
            seeds: None,
            effects: Vec::new(),
            reply_bytes: Vec::new(),
            #[cfg(not(target_arch = "wasm32"))]
            logs: Vec::new(),
        }
    }

    /// Makes room for an item, and returns its number.
    pub fn add(&mut self, kind: ItemKind, ty: Type, start: &Value) -> u32 {
        let mut store = 0;
        if matches!(kind, ItemKind::Fifo(_)) {
            store = self.queues.len() as u32;
            self.queues.push(VecDeque::new());
        } else if !ty.is_word() {
            store = self.bytes.len() as u32;
            self.bytes.push(start.as_ref().bytes().to_vec());
        }
        let word = if matches!(kind, ItemKind::Fifo(_)) { 0 } else { start.as_ref().word() };
        let source = self.slots.len() as u32;
        self.slots.push(ItemState { word, since: 0, source, store });
        source
    }

    /// Why the running process runs.
    #[inline(always)]
    pub fn run(&self) -> Run {
        Run::decode(&self.run)
    }

    #[inline(always)]
    pub fn source(&self, item: u32) -> &ItemState {
        #[cfg(not(target_arch = "wasm32"))]
        assert!(
            !self.slots.is_empty(),
            "only a process can read a port; in a test, use `Bench::read`"
        );
        &self.slots[self.slots[item as usize].source as usize]
    }

    #[inline(always)]
    pub fn emit(&mut self, op: u8, operand: u32, payload: u64) {
        self.effects.push(Effect { op, process: process(), operand, payload }.encode());
    }

    /// Forgets the last reply, and takes in what has changed.
    #[inline(always)]
    pub fn begin(&mut self, round: &Round<'_>) {
        (self.now, self.delta) = (round.time, round.delta & Update::DELTA_MASK);
        if round.delta >= self.next_sweep {
            self.forget_old_changes(round.delta);
        }
        self.effects.clear();
        self.reply_bytes.clear();
        let mut updates = round.updates.iter().map(Update::decode);
        while let Some(update) = set_words(&mut self.slots, &mut updates) {
            self.apply(update, round.bytes);
        }
    }

    /// Updates carry only the low bits of a delta cycle's number. Without this, a signal that has not
    /// changed for as long as those take to wrap around would seem to have just changed.
    #[cold]
    fn forget_old_changes(&mut self, delta: u64) {
        self.next_sweep = delta.saturating_add(SWEEP_EVERY);
        for slot in &mut self.slots {
            slot.since = u64::MAX;
        }
    }

    #[inline(never)]
    fn apply(&mut self, update: Update, bytes: &[u8]) {
        let slot = &mut self.slots[update.item as usize];
        let span = || packed::span(update.payload, bytes).unwrap_or_default();
        match update.op {
            Update::SET_BYTES => {
                slot.since = update.delta;
                span().clone_into(&mut self.bytes[slot.store as usize]);
            }
            Update::PUSH => self.queues[slot.store as usize].push_back(Value::Word(update.payload)),
            Update::PUSH_BYTES => {
                self.queues[slot.store as usize].push_back(Value::Bytes(span().to_vec()));
            }
            Update::ROOM => slot.word += update.payload,
            Update::BIND => slot.source = update.payload as u32,
            _ => {}
        }
    }
}

/// The fast path: applies updates that set a word, up to the first other one.
#[inline(always)]
fn set_words(
    slots: &mut [ItemState],
    updates: &mut impl Iterator<Item = Update>,
) -> Option<Update> {
    for update in updates {
        match slots.get_mut(update.item as usize) {
            Some(slot) if update.op == Update::SET => {
                (slot.word, slot.since) = (update.payload, update.delta);
            }
            _ => return Some(update),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_signal_shows_no_change_when_the_numbers_of_delta_cycles_wrap_around() {
        let round = |delta| Round { time: 0, delta, updates: &[], runs: &[], bytes: &[] };
        for steps in [1, 2, 7] {
            let mut state = State::new();
            state.slots.push(ItemState { word: 1, since: 5, source: 0, store: 0 });
            state.begin(&round(5));
            assert_eq!(state.source(0).since, state.delta);
            for step in 1..=steps {
                state.begin(&round(5 + (Update::DELTA_MASK + 1) * step / steps));
                assert_ne!(state.source(0).since, state.delta);
            }
        }
    }
}
