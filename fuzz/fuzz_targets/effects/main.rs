//! The kernel's decoder of effects: any reply is carried out or is a fault, and breaks no other model.

#![no_main]

mod design;

use design::{EVALUATORS, design, ports, time};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use std::cell::RefCell;
use tactus_abi::packed::{self, Effect, Pair, Reply, Round, Run, Update};
use tactus_abi::{ItemKind, Role, Type, ValueRef};
use tactus_kernel::{
    Design, Evaluator, Failure, Fault, Job, Kernel, Limits, Observer, OnFault, Slice,
};

const MAX_INSTANTS: usize = 200;

/// Replies with the fuzzer's bytes, and checks each round as a model would rely on it.
struct Fuzzed<'a, 'b> {
    data: &'a RefCell<Unstructured<'b>>,
    types: Vec<Type>,
    processes: usize,
    is_frozen: bool,
    effects: Vec<Pair>,
    bytes: Vec<u8>,
}

impl<'a, 'b> Fuzzed<'a, 'b> {
    fn new(data: &'a RefCell<Unstructured<'b>>, design: &Design, index: usize) -> Self {
        let own = design.instances().iter().filter(|instance| instance.evaluator == Some(index));
        let types = own.clone().flat_map(|it| &it.structure.items).map(|item| item.ty).collect();
        let processes = own.map(|instance| instance.structure.processes.len()).sum();
        Self { data, types, processes, is_frozen: false, effects: Vec::new(), bytes: Vec::new() }
    }

    /// Most effects are nearly right, so that a run gets somewhere. The rest are any two words.
    fn add_effects(&mut self, process: u32) -> Result<()> {
        let data = &mut *self.data.borrow_mut();
        for _ in 0..data.int_in_range(0..=4)? {
            let op = data.int_in_range(0..=15)?;
            let mut effect =
                Effect { op, process, operand: data.int_in_range(0..=9)?, payload: time(data)? };
            match op {
                Effect::WRITE
                    if self.types.get(effect.operand as usize).is_some_and(|ty| !ty.is_word()) =>
                {
                    let bytes = data.bytes(effect.payload as usize % 20)?;
                    effect.payload = packed::store(ValueRef::Bytes(bytes), &mut self.bytes);
                }
                Effect::WAIT_FOR => effect.operand |= data.int_in_range(0..=4)? << 24,
                Effect::SHOW => effect.operand |= data.int_in_range(0..=1)? << 24,
                14 => {
                    (effect.op, effect.process) =
                        (data.int_in_range(0..=13)?, data.int_in_range(0..=8)?)
                }
                15 => effect = Effect::decode(&data.arbitrary()?),
                _ => {}
            }
            self.effects.push(effect.encode());
        }
        Ok(())
    }
}

impl Evaluator for Fuzzed<'_, '_> {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        assert!(!self.is_frozen, "a frozen evaluator is called");
        for update in round.updates.iter().map(Update::decode) {
            let value = match update.op {
                Update::SET | Update::PUSH => ValueRef::Word(update.payload),
                Update::SET_BYTES | Update::PUSH_BYTES => {
                    ValueRef::Bytes(packed::span(update.payload, round.bytes).unwrap())
                }
                _ => continue,
            };
            assert!(
                self.types[update.item as usize].holds(value),
                "{update:?} is of the wrong type"
            );
        }
        self.effects.clear();
        self.bytes.clear();
        for run in round.runs.iter().map(Run::decode) {
            assert!((run.process as usize) < self.processes, "{run:?} does not exist");
            self.add_effects(run.process).map_err(|_| Failure::new("the bytes are used up"))?;
        }
        Ok(Reply { effects: &self.effects, bytes: &self.bytes })
    }

    fn freeze(&mut self, _: &Fault) -> bool {
        self.is_frozen = true;
        true
    }
}

struct Watcher;

impl Observer for Watcher {
    fn finished(&mut self, job: &Job) {
        assert!(job.release <= job.start && job.start <= job.finish, "{job:?}");
    }

    fn ran(&mut self, slice: &Slice) {
        assert!(slice.start <= slice.end, "{slice:?}");
    }
}

fn run(mut data: Unstructured<'_>) -> Result<()> {
    let (design, mut limits) = (design(&mut data)?, Limits::default());
    (limits.deltas, limits.value_bytes) = (50, 16);
    limits.pending_events = *data.choose(&[1_000, 4])?;
    limits.on_fault = *data.choose(&[OnFault::Continue, OnFault::Stop])?;
    let (ports, data) = (ports(&design), RefCell::new(data));
    let evaluators = (0..EVALUATORS).map(|index| Fuzzed::new(&data, &design, index)).collect();
    let mut kernel = Kernel::new(design.clone(), evaluators, limits);
    for &port in &ports {
        match data.borrow_mut().int_in_range(0..=2)? {
            1 => drop(kernel.watch(port)),
            2 => drop(kernel.watch_writes(port)),
            _ => {}
        }
    }
    let is_unwritten = |port: &&_| {
        let item = design.item(**port);
        design.is_free(**port) && item.role == Role::Input && item.kind == ItemKind::Signal
    };
    let mut unwritten: Vec<_> = ports.iter().filter(is_unwritten).collect();

    for _ in 0..MAX_INSTANTS {
        let mut next = kernel.next_time();
        let choice = usize::from(data.borrow_mut().arbitrary::<u8>()?);
        if let Some(&port) = ports.get(255 - choice) {
            let data = &mut *data.borrow_mut();
            let value = match design.item(port).ty.is_word() {
                true => ValueRef::Word(data.int_in_range(0..=3)?),
                false => ValueRef::Bytes(data.bytes(2)?),
            };
            let _ = kernel.input(port, value);
            unwritten.retain(|&&other| other != port);
            next = Some(kernel.now().saturating_add(time(data)?));
        }
        let (Some(next), before) = (next, kernel.now()) else { break };
        let result = kernel.run_instant(next, &mut Watcher);
        assert!(kernel.now() >= before && kernel.next_time().is_none_or(|it| it >= kernel.now()));
        for &&port in &unwritten {
            assert_eq!(kernel.value(port), Some(design.item(port).start_value().as_ref()));
        }
        if let Err(fault) = result {
            assert!(kernel.has_stopped() && !fault.to_string().is_empty());
            break;
        }
    }
    kernel.schedule_report(u64::MAX);
    Ok(())
}

fuzz_target!(|data: &[u8]| {
    let _ = run(Unstructured::new(data));
});
