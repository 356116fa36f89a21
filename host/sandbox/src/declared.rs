//! Reads what a plugin declares, whichever way it was called. `None` means that it is malformed.

use tactus_abi::{
    ClockSpec, Edge, Item, ItemKind, ModelInfo, Parameter, Period, PluginInfo, Process,
    ProcessKind, Role, Structure, TaskSpec, Trigger, Type, Value,
};

/// A value of a WIT type.
pub trait Node<'a>: Copy {
    fn field(self, name: &str) -> Option<Self>;
    /// The case of a variant, enum or option, and its payload.
    fn case(self) -> Option<(&'a str, Option<Self>)>;
    fn list<T>(self, read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>>;
    /// A bool, an integer, or the bits of a float.
    fn number(self) -> Option<u64>;
    fn text(self) -> Option<String>;

    fn small(self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    fn flag(self) -> Option<bool> {
        Some(self.number()? != 0)
    }

    fn optional<T>(self, read: impl FnOnce(Self) -> Option<T>) -> Option<Option<T>> {
        self.case()?.1.map_or(Some(None), |payload| read(payload).map(Some))
    }
}

pub fn malformed() -> wasmtime::Error {
    wasmtime::format_err!("its declaration is malformed, or larger than its memory")
}

pub fn plugin<'a>(node: impl Node<'a>) -> Option<PluginInfo> {
    Some(PluginInfo {
        name: node.field("name")?.text()?,
        version: node.field("version")?.text()?,
        instances_apart: node.field("instances-apart")?.flag()?,
        models: node.field("models")?.list(model)?,
    })
}

fn model<'a>(node: impl Node<'a>) -> Option<ModelInfo> {
    Some(ModelInfo {
        name: node.field("name")?.text()?,
        doc: node.field("doc")?.text()?,
        parameters: node.field("parameters")?.list(parameter)?,
    })
}

fn parameter<'a>(node: impl Node<'a>) -> Option<Parameter> {
    Some(Parameter {
        name: node.field("name")?.text()?,
        doc: node.field("doc")?.text()?,
        unit: node.field("unit")?.text()?,
        ty: value_type(node.field("type")?)?,
        default: node.field("default")?.optional(value)?,
        min: node.field("min")?.optional(value)?,
        max: node.field("max")?.optional(value)?,
    })
}

pub fn structure<'a>(node: impl Node<'a>) -> Option<Structure> {
    Some(Structure {
        items: node.field("items")?.list(item)?,
        processes: node.field("processes")?.list(process)?,
    })
}

fn item<'a>(node: impl Node<'a>) -> Option<Item> {
    Some(Item {
        name: node.field("name")?.text()?,
        doc: node.field("doc")?.text()?,
        unit: node.field("unit")?.text()?,
        role: match node.field("role")?.case()?.0 {
            "input" => Role::Input,
            "output" => Role::Output,
            "inout" => Role::InOut,
            "private" => Role::Private,
            _ => return None,
        },
        kind: match node.field("kind")?.case()? {
            ("signal", _) => ItemKind::Signal,
            ("line", _) => ItemKind::Line,
            ("event", _) => ItemKind::Event,
            ("fifo", capacity) => ItemKind::Fifo(capacity?.small()?),
            ("clock", Some(clock)) => ItemKind::Clock(ClockSpec {
                period: period(clock.field("period")?)?,
                offset: clock.field("offset")?.number()?,
                duty: f64::from_bits(clock.field("duty")?.number()?),
            }),
            _ => return None,
        },
        ty: value_type(node.field("type")?)?,
        start: node.field("start")?.optional(value)?,
    })
}

fn process<'a>(node: impl Node<'a>) -> Option<Process> {
    Some(Process {
        name: node.field("name")?.text()?,
        kind: match node.field("kind")?.case()? {
            ("method", _) => ProcessKind::Method,
            ("thread", _) => ProcessKind::Thread,
            ("task", spec) => ProcessKind::Task(task(spec?)?),
            _ => return None,
        },
        initialize: node.field("initialize")?.flag()?,
        sensitivity: node.field("sensitivity")?.list(trigger)?,
    })
}

fn task<'a>(node: impl Node<'a>) -> Option<TaskSpec> {
    Some(TaskSpec {
        period: node.field("period")?.optional(period)?,
        offset: node.field("offset")?.number()?,
        priority: node.field("priority")?.small()?,
        deadline: node.field("deadline")?.optional(Node::number)?,
        execution: node.field("execution")?.optional(Node::number)?,
        logical_time: node.field("logical-time")?.optional(Node::number)?,
        non_preemptive: node.field("non-preemptive")?.flag()?,
        interrupt: node.field("interrupt")?.flag()?,
        after: node.field("after")?.list(Node::text)?,
        resources: node.field("resources")?.list(Node::text)?,
    })
}

fn trigger<'a>(node: impl Node<'a>) -> Option<Trigger> {
    let edge = match node.field("edge")?.case()?.0 {
        "changed" => Edge::Changed,
        "rising" => Edge::Rising,
        "falling" => Edge::Falling,
        "taken" => Edge::Taken,
        _ => return None,
    };
    Some(Trigger { item: node.field("item")?.small()?, edge })
}

fn period<'a>(node: impl Node<'a>) -> Option<Period> {
    Period::new(node.field("numerator")?.number()?, node.field("denominator")?.number()?)
}

fn value<'a>(node: impl Node<'a>) -> Option<Value> {
    match node.case()? {
        ("word", word) => word?.number().map(Value::Word),
        ("bytes", bytes) => bytes?.list(|byte| byte.number()?.try_into().ok()).map(Value::Bytes),
        _ => None,
    }
}

fn value_type<'a>(node: impl Node<'a>) -> Option<Type> {
    Some(match node.case()? {
        ("boolean", _) => Type::Bool,
        ("logic", _) => Type::Logic,
        ("unsigned", width) => Type::Unsigned(width?.small()?),
        ("signed", width) => Type::Signed(width?.small()?),
        ("float32", _) => Type::F32,
        ("float64", _) => Type::F64,
        ("duration", _) => Type::Duration,
        ("bits", width) => Type::Bits(width?.small()?),
        ("logics", width) => Type::Logics(width?.small()?),
        ("text", _) => Type::Text,
        ("packet", _) => Type::Packet,
        ("period", _) => Type::Period,
        _ => return None,
    })
}
