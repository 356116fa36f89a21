//! The variables of an FMU. A variable's value reference is its index.

use crate::{Fmi, FmiType, scalar};
use std::collections::HashSet;
use tactus_abi::{Bounds, Item, ItemKind, Logic, Parameter, Role, Type, Value};
use tactus_error::{Error, Result};

/// Which way a variable faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are the standard's")]
pub enum Causality {
    Independent,
    Parameter,
    Input,
    Output,
}

/// What a variable stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// The importer's time.
    Time,
    /// A parameter.
    Parameter,
    /// The value of a signal, line or clock.
    Signal,
    /// What the importer drives a line with.
    Drive,
    /// A FIFO's latest value. Its count is the next variable.
    Latest,
    /// How many values a FIFO has had.
    Sent,
    /// How often an event has been notified.
    Notified,
}

/// One variable of the model description.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Which way it faces.
    pub causality: Causality,
    /// What it stands for.
    pub meaning: Meaning,
    /// An index into the parameters or the ports that it was made from.
    pub source: usize,
    /// The type on the model's side.
    pub ty: Type,
    /// The type on the importer's side.
    pub fmi_type: FmiType,
    /// Its value until it is set or calculated.
    pub start: Value,
    /// What it means.
    pub doc: String,
    /// Its unit, or empty.
    pub unit: String,
    /// Its least and its greatest value.
    pub range: [Option<Value>; 2],
}

impl Variable {
    /// Whether it is a floating-point signal, which importers may interpolate.
    pub fn is_continuous(&self) -> bool {
        self.meaning == Meaning::Signal && matches!(self.ty, Type::F32 | Type::F64)
    }

    fn new(name: &str, causality: Causality, meaning: Meaning, ty: Type, fmi: Fmi) -> Self {
        let (doc, unit, source, range) = Default::default();
        let (name, fmi_type, start) = (name.into(), scalar::fmi_type(ty, fmi), ty.initial());
        Self { name, causality, meaning, source, ty, fmi_type, start, doc, unit, range }
    }
}

/// Time, then the parameters, then the ports, each with its entry in `ranges`.
pub fn of(
    parameters: &[Parameter],
    ports: &[Item],
    ranges: &[Bounds],
    fmi: Fmi,
) -> Result<Vec<Variable>> {
    let time = Variable::new("time", Causality::Independent, Meaning::Time, Type::F64, fmi);
    let mut all = vec![Variable { unit: "s".into(), ..time }];
    for (source, it) in parameters.iter().enumerate() {
        all.push(Variable {
            source,
            start: it.default.clone().unwrap_or_else(|| it.ty.initial()),
            doc: it.doc.clone(),
            unit: it.unit.clone(),
            range: [it.min.clone(), it.max.clone()],
            ..Variable::new(&it.name, Causality::Parameter, Meaning::Parameter, it.ty, fmi)
        });
    }
    for (source, (port, bounds)) in ports.iter().zip(ranges).enumerate() {
        let first = all.len();
        all.extend(of_port(port, fmi).into_iter().map(|it| Variable { source, ..it }));
        all[first].range = [bounds.min.clone(), bounds.max.clone()];
    }
    let mut names = HashSet::new();
    if let Some(Variable { name, .. }) = all[1..].iter().find(|it| !names.insert(&it.name)) {
        return Err(Error::input(format!("two variables of the FMU would be named `{name}`"))
            .help("rename the port or the parameter in the model"));
    }
    if all[1..].iter().any(|variable| variable.name == "time") {
        all[0].name = "simulation time".into();
    }
    for variable in all.iter_mut().filter(|it| matches!(it.ty, Type::Duration | Type::Period)) {
        variable.unit = "s".into();
    }
    Ok(all)
}

fn of_port(port: &Item, fmi: Fmi) -> Vec<Variable> {
    let causality = if port.role == Role::Input { Causality::Input } else { Causality::Output };
    let counter = |name: &str, meaning, doc: String| Variable {
        doc,
        ..Variable::new(name, causality, meaning, Type::Unsigned(64), fmi)
    };
    let value = |meaning| Variable {
        doc: port.doc.clone(),
        unit: port.unit.clone(),
        start: port.start_value(),
        ..Variable::new(&port.name, causality, meaning, port.ty, fmi)
    };
    let name = &port.name;
    match (port.kind, port.role) {
        (ItemKind::Event, _) => vec![counter(name, Meaning::Notified, port.doc.clone())],
        (ItemKind::Fifo(_), _) => {
            let doc = format!("Rises with each value of {name}.");
            vec![value(Meaning::Latest), counter(&format!("{name}.count"), Meaning::Sent, doc)]
        }
        (_, Role::InOut) => {
            let drive = format!("{name}.drive");
            let mut drive = Variable::new(&drive, Causality::Input, Meaning::Drive, port.ty, fmi);
            drive.doc = format!("What the importer puts on the line {name}.");
            drive.start = port.ty.filled(Logic::Z);
            if port.ty == Type::Logic {
                drive.fmi_type = scalar::fmi_type(Type::Unsigned(2), fmi);
                drive.doc += " 2 is Z, and 3 is X.";
            }
            vec![value(Meaning::Signal), drive]
        }
        _ => vec![value(Meaning::Signal)],
    }
}
