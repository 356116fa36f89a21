//! Reads the interface of a sealed model from its public part, which needs no key.

use serde_json::Value as Json;
use tactus_abi::{Bounds, Item, ItemKind, Parameter, Role, Type, Value};
use tactus_engine::Interface;
use tactus_error::find_name;
use tactus_seal::Sealed;

/// Gives nothing where the public part does not settle it, and the model has to be opened.
pub(crate) fn interface(sealed: &Sealed<'_>, wanted: Option<&str>) -> Option<Interface> {
    let models = sealed.interface().get("models")?.as_array()?;
    let names = models.iter().map(|model| model["name"].as_str().unwrap_or_default());
    let model = match wanted {
        Some(name) => &models[find_name(name, names)?],
        None => models.first().filter(|_| models.len() == 1)?,
    };
    let ranged = |json: &Json| {
        let port = port(json)?;
        let bounds = Bounds { min: value(json, "min", port.ty), max: value(json, "max", port.ty) };
        Some((port, bounds))
    };
    let all: Vec<_> = model["ports"].as_array()?.iter().map(ranged).collect::<Option<_>>()?;
    let (ports, ranges) = all.into_iter().filter(|(port, _)| Interface::shows(port, true)).unzip();
    Some(Interface {
        name: Some(text(model, "name")?),
        doc: text(model, "doc")?,
        parameters: model["parameters"].as_array()?.iter().map(parameter).collect::<Option<_>>()?,
        ports,
        ranges,
    })
}

fn text(json: &Json, key: &str) -> Option<String> {
    json[key].as_str().map(String::from)
}

fn value(json: &Json, key: &str, ty: Type) -> Option<Value> {
    ty.parse(json[key].as_str()?).ok()
}

fn parameter(json: &Json) -> Option<Parameter> {
    let ty = Type::from_name(json["type"].as_str()?)?;
    Some(Parameter {
        name: text(json, "name")?,
        doc: text(json, "doc")?,
        unit: text(json, "unit")?,
        ty,
        default: Some(value(json, "default", ty)?),
        min: value(json, "min", ty),
        max: value(json, "max", ty),
    })
}

fn port(json: &Json) -> Option<Item> {
    let ty = json["type"].as_str().map_or(Some(Type::Bool), Type::from_name)?;
    let roles = [Role::Input, Role::Output, Role::InOut];
    let kinds = [ItemKind::Signal, ItemKind::Line, ItemKind::Event, ItemKind::Fifo(0)];
    Some(Item {
        name: text(json, "name")?,
        doc: text(json, "doc")?,
        unit: text(json, "unit")?,
        role: roles.into_iter().find(|role| json["direction"] == role.to_string())?,
        kind: kinds.into_iter().find(|kind| json["kind"] == kind.to_string().to_lowercase())?,
        ty,
        start: value(json, "start", ty),
    })
}
