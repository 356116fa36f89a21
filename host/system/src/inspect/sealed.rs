//! What an inspection shows of sealed models.

use crate::System;
use crate::plugins::unusable;
use serde_json::{Map, Value as Json, json};
use std::path::Path;
use tactus_abi::Printable;
use tactus_error::Result;
use tactus_error::find_name;
use tactus_sandbox::Plugin;
use tactus_seal::{Date, Keyring, Sealed, is_sealed};

/// What anyone may know of a veiled plugin, and a warning for each model whose ports that lacks.
pub(crate) fn public_interface(
    plugin: &Plugin,
    system: &System,
) -> Result<(Map<String, Json>, Vec<String>)> {
    let (mut whole, mut warnings) = (super::described(plugin, system)?, Vec::new());
    for (model, info) in
        whole["models"].as_array_mut().into_iter().flatten().zip(&plugin.info().models)
    {
        model["processes"] = json!([]);
        // A reader with no key cannot give values, so the least ones stand in for those required.
        if model.get("problem").is_some() {
            let mut example = system.clone();
            for required in info.parameters.iter().filter(|it| it.default.is_none()) {
                let least = required.min.clone().unwrap_or_else(|| required.ty.initial());
                example.models[0].param(&required.name, required.ty.show(least.as_ref()));
            }
            match super::instantiated(plugin, &example, &info.name) {
                Ok(mut found) => {
                    (model["ports"], model["problem"]) = (found["ports"].take(), Json::Null)
                }
                Err(error) => warnings.push(format!(
                    "the ports of `{}` are not listed: {}",
                    info.name,
                    Printable(error.message())
                )),
            }
        }
    }
    let public =
        ["name", "version", "interface", "models"].map(|key| (key.into(), whole[key].take()));
    Ok((Map::from_iter(public), warnings))
}

/// A lone plugin, if it is sealed. Only start values need its key, since they may shape its ports.
pub(super) fn plugin(system: &System) -> Result<Option<Json>> {
    let spec = &system.models[0];
    let Some(mut whole) = public_part(&spec.path, system)? else { return Ok(None) };
    let models = whole["models"].as_array().map(Vec::as_slice).unwrap_or_default();
    let names = models.iter().map(|model| model["name"].as_str().unwrap_or_default());
    whole["models"] = match spec.model.as_ref().map(|name| find_name(&name.text, names)) {
        None if system.start_values.is_empty() => return Ok(Some(whole)),
        Some(Some(index)) if system.start_values.is_empty() => json!([models[index]]),
        _ => {
            let mut model = super::plugin(system)?["models"][0].take();
            model["processes"] = json!([]);
            json!([model])
        }
    };
    Ok(Some(whole))
}

/// Puts the seal of an instance, if it has one, in the place of its processes.
pub(super) fn instance(json: &mut Json, source: &Path, system: &System) -> Result<()> {
    if let Some(mut public) = public_part(source, system)? {
        json["processes"] = json!([]);
        for key in ["publisher", "terms", "recipients"] {
            json[key] = public[key].take();
        }
    }
    Ok(())
}

fn public_part(path: &Path, system: &System) -> Result<Option<Json>> {
    // A crate's folder is never sealed, and a pipe cannot be read twice.
    let file = path.is_file().then(|| Plugin::read(path, system.limits.sandbox.file_size));
    let Some(file) = file.transpose()?.filter(|file| is_sealed(file)) else { return Ok(None) };
    let sealed = Sealed::read(&file).map_err(|error| unusable(path, error))?;
    let (keyring, terms) = (Keyring::find(&system.keys)?, sealed.terms());
    let trusted_by = keyring.trusts(sealed.publisher());
    let stated = |key| sealed.interface().get(key);
    Ok(Some(json!({
        "name": stated("name"),
        "version": stated("version"),
        "interface": stated("interface"),
        "publisher": {
            "name": sealed.publisher_name(),
            "key": sealed.publisher().to_string(),
            "trusted": trusted_by.is_some(),
            "trusted_by": trusted_by.map(|label| label.trim_matches('`')),
        },
        "terms": {
            "licensee": terms.licensee,
            "expires": terms.expires,
            "expired": terms.have_expired(Date::today()),
        },
        "recipients": sealed.recipients(),
        "models": stated("models"),
    })))
}

/// The lines about the seal of a plugin or an instance. The verdict precedes the publisher's text.
pub(super) fn lines(part: &Json, text: fn(&Json) -> String) -> String {
    let (publisher, terms) = (&part["publisher"], &part["terms"]);
    if !publisher.is_object() {
        return String::new();
    }
    let trust = match publisher["trusted"] == true {
        true => format!("trusted, by {}", text(&publisher["trusted_by"])),
        false => "not trusted; to run it, add `--trust` with the publisher's .pub file".into(),
    };
    let expires = match (text(&terms["expires"]), terms["expired"] == true) {
        (date, _) if date.is_empty() => "never".into(),
        (date, false) => format!("after {date}"),
        (date, true) => format!("after {date}, so it has expired"),
    };
    let rows = [
        ("trust", trust),
        ("publisher", text(&publisher["name"])),
        ("key", text(&publisher["key"])),
        ("licensee", text(&terms["licensee"])),
        ("expires", expires),
        ("recipients", text(&part["recipients"])),
    ];
    let filled = rows.iter().filter(|(_, value)| !value.is_empty());
    filled.map(|(label, value)| format!("  {label:10}  {value}\n")).collect()
}
