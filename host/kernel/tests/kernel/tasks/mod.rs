//! Tasks that follow scripts, and a record of what the scheduler does with them.

mod policies;
mod random;
mod releases;
mod resources;

use tactus_abi::packed::{Effect, Pair, Reply, Round, Run, Update};
use tactus_abi::{
    Edge, Item, ItemKind, Nanos, Period, Process, ProcessKind, Role, Structure, TaskSpec, Trigger,
    Type, ValueRef,
};
use tactus_kernel::{
    Design, Evaluator, Failure, Fault, Job, Kernel, Limits, Mark, NetId, Observer, Processor,
    Protocol, ScheduleReport, Slice, TaskSettings,
};

/// The items of each instance, which holds one task.
const INPUT: u32 = 0;
const OUTPUT: u32 = 1;

#[derive(Clone, Copy, Debug)]
enum Op {
    Execute(Nanos),
    Lock(u32),
    Unlock(u32),
    Sleep(Nanos),
    AwaitInput,
    /// Writes the input plus 1.
    Pass,
    /// Writes the time plus 1.
    Stamp,
    /// Gives this effect, and nothing more in the round.
    Raw(u8, u32, u64),
}

struct Script {
    ops: Vec<Op>,
    next: usize,
    input: u64,
    effects: Vec<Pair>,
}

impl Evaluator for Script {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        for update in round.updates.iter().map(Update::decode).filter(|it| it.item == INPUT) {
            self.input = update.payload;
        }
        if Run::decode(&round.runs[0]).cause == Run::JOB {
            self.next = 0;
        }
        self.effects.clear();
        let mut emit = |op, operand, payload| {
            self.effects.push(Effect { op, process: 0, operand, payload }.encode());
        };
        loop {
            let op = self.ops.get(self.next).copied().unwrap_or(Op::Raw(Effect::END_JOB, 0, 0));
            self.next += 1;
            match op {
                Op::Execute(time) => emit(Effect::EXECUTE, 0, time),
                Op::Lock(index) => emit(Effect::LOCK, index, 0),
                Op::Unlock(index) => emit(Effect::UNLOCK, index, 0),
                Op::Sleep(time) => emit(Effect::WAIT, Effect::TIMED, time),
                Op::AwaitInput => {
                    emit(Effect::WAIT_FOR, INPUT, 0);
                    emit(Effect::WAIT, 0, 0);
                }
                Op::Pass => emit(Effect::WRITE, OUTPUT, self.input + 1),
                Op::Stamp => emit(Effect::WRITE, OUTPUT, round.time + 1),
                Op::Raw(op, operand, payload) => emit(op, operand, payload),
            }
            if !matches!(op, Op::Unlock(_) | Op::Pass | Op::Stamp) {
                return Ok(Reply { effects: &self.effects, bytes: &[] });
            }
        }
    }
}

fn periodic(period: Nanos, offset: Nanos, priority: u32) -> TaskSpec {
    TaskSpec { period: Period::new(period, 1), offset, priority, ..TaskSpec::default() }
}

/// One processor and its tasks. Task n is `tn.job`, and may lock `a` (0) and `b` (1).
struct System {
    design: Design,
    scripts: Vec<Script>,
}

impl System {
    fn new(set_up: impl FnOnce(&mut Processor)) -> Self {
        let (mut design, mut processor) = (Design::new(), Processor::new("cpu"));
        set_up(&mut processor);
        design.add_processor(processor).unwrap();
        Self { design, scripts: Vec::new() }
    }

    fn task(&mut self, spec: TaskSpec, ops: &[Op]) -> usize {
        self.add(spec, Vec::new(), ops)
    }

    /// A task that each change of `source`'s output releases.
    fn handler(&mut self, spec: TaskSpec, source: usize, ops: &[Op]) -> usize {
        let id = self.add(spec, vec![Trigger { item: INPUT, edge: Edge::Changed }], ops);
        self.connect(id, source);
        id
    }

    fn add(&mut self, mut spec: TaskSpec, sensitivity: Vec<Trigger>, ops: &[Op]) -> usize {
        let id = self.scripts.len();
        let item = |name: &str, role| Item {
            name: name.into(),
            doc: String::new(),
            unit: String::new(),
            role,
            kind: ItemKind::Signal,
            ty: Type::Unsigned(64),
            start: None,
        };
        spec.resources = vec!["a".into(), "b".into()];
        let kind = ProcessKind::Task(spec);
        let structure = Structure {
            items: vec![item("input", Role::Input), item("output", Role::Output)],
            processes: vec![Process { name: "job".into(), kind, initialize: true, sensitivity }],
        };
        self.design.add(&format!("t{id}"), Some(id), structure).unwrap();
        self.scripts.push(Script { ops: ops.to_vec(), next: 0, input: 0, effects: Vec::new() });
        self.set(id, |settings| settings.processor = Some(0));
        id
    }

    fn set(&mut self, id: usize, change: impl FnOnce(&mut TaskSettings)) {
        let mut settings = self.design.tasks()[id].settings.clone();
        change(&mut settings);
        self.design.set_task(id, settings).unwrap();
    }

    fn connect(&mut self, sink: usize, source: usize) {
        let item = |id: usize, item| self.design.instances()[id].items().nth(item as usize);
        let (sink, source) = (item(sink, INPUT).unwrap().0, item(source, OUTPUT).unwrap().0);
        self.design.connect(sink, source).unwrap();
    }

    /// Shares each resource among the tasks whose scripts lock it.
    fn share(&mut self, protocol: Protocol) {
        for (index, name) in ["a", "b"].into_iter().enumerate() {
            let locks = |op: &Op| matches!(op, Op::Lock(lock) if *lock as usize == index);
            let users =
                (0..self.scripts.len()).filter(|&id| self.scripts[id].ops.iter().any(locks));
            let members: Vec<_> = users.map(|id| 2 * id + index).collect();
            self.design.share(name, &members, protocol).unwrap();
        }
    }

    fn run(self, stop: Nanos) -> Record {
        let instances = self.design.instances().iter();
        let outputs: Vec<_> = instances.map(|it| it.items().last().unwrap().0).collect();
        let mut kernel = Kernel::new(self.design, self.scripts, Limits::default());
        let nets = outputs.into_iter().map(|output| kernel.watch(output)).collect();
        let mut record = Record { nets, ..Record::default() };
        while let Some(time) = kernel.next_time().filter(|&time| time <= stop) {
            record.now = time;
            record.fault = kernel.run_instant(time, &mut record).err();
        }
        record.report = kernel.schedule_report(stop);
        record
    }
}

#[derive(Default)]
struct Record {
    now: Nanos,
    nets: Vec<NetId>,
    writes: Vec<(NetId, Nanos, u64)>,
    jobs: Vec<Job>,
    slices: Vec<Slice>,
    marks: Vec<(usize, Mark, Nanos)>,
    report: ScheduleReport,
    fault: Option<Fault>,
}

impl Record {
    /// The release, start and finish of a task's jobs.
    fn jobs(&self, task: usize) -> Vec<[Nanos; 3]> {
        let jobs = self.jobs.iter().filter(|job| job.task == task);
        jobs.map(|job| [job.release, job.start, job.finish]).collect()
    }

    /// When a task's output changed, and to what.
    fn output(&self, task: usize) -> Vec<(Nanos, u64)> {
        let writes = self.writes.iter().filter(|write| write.0 == self.nets[task]);
        writes.map(|&(_, time, value)| (time, value)).collect()
    }

    fn fault(&self) -> String {
        self.fault.as_ref().expect("the run fails").to_string()
    }
}

impl Observer for Record {
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.writes.push((net, self.now, value.word()));
    }

    fn finished(&mut self, job: &Job) {
        self.jobs.push(*job);
    }

    fn ran(&mut self, slice: &Slice) {
        self.slices.push(*slice);
    }

    fn marked(&mut self, task: usize, mark: Mark, time: Nanos) {
        self.marks.push((task, mark, time));
    }
}
