//! Makes a design of every kind of item, process and processor from the fuzzer's bytes.

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use tactus_abi::{
    ClockSpec, Edge, Item, ItemKind, Nanos, Period, Process, ProcessKind, Role, Structure,
    TaskSpec, Trigger, Type,
};
use tactus_kernel::{Design, ItemId, Overrun, Policy, Processor, Protocol};

pub const EVALUATORS: usize = 2;

const TYPES: [Type; 10] = [
    Type::Bool,
    Type::Unsigned(8),
    Type::Packet,
    Type::Logic,
    Type::Signed(64),
    Type::F64,
    Type::Text,
    Type::Bits(12),
    Type::Logics(2),
    Type::Period,
];

/// A time that is mostly short, and now and then near the end of time.
pub fn time(data: &mut Unstructured<'_>) -> Result<Nanos> {
    Ok(match data.arbitrary::<u8>()? {
        255 => data.arbitrary()?,
        254 => Nanos::MAX - data.int_in_range(0..=40)?,
        short => Nanos::from(short % 32),
    })
}

fn optional_time(data: &mut Unstructured<'_>) -> Result<Option<Nanos>> {
    Ok(Some(time(data)?).filter(|&time| time > 0))
}

/// What the design refuses is left out.
pub fn design(data: &mut Unstructured<'_>) -> Result<Design> {
    let mut design = Design::new();
    for index in 0..data.int_in_range(1..=3)? {
        let items = (0..data.int_in_range(0..=5)?).map(|index| item(data, index));
        let items = items.collect::<Result<Vec<_>>>()?;
        let processes = (0..data.int_in_range(1..=4)?).map(|index| process(data, index, &items));
        let structure = Structure { processes: processes.collect::<Result<_>>()?, items };
        let _ = design.add(&format!("m{index}"), Some(index % EVALUATORS), structure);
    }
    let ports = ports(&design);
    for _ in 0..data.int_in_range(0..=ports.len())? {
        let (sink, skipped) = (*data.choose(&ports)?, data.choose_index(ports.len())?);
        ports[skipped..].iter().any(|&source| design.connect(sink, source).is_ok());
    }

    let mut processor = Processor::new("cpu");
    (processor.policy, processor.cores) = (*data.choose(Policy::ALL)?, data.int_in_range(1..=3)?);
    (processor.partitioned, processor.ideal) = (data.arbitrary()?, data.arbitrary::<u8>()? > 200);
    processor.speed = *data.choose(&[1.0, 0.3, 7.0, 1e-12])?;
    processor.context_switch = time(data)?;
    let processor = design.add_processor(processor).ok();
    let tasks = design.tasks().len();
    for task in 0..tasks {
        let mut settings = design.tasks()[task].settings.clone();
        settings.processor = processor.filter(|_| data.arbitrary::<u8>().is_ok_and(|it| it < 200));
        settings.overrun = *data.choose(Overrun::ALL)?;
        settings.fail_on_miss = data.arbitrary::<u8>()? > 240;
        let _ = design.set_task(task, settings);
        if data.arbitrary::<u8>()? > 200 {
            let _ = design.add_precedence(&[(data.choose_index(tasks)?, task)]);
        }
    }
    for group in 0..2 {
        let members: Vec<_> = (group..design.resources().len()).step_by(2).collect();
        if !members.is_empty() && data.arbitrary()? {
            let _ = design.share(&format!("shared{group}"), &members, *data.choose(Protocol::ALL)?);
        }
    }
    Ok(design)
}

pub fn ports(design: &Design) -> Vec<ItemId> {
    design.instances().iter().flat_map(|instance| instance.ports()).map(|(id, _)| id).collect()
}

fn item(data: &mut Unstructured<'_>, index: u32) -> Result<Item> {
    let (role, ty) =
        (*data.choose(&[Role::Output, Role::Input, Role::Private])?, *data.choose(&TYPES)?);
    let (kind, role, ty) = match data.int_in_range(0..=4)? {
        0 => (ItemKind::Signal, role, ty),
        1 => (ItemKind::Fifo(data.int_in_range(0..=3)?), role, ty),
        2 => (ItemKind::Event, role, Type::Bool),
        3 => {
            let role = if role == Role::Private { role } else { Role::InOut };
            (ItemKind::Line, role, if ty.is_word() { Type::Logic } else { Type::Logics(2) })
        }
        _ => {
            let period = Period::new(time(data)?.max(8), data.int_in_range(1..=3)?).unwrap();
            let clock = ClockSpec { period, offset: time(data)?, duty: 0.5 };
            (ItemKind::Clock(clock), Role::Output, Type::Bool)
        }
    };
    let (name, doc, unit) = (format!("i{index}"), String::new(), String::new());
    Ok(Item { name, doc, unit, role, kind, ty, start: None })
}

fn process(data: &mut Unstructured<'_>, index: u32, items: &[Item]) -> Result<Process> {
    let kind = match data.int_in_range(0..=3)? {
        0 => ProcessKind::Method,
        1 => ProcessKind::Thread,
        _ => ProcessKind::Task(TaskSpec {
            period: Period::new(time(data)?, data.int_in_range(1..=3)?),
            offset: time(data)?,
            priority: *data.choose(&[0, 1, 2, u32::MAX])?,
            deadline: optional_time(data)?,
            execution: optional_time(data)?,
            logical_time: optional_time(data)?,
            non_preemptive: data.arbitrary()?,
            interrupt: data.arbitrary()?,
            after: (0..index)
                .filter(|_| data.arbitrary() == Ok(255u8))
                .map(|it| format!("p{it}"))
                .collect(),
            resources: (0..data.int_in_range(0..=3)?).map(|it| format!("r{}", it % 2)).collect(),
        }),
    };
    let mut sensitivity = Vec::new();
    for _ in 0..data.int_in_range(0..=items.len().min(2))? {
        let item = data.choose_index(items.len())? as u32;
        sensitivity.push(Trigger { item, edge: *data.choose(&Edge::ALL)? });
    }
    Ok(Process {
        name: format!("p{index}"),
        kind,
        initialize: !data.arbitrary::<bool>()?,
        sensitivity,
    })
}
