//! Declarations in the form of the generated bindings.

use super::types as wit;
use crate::model::Plugin;
use tactus_abi::{
    Edge, Item, ItemKind, ModelInfo, Parameter, Period, Process, ProcessKind, Role, Structure,
    TaskSpec, Trigger, Type, Value,
};

fn each<A, B>(list: Vec<A>, lower: fn(A) -> B) -> Vec<B> {
    list.into_iter().map(lower).collect()
}

pub fn plugin(plugin: Plugin) -> wit::PluginInfo {
    wit::PluginInfo {
        name: plugin.name.into(),
        version: plugin.version.into(),
        instances_apart: true,
        models: each(plugin.models, |entry| model((entry.info)())),
    }
}

fn model(ModelInfo { name, doc, parameters }: ModelInfo) -> wit::ModelInfo {
    wit::ModelInfo { name, doc, parameters: each(parameters, parameter) }
}

fn parameter(Parameter { name, doc, unit, ty, default, min, max }: Parameter) -> wit::Parameter {
    let [default, min, max] = [default, min, max].map(|bound| bound.map(value));
    wit::Parameter { name, doc, unit, type_: value_type(ty), default, min, max }
}

pub fn structure(Structure { items, processes }: Structure) -> wit::Structure {
    wit::Structure { items: each(items, item), processes: each(processes, process) }
}

fn item(Item { name, doc, unit, role, kind, ty, start }: Item) -> wit::Item {
    let role = match role {
        Role::Input => wit::Role::Input,
        Role::Output => wit::Role::Output,
        Role::InOut => wit::Role::Inout,
        Role::Private => wit::Role::Private,
    };
    let kind = match kind {
        ItemKind::Signal => wit::ItemKind::Signal,
        ItemKind::Line => wit::ItemKind::Line,
        ItemKind::Event => wit::ItemKind::Event,
        ItemKind::Fifo(capacity) => wit::ItemKind::Fifo(capacity),
        ItemKind::Clock(clock) => wit::ItemKind::Clock(wit::Clock {
            period: period(clock.period),
            offset: clock.offset,
            duty: clock.duty,
        }),
    };
    wit::Item { name, doc, unit, role, kind, type_: value_type(ty), start: start.map(value) }
}

fn process(Process { name, kind, initialize, sensitivity }: Process) -> wit::Process {
    let kind = match kind {
        ProcessKind::Method => wit::ProcessKind::Method,
        ProcessKind::Thread => wit::ProcessKind::Thread,
        ProcessKind::Task(spec) => wit::ProcessKind::Task(task(spec)),
    };
    wit::Process { name, kind, initialize, sensitivity: each(sensitivity, trigger) }
}

fn task(task: TaskSpec) -> wit::Task {
    wit::Task {
        period: task.period.map(period),
        offset: task.offset,
        priority: task.priority,
        deadline: task.deadline,
        execution: task.execution,
        logical_time: task.logical_time,
        non_preemptive: task.non_preemptive,
        interrupt: task.interrupt,
        after: task.after,
        resources: task.resources,
    }
}

fn trigger(Trigger { item, edge }: Trigger) -> wit::Trigger {
    let edge = match edge {
        Edge::Changed => wit::Edge::Changed,
        Edge::Rising => wit::Edge::Rising,
        Edge::Falling => wit::Edge::Falling,
        Edge::Taken => wit::Edge::Taken,
    };
    wit::Trigger { item, edge }
}

fn period(period: Period) -> wit::Period {
    let (numerator, denominator) = period.ratio();
    wit::Period { numerator, denominator }
}

fn value(value: Value) -> wit::Value {
    match value {
        Value::Word(word) => wit::Value::Word(word),
        Value::Bytes(bytes) => wit::Value::Bytes(bytes),
    }
}

fn value_type(ty: Type) -> wit::ValueType {
    match ty {
        Type::Bool => wit::ValueType::Boolean,
        Type::Logic => wit::ValueType::Logic,
        Type::Unsigned(width) => wit::ValueType::Unsigned(width),
        Type::Signed(width) => wit::ValueType::Signed(width),
        Type::F32 => wit::ValueType::Float32,
        Type::F64 => wit::ValueType::Float64,
        Type::Duration => wit::ValueType::Duration,
        Type::Bits(width) => wit::ValueType::Bits(width),
        Type::Logics(width) => wit::ValueType::Logics(width),
        Type::Text => wit::ValueType::Text,
        Type::Packet => wit::ValueType::Packet,
        Type::Period => wit::ValueType::Period,
    }
}
