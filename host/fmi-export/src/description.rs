//! Writes `modelDescription.xml`.

use crate::units;
use std::collections::BTreeSet;
use tactus_abi::{Nanos, Seconds, Type, Value};
use tactus_fmi::scalar::{self, Scalar};
use tactus_fmi::variables::{Causality, Variable};
use tactus_fmi::{Fmi, FmiType};

pub(crate) struct Description<'a> {
    pub fmi: Fmi,
    pub name: &'a str,
    pub doc: &'a str,
    pub identifier: &'a str,
    pub token: &'a str,
    pub stop_time: Nanos,
    pub step: f64,
    pub variables: &'a [Variable],
}

impl Description<'_> {
    pub fn to_xml(&self) -> String {
        let (version, token) = match self.fmi {
            Fmi::V2 => ("2.0", "guid"),
            _ => ("3.0", "instantiationToken"),
        };
        let categories = [("logEvents", "What the models log"), ("logStatusError", "Errors")].map(
            |(name, doc)| Element::new("Category").with("name", name).with("description", doc),
        );
        let experiment = Element::new("DefaultExperiment")
            .with("startTime", 0)
            .with("stopTime", Seconds(self.stop_time))
            .with("stepSize", self.step);
        let variables = self.listed().map(|(reference, it)| self.variable(reference, it));
        let root = Element::new("fmiModelDescription")
            .with("fmiVersion", version)
            .with("modelName", self.name)
            .with(token, self.token)
            .unless_empty("description", self.doc)
            .with("generationTool", concat!("Tactus ", env!("CARGO_PKG_VERSION")))
            .with("variableNamingConvention", "flat")
            .holding([self.capabilities()])
            .holding(Element::list("UnitDefinitions", self.units()))
            .holding(Element::list("LogCategories", categories))
            .holding([experiment, Element::new("ModelVariables").holding(variables)])
            .holding([self.structure()]);
        let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        root.write(&mut xml, 0);
        xml
    }

    /// Time is optional in FMI 2.0, and the FMI Library, which many importers use, objects to it.
    fn listed(&self) -> impl Iterator<Item = (usize, &Variable)> {
        let skips_time = self.fmi == Fmi::V2 && self.variables.len() > 1;
        self.variables.iter().enumerate().skip(skips_time.into())
    }

    fn capabilities(&self) -> Element {
        let own: &[_] = match self.fmi {
            Fmi::V2 => &["canNotUseMemoryManagementFunctions"],
            _ => &[
                "hasEventMode",
                "mightReturnEarlyFromDoStep",
                "providesIntermediateUpdate",
                "canReturnEarlyAfterIntermediateUpdate",
            ],
        };
        let element = Element::new("CoSimulation").with("modelIdentifier", self.identifier);
        let flags = ["canHandleVariableCommunicationStepSize"].iter().chain(own);
        flags.fold(element, |element, flag| element.with(flag, true))
    }

    fn units(&self) -> impl Iterator<Item = Element> {
        let used: BTreeSet<_> = self.listed().filter_map(|(_, it)| unit(it)).collect();
        used.into_iter().map(|name| {
            let base = units::base_unit(&name);
            let base = base.map(|attributes| Element { attributes, ..Element::new("BaseUnit") });
            Element::new("Unit").with("name", name).holding(base)
        })
    }

    fn variable(&self, reference: usize, variable: &Variable) -> Element {
        let Variable { causality, fmi_type, .. } = *variable;
        let variability = match causality {
            Causality::Parameter => "fixed",
            Causality::Independent => "continuous",
            _ if variable.is_continuous() => "continuous",
            _ => "discrete",
        };
        // Only a float has a place for its unit.
        let doc = match (unit(variable), &*variable.unit) {
            (None, unit) if !unit.is_empty() => format!("{} [{unit}]", variable.doc),
            _ => variable.doc.clone(),
        };
        let mut outer = Element::new("ScalarVariable")
            .with("name", &variable.name)
            .with("valueReference", reference)
            .unless_empty("description", doc.trim())
            .with("causality", format!("{causality:?}").to_lowercase())
            .with("variability", variability);
        let mut typed = Element::new(fmi_type.name(self.fmi == Fmi::V3))
            .unless_empty("unit", &unit(variable).unwrap_or_default());
        for (key, bound) in ["min", "max"].into_iter().zip(range(variable)) {
            typed = typed.unless_empty(key, &bound.unwrap_or_default());
        }
        if matches!(causality, Causality::Parameter | Causality::Input) {
            let start = literal(variable, &variable.start);
            typed = match (fmi_type, self.fmi) {
                (FmiType::String | FmiType::Binary, Fmi::V3) => {
                    typed.holding([Element::new("Start").with("value", start)])
                }
                _ => typed.with("start", start),
            };
        }
        if self.fmi == Fmi::V2 {
            return outer.holding([typed]);
        }
        if causality == Causality::Output || variable.is_continuous() {
            outer = outer.with("intermediateUpdate", true);
        }
        Element { attributes: [outer.attributes, typed.attributes].concat(), ..typed }
    }

    /// A model may pass any input to any output, which is what no list of dependencies means.
    fn structure(&self) -> Element {
        let outputs = |tag: &'static str, key, first| {
            let all = self.listed().map(|(_, variable)| variable).zip(first..);
            let outputs = all.filter(|(variable, _)| variable.causality == Causality::Output);
            outputs.map(move |(_, number): (_, u32)| Element::new(tag).with(key, number))
        };
        let structure = Element::new("ModelStructure");
        match self.fmi {
            Fmi::V2 => structure
                .holding(Element::list("Outputs", outputs("Unknown", "index", 1)))
                .holding(Element::list("InitialUnknowns", outputs("Unknown", "index", 1))),
            _ => structure.holding(outputs("Output", "valueReference", 0)).holding(outputs(
                "InitialUnknown",
                "valueReference",
                0,
            )),
        }
    }
}

fn unit(variable: &Variable) -> Option<String> {
    let is_float = matches!(variable.fmi_type, FmiType::Float32 | FmiType::Float64);
    let unit = variable.unit.split_whitespace().collect::<Vec<_>>().join(" ");
    Some(unit).filter(|unit| is_float && !unit.is_empty())
}

/// The declared range, or that of a whole number that is narrower than its FMI type.
fn range(variable: &Variable) -> [Option<String>; 2] {
    let is_narrow = match variable.ty {
        Type::Unsigned(width) | Type::Signed(width) => {
            let name = variable.fmi_type.name(true);
            let is_signed = matches!(variable.ty, Type::Signed(_));
            width < 64 && name != format!("{}Int{width}", if is_signed { "" } else { "U" })
        }
        Type::Logic => variable.fmi_type != FmiType::Boolean,
        _ => false,
    };
    let bounds: [i128; 2] = scalar::bounds(variable.ty).into();
    [0, 1].map(|end| {
        let declared = variable.range[end].as_ref().map(|bound| literal(variable, bound));
        declared.or_else(|| is_narrow.then(|| bounds[end].to_string()))
    })
}

fn literal(variable: &Variable, value: &Value) -> String {
    match (scalar::export(variable.fmi_type, variable.ty, value.as_ref()), variable.fmi_type) {
        (Scalar::Float(x), _) if x.is_infinite() => x.to_string().to_uppercase(),
        (Scalar::Float(x), FmiType::Float32) => format!("{:?}", x as f32),
        (Scalar::Float(x), _) => format!("{x:?}"),
        (Scalar::Integer(whole), FmiType::Boolean) => (whole == 1).to_string(),
        (Scalar::Integer(whole), _) => whole.to_string(),
        (Scalar::Bytes(text), FmiType::String) => String::from_utf8_lossy(&text).into(),
        (Scalar::Bytes(bytes), _) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    }
}

struct Element {
    tag: String,
    attributes: Vec<(&'static str, String)>,
    children: Vec<Self>,
}

impl Element {
    fn new(tag: &str) -> Self {
        Self { tag: tag.into(), attributes: Vec::new(), children: Vec::new() }
    }

    /// The schemas allow no empty list.
    fn list(tag: &str, children: impl IntoIterator<Item = Self>) -> Option<Self> {
        Some(Self::new(tag).holding(children)).filter(|list| !list.children.is_empty())
    }

    fn with(mut self, key: &'static str, value: impl ToString) -> Self {
        self.attributes.push((key, value.to_string()));
        self
    }

    fn unless_empty(self, key: &'static str, value: &str) -> Self {
        if value.is_empty() { self } else { self.with(key, value) }
    }

    fn holding(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    fn write(&self, xml: &mut String, depth: usize) {
        let (indent, tag) = ("  ".repeat(depth), &self.tag);
        *xml += &format!("{indent}<{tag}");
        for (key, value) in &self.attributes {
            *xml += &format!(" {key}=\"{}\"", escaped(value));
        }
        if self.children.is_empty() {
            return xml.push_str("/>\n");
        }
        xml.push_str(">\n");
        self.children.iter().for_each(|child| child.write(xml, depth + 1));
        *xml += &format!("{indent}</{tag}>\n");
    }
}

/// A model's text as an attribute. XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => escaped += &format!("&#{};", c as u32),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}
