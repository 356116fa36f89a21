//! Reads `modelDescription.xml` of FMI 2.0 and 3.0. What it does not need, it passes over.

use crate::archive::{DESCRIPTION, EXPORT_AGAIN};
use crate::variable::{Dimension, FmiType, Variable, period, plain_name};
use roxmltree::{Document, Node, ParsingOptions};
use std::collections::{HashMap, HashSet};
use std::str::FromStr;
use tactus_abi::{Period, Value};
use tactus_error::{Error, Result};

const MAX_NODES: u32 = 5_000_000;

#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub is_fmi3: bool,
    pub name: String,
    pub doc: String,
    pub version: String,
    pub token: String,
    pub cosimulation: Option<Interface>,
    pub exchange: Option<Interface>,
    pub start_time: Option<f64>,
    pub stop_time: Option<f64>,
    pub step: Option<Period>,
    pub tolerance: Option<f64>,
    pub variables: Vec<Variable>,
    /// The variable of each state's derivative, by its index.
    pub derivatives: Vec<usize>,
    /// FMI 2 counts its event indicators, and FMI 3 lists their variables.
    pub indicator_count: usize,
    pub indicators: Vec<usize>,
}

/// Co-Simulation or Model Exchange, and what the FMU can do in it.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    pub identifier: String,
    pub has_variable_step: bool,
    pub has_event_mode: bool,
    pub returns_early: bool,
    pub needs_completed_step: bool,
}

impl Description {
    pub fn parse(text: &str) -> Result<Self> {
        let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
        let document = Document::parse_with_options(text, options).map_err(|cause| {
            Error::input(format!("`{DESCRIPTION}` is not sound XML: {cause}")).help(EXPORT_AGAIN)
        })?;
        let root = document.root_element();
        let is_fmi3 = match required::<String>(root, "fmiVersion")? {
            version if version.starts_with("2.") => false,
            version if version.starts_with("3.") => true,
            version => {
                return Err(Error::input(format!("it is for FMI {version}"))
                    .help("export it for FMI 2.0 or 3.0"));
            }
        };
        let cosimulation = child(root, "CoSimulation");
        let experiment =
            |name| child(root, "DefaultExperiment").map_or(Ok(None), |it| optional(it, name));
        let internal_step =
            cosimulation.map_or(Ok(None), |it| optional(it, "fixedInternalStepSize"))?;
        let variables = variables(root, is_fmi3)?;
        let (derivatives, indicators) = structure(root, &variables, is_fmi3)?;
        let interface = |node| interface(node, is_fmi3);
        Ok(Self {
            is_fmi3,
            name: plain_name(root.attribute("modelName").unwrap_or("fmu")).replace('.', "_"),
            doc: root.attribute("description").unwrap_or_default().into(),
            version: root.attribute("version").unwrap_or_default().into(),
            token: root
                .attribute(if is_fmi3 { "instantiationToken" } else { "guid" })
                .unwrap_or_default()
                .into(),
            cosimulation: cosimulation.map(interface).transpose()?,
            exchange: child(root, "ModelExchange").map(interface).transpose()?,
            start_time: experiment("startTime")?,
            stop_time: experiment("stopTime")?,
            step: experiment("stepSize")?.and_then(period).or(internal_step.and_then(period)),
            tolerance: experiment("tolerance")?,
            indicator_count: optional(root, "numberOfEventIndicators")?
                .filter(|_| !is_fmi3)
                .unwrap_or(0),
            variables,
            derivatives,
            indicators,
        })
    }
}

fn interface(node: Node<'_, '_>, is_fmi3: bool) -> Result<Interface> {
    let flag = |name| node.attribute(name).is_some_and(|text| matches!(text.trim(), "true" | "1"));
    Ok(Interface {
        identifier: required(node, "modelIdentifier")?,
        has_variable_step: flag("canHandleVariableCommunicationStepSize"),
        has_event_mode: is_fmi3 && flag("hasEventMode"),
        returns_early: is_fmi3 && flag("mightReturnEarlyFromDoStep"),
        needs_completed_step: match is_fmi3 {
            true => flag("needsCompletedIntegratorStep"),
            false => !flag("completedIntegratorStepNotNeeded"),
        },
    })
}

fn variables(root: Node<'_, '_>, is_fmi3: bool) -> Result<Vec<Variable>> {
    // FMI 2 keeps a type's attributes one element further down, for variables and definitions alike.
    let typed = |node| match is_fmi3 {
        true => Some(node),
        false => {
            Node::children(&node).find(|it| FmiType::of(it.tag_name().name(), false).is_some())
        }
    };
    let definitions = elements(child(root, "TypeDefinitions"));
    let definitions: HashMap<_, _> =
        definitions.filter_map(|node| node.attribute("name").zip(typed(node))).collect();
    let mut uses = HashMap::new();
    let mut taken = HashSet::new();
    let read = |node| {
        let inner = typed(node).unwrap_or(node);
        let declared = inner.attribute("declaredType").and_then(|name| definitions.get(name));
        let mut variable = variable(node, inner, declared.copied(), is_fmi3)?;
        let (stem, count) = (variable.name.clone(), uses.entry(variable.name.clone()).or_insert(1));
        while !taken.insert(variable.name.clone()) {
            *count += 1;
            variable.name = format!("{stem}_{count}");
        }
        Ok(variable)
    };
    elements(child(root, "ModelVariables")).map(read).collect()
}

fn variable<'a, 'i>(
    node: Node<'a, 'i>,
    typed: Node<'a, 'i>,
    declared: Option<Node<'a, 'i>>,
    is_fmi3: bool,
) -> Result<Variable> {
    let name: String = required(node, "name")?;
    let kind = FmiType::of(typed.tag_name().name(), is_fmi3)
        .ok_or_else(|| wrong(node, format!("the variable `{name}` has no known type")))?;
    let inherited = |key| typed.attribute(key).or(declared.and_then(|it| it.attribute(key)));
    let value = |text: &str| {
        kind.ty().read(text, "").map_err(|problem| {
            wrong(node, format!("the start value of `{name}`: {}", problem.cause))
        })
    };
    let start: Result<Vec<Value>> = match (kind, typed.attribute("start")) {
        (FmiType::String | FmiType::Binary, Some(text)) => value(text).map(|value| vec![value]),
        (_, Some(text)) => text.split_whitespace().map(value).collect(),
        (_, None) => {
            named(node, "Start").filter_map(|it| it.attribute("value")).map(value).collect()
        }
    };
    let dimension = |it| match optional(it, "start")? {
        Some(size) => Ok(Dimension::Fixed(size)),
        None => required(it, "valueReference").map(Dimension::Variable),
    };
    let causality = node.attribute("causality").unwrap_or("local");
    let is_float = matches!(kind, FmiType::Float32 | FmiType::Float64);
    let variability = node.attribute("variability").unwrap_or("continuous");
    let number = |key| inherited(key).and_then(|text| text.trim().parse::<f64>().ok());
    let ticks = match inherited("intervalVariability") {
        Some(interval) if causality == "input" && interval != "triggered" => {
            let period = number("intervalDecimal").and_then(period);
            let period =
                period.filter(|_| matches!(interval, "constant" | "fixed")).ok_or_else(|| {
                    Error::input(format!("its input clock `{name}` has no constant interval"))
                        .help("export it with clocks that are triggered, or state their interval")
                })?;
            Some((period, (number("shiftDecimal").unwrap_or(0.0) * 1e9).round() as u64))
        }
        _ => None,
    };
    let clocks = node.attribute("clocks").unwrap_or_default().split_whitespace();
    let (start, bound) = (start?, |key| inherited(key).and_then(|text| kind.ty().parse(text).ok()));
    let is_unit = |unit: &&str| unit.len() <= 64 && !unit.contains(char::is_control);
    Ok(Variable {
        name: plain_name(&name),
        doc: node.attribute("description").unwrap_or_default().into(),
        unit: inherited("unit").filter(is_unit).unwrap_or_default().into(),
        reference: required(node, "valueReference")?,
        kind,
        is_continuous: is_float && variability == "continuous",
        is_settable: (!start.is_empty() || causality == "parameter")
            && variability != "constant"
            && node.attribute("initial") != Some("calculated")
            && !matches!(causality, "input" | "independent"),
        causality: causality.into(),
        dimensions: named(node, "Dimension").map(dimension).collect::<Result<_>>()?,
        start,
        min: bound("min"),
        max: bound("max"),
        clocks: clocks.filter_map(|text| text.parse().ok()).collect(),
        ticks,
    })
}

/// The variables that are derivatives of states, and those that are event indicators.
fn structure(
    root: Node<'_, '_>,
    variables: &[Variable],
    is_fmi3: bool,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let Some(structure) = child(root, "ModelStructure") else { return Ok(Default::default()) };
    let by_reference: HashMap<_, _> = variables.iter().map(|it| it.reference).zip(0..).collect();
    let find = |node| {
        let index = match is_fmi3 {
            true => by_reference.get(&required(node, "valueReference")?).copied(),
            false => required::<usize>(node, "index")?.checked_sub(1),
        };
        let index = index.filter(|&index| index < variables.len());
        index.ok_or_else(|| wrong(node, "it refers to a variable that does not exist".into()))
    };
    let listed = |name| named(structure, name).map(find).collect::<Result<Vec<_>>>();
    let derivatives = match is_fmi3 {
        true => listed("ContinuousStateDerivative")?,
        false => elements(child(structure, "Derivatives")).map(find).collect::<Result<_>>()?,
    };
    Ok((derivatives, listed("EventIndicator")?))
}

fn elements<'a, 'i>(parent: Option<Node<'a, 'i>>) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.into_iter().flat_map(|parent| parent.children()).filter(Node::is_element)
}

fn named<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    elements(Some(parent)).filter(move |node| node.tag_name().name() == name)
}

fn child<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> Option<Node<'a, 'i>> {
    named(parent, name).next()
}

fn optional<T: FromStr>(node: Node<'_, '_>, name: &str) -> Result<Option<T>> {
    let parse = |text: &str| {
        text.trim().parse().map_err(|_| wrong(node, format!("`{name}` cannot be `{text}`")))
    };
    node.attribute(name).map(parse).transpose()
}

fn required<T: FromStr>(node: Node<'_, '_>, name: &str) -> Result<T> {
    let element = node.tag_name().name();
    optional(node, name)?.ok_or_else(|| wrong(node, format!("<{element}> lacks `{name}`")))
}

fn wrong(node: Node<'_, '_>, problem: String) -> Error {
    let line = node.document().text_pos_at(node.range().start).row;
    Error::input(format!("`{DESCRIPTION}`, line {line}: {problem}")).help(EXPORT_AGAIN)
}
