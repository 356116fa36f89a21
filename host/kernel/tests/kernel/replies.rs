//! Random replies, mostly near to valid ones, from evaluators that share wires and a processor.

use fastrand::Rng;
use std::collections::HashSet;
use tactus_abi::packed::{Effect, Pair, Reply, Round, Run};
use tactus_abi::{
    ClockSpec, Edge, Item, ItemKind, Nanos, Period, Process, ProcessKind, Role, Structure,
    TaskSpec, Trigger, Type, ValueRef,
};
use tactus_kernel::{
    Design, Evaluator, Failure, Fault, Kernel, Limits, NetId, Observer, OnFault, Overrun,
    Processor, Protocol,
};

const END: Nanos = 2_000;

/// The items that the effects below name. Each output is wired to the next instance's input.
const WORD: u32 = 1;
const TEXT: u32 = 3;
const QUEUE_IN: u32 = 4;
const QUEUE: u32 = 5;
const EVENT: u32 = 7;
const LINE: u32 = 8;
const ITEMS: u32 = 10;

/// Processes from here on are tasks.
const FIRST_TASK: u32 = 2;

struct Forger {
    random: Rng,
    /// One effect in this many is spoilt. With 0, it only counts on its word and runs empty jobs.
    spoilt: u32,
    effects: Vec<Pair>,
    is_frozen: bool,
}

impl Forger {
    fn emit(&mut self, process: u32, (op, operand, payload): (u8, u32, u64)) {
        let mut pair = Effect { op, process, operand, payload }.encode();
        if self.spoilt > 0 && self.random.u32(..self.spoilt) == 0 {
            let bytes = pair.as_flattened_mut();
            match self.random.u8(..6) {
                0 => self.random.fill(bytes),
                1 => bytes[self.random.usize(..16)] ^= 1 << self.random.u8(..8),
                2 => bytes[0] = self.random.u8(..13),
                3 => bytes[4] = self.random.u8(..=ITEMS as u8),
                4 => pair[1] = (u64::MAX - self.random.u64(..END)).to_le_bytes(),
                _ => return,
            }
        }
        self.effects.push(pair);
    }

    fn act(&mut self, process: u32) {
        let random = &mut self.random;
        let (time, choice) = (random.u64(..60), random.u8(..40));
        let first = match choice {
            0..8 if process == 1 => (Effect::WRITE, WORD, random.u64(..256)),
            8..12 if process == 1 => (Effect::WRITE, TEXT, random.u64(..3) << 32 | 1),
            12 => (Effect::WRITE, QUEUE, random.u64(..2)),
            13 if time == 0 => (Effect::TAKE, QUEUE_IN, 0),
            14..20 => (random.u8(Effect::NOTIFY_NOW..=Effect::CANCEL), EVENT, time),
            20..30 if process >= FIRST_TASK => (Effect::UNLOCK, 0, 0),
            _ => (Effect::WRITE, LINE, random.u64(..4)),
        };
        let (last, trigger) = (random.u8(..8), random.u32(..ITEMS));
        self.emit(process, first);
        match last {
            _ if process == 0 => {}
            0..3 if process >= FIRST_TASK => self.emit(process, (Effect::END_JOB, 0, 0)),
            3..6 if process >= FIRST_TASK => self.emit(process, (Effect::EXECUTE, 0, time / 4)),
            6 if process >= FIRST_TASK => self.emit(process, (Effect::LOCK, 0, 0)),
            _ if process > FIRST_TASK => self.emit(process, (Effect::END_JOB, 0, 0)),
            _ => {
                self.emit(process, (Effect::WAIT_FOR, trigger, 0));
                self.emit(process, (Effect::WAIT, Effect::TIMED | u32::from(last & 2), time));
            }
        }
    }
}

impl Evaluator for Forger {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        assert!(!self.is_frozen, "a frozen evaluator was called");
        self.effects.clear();
        for Run { process, .. } in round.runs.iter().map(Run::decode) {
            match process {
                _ if self.spoilt > 0 => self.act(process),
                0 => {}
                1 => {
                    self.emit(1, (Effect::WRITE, WORD, round.time / 10 + 1));
                    self.emit(1, (Effect::WAIT, Effect::TIMED, 10));
                }
                _ => self.emit(process, (Effect::END_JOB, 0, 0)),
            }
        }
        if self.spoilt > 0 && self.random.u32(..8 * self.spoilt) == 0 {
            return Err(Failure::new("it gave up"));
        }
        Ok(Reply { effects: &self.effects, bytes: b"abc\xff" })
    }

    fn freeze(&mut self, _: &Fault) -> bool {
        !std::mem::replace(&mut self.is_frozen, true)
    }
}

fn structure(random: &mut Rng) -> Structure {
    let clock = ClockSpec { period: Period::new(90, 1).unwrap(), offset: 0, duty: 0.5 };
    let wired = [
        (ItemKind::Signal, Type::Unsigned(8)),
        (ItemKind::Signal, Type::Text),
        (ItemKind::Fifo(16), Type::Bool),
        (ItemKind::Event, Type::Bool),
    ];
    let wired = wired.into_iter().flat_map(|it| [(Role::Input, it), (Role::Output, it)]);
    let others = [
        (Role::InOut, (ItemKind::Line, Type::Logic)),
        (Role::Private, (ItemKind::Clock(clock), Type::Bool)),
    ];
    let items = wired.chain(others).enumerate().map(|(index, (role, (kind, ty)))| {
        let (name, doc, unit) = (format!("i{index}"), String::new(), String::new());
        Item { name, doc, unit, role, kind, ty, start: None }
    });
    let mut task = |logical_time| {
        let (period, priority) = (Period::new(random.u64(50..200), 1), random.u32(..3));
        let resources = vec!["bus".into()];
        ProcessKind::Task(TaskSpec {
            period,
            priority,
            logical_time,
            resources,
            ..Default::default()
        })
    };
    let kinds = [ProcessKind::Method, ProcessKind::Thread, task(None), task(Some(40))];
    let processes = kinds.into_iter().enumerate().map(|(index, kind)| {
        let sensitivity = vec![Trigger { item: 2 * random.u32(..2), edge: Edge::Changed }];
        Process { name: format!("p{index}"), kind, initialize: true, sensitivity }
    });
    Structure { items: items.collect(), processes: processes.collect() }
}

/// Instance 0 behaves, and the two others do not.
fn kernel(seed: u64, on_fault: OnFault) -> Kernel<Forger> {
    let (mut random, mut design) = (Rng::with_seed(seed), Design::new());
    design.add_processor(Processor::new("cpu")).unwrap();
    let mut items = Vec::new();
    for index in 0..3 {
        let instance = design.add(&format!("m{index}"), Some(index), structure(&mut random));
        items.push(instance.unwrap().items().map(|(id, _)| id).collect::<Vec<_>>());
    }
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        for input in [0, 2, 4, 6] {
            design.connect(items[to][input], items[from][input + 1]).unwrap();
        }
    }
    design.connect(items[1][LINE as usize], items[2][LINE as usize]).unwrap();
    for task in 0..6 {
        let mut settings = design.tasks()[task].settings.clone();
        (settings.processor, settings.overrun) = (Some(0), *random.choice(Overrun::ALL).unwrap());
        design.set_task(task, settings).unwrap();
    }
    design.share("bus", &[1, 2], *random.choice(Protocol::ALL).unwrap()).unwrap();
    let forgers = [0, 1 << random.u8(1..10), 1 << random.u8(1..10)].map(|spoilt| Forger {
        random: random.fork(),
        spoilt,
        effects: Vec::new(),
        is_frozen: false,
    });
    let mut limits = Limits::default();
    (limits.on_fault, limits.deltas, limits.pending_events) = (on_fault, 200, 24);
    let mut kernel = Kernel::new(design, forgers.into(), limits);
    items.concat().into_iter().for_each(|item| _ = kernel.watch(item));
    kernel
}

#[derive(Default, PartialEq, Debug)]
struct Changes(Vec<(NetId, u64, Vec<u8>)>);

impl Observer for Changes {
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.0.push((net, value.word(), value.bytes().to_vec()));
    }
}

fn run(seed: u64, on_fault: OnFault) -> (Kernel<Forger>, Changes, Option<Fault>) {
    let (mut kernel, mut changes, mut fault) = (kernel(seed, on_fault), Changes::default(), None);
    while let Some(time) = kernel.next_time().filter(|&time| time <= END) {
        assert!(time >= kernel.now(), "seed {seed}");
        fault = kernel.run_instant(time, &mut changes).err();
        for (id, item) in kernel.design().instances().iter().flat_map(|it| it.items()) {
            assert!(kernel.value(id).is_none_or(|value| item.ty.holds(value)), "seed {seed}");
        }
    }
    (kernel, changes, fault)
}

#[test]
fn a_bad_reply_is_a_fault_of_its_own_evaluator_and_the_same_in_every_run() {
    let mut kinds = HashSet::new();
    for seed in 0..1_000 {
        let (_, changes, fault) = run(seed, OnFault::Stop);
        let (_, same_changes, same_fault) = run(seed, OnFault::Stop);
        assert_eq!((changes, &fault), (same_changes, &same_fault), "seed {seed}");
        let Some(fault) = fault else { continue };
        assert_ne!(fault.instance.as_deref(), Some("m0"), "seed {seed}: {fault}");
        kinds.insert(
            fault.message.chars().filter(|c| c.is_alphabetic()).take(20).collect::<String>(),
        );
    }
    assert!(kinds.len() >= 12, "the replies reach too few checks: {kinds:?}");
}

#[test]
fn what_is_frozen_stays_so_and_holds_up_nothing_else() {
    let (mut frozen, mut whole) = (0, 0);
    for seed in 0..1_000 {
        let (kernel, changes, fault) = run(seed, OnFault::Continue);
        frozen += kernel.frozen().len();
        if let Some(fault) = fault {
            // Only what several have a part in, such as a deadlock, still ends the run.
            assert_eq!(fault.evaluator, None, "seed {seed}: {fault}");
            continue;
        }
        if kernel.has_stopped() {
            continue;
        }
        whole += 1;
        let word = kernel.design().instances()[0].items().nth(WORD as usize).unwrap().0;
        let counts = changes.0.iter().filter(|change| change.0 == kernel.net(word));
        assert!(counts.map(|change| change.1).eq(1..=END / 10 + 1), "seed {seed}");
        let report = kernel.schedule_report(END);
        if kernel.frozen().len() == 2 && kernel.frozen().iter().all(|fault| fault.time < END / 2) {
            let first = &report.tasks[0];
            assert_eq!(first.released, first.finished + first.aborted, "seed {seed}");
        }
    }
    assert!(frozen > 1_000 && whole > 500, "{frozen} were frozen, and {whole} runs were whole");
}
