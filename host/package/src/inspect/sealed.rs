//! What an inspection shows of sealed models.

use serde_json::{Map, Value as Json, json};
use std::path::Path;
use tactus_abi::Printable;
use tactus_engine::{Plugins, cannot_load};
use tactus_error::Result;
use tactus_error::find_name;
use tactus_sandbox::Plugin;
use tactus_seal::{Date, KeySources, Keyring, Sealed, is_sealed};
use tactus_spec::Description;

/// What anyone may know of a veiled plugin, and a warning for each model whose ports that lacks.
pub(crate) fn public_interface(
    plugin: Plugin,
    source: &Path,
) -> Result<(Map<String, Json>, Vec<String>)> {
    let (description, mut plugins) = (Description::lone(source), Plugins::default());
    let models = plugin.info().models.clone();
    plugins.insert(source.into(), plugin);
    let (mut whole, mut warnings) = (super::all_models(&description, &mut plugins)?, Vec::new());
    for (model, info) in whole["models"].as_array_mut().into_iter().flatten().zip(&models) {
        model["processes"] = json!([]);
        // A reader with no key cannot give values, so the least ones stand in for those required.
        if model.get("problem").is_some() {
            let mut example = description.clone();
            for required in info.parameters.iter().filter(|it| it.default.is_none()) {
                let least = required.min.clone().unwrap_or_else(|| required.ty.initial());
                example.models_mut()[0].param(&required.name, required.ty.show(least.as_ref()));
            }
            match super::alone(&example, &mut plugins, &info.name) {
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

/// What the public part of a lone plugin answers by itself. Start values need the key, since they
/// may shape the ports.
pub(super) fn without_key(public: &Json, description: &Description) -> Option<Json> {
    if !description.start_values.is_empty() {
        return None;
    }
    let mut whole = public.clone();
    if let Some(wanted) = &description.models[0].model {
        let models = public["models"].as_array()?;
        let names = models.iter().map(|model| model["name"].as_str().unwrap_or_default());
        whole["models"] = json!([models[find_name(&wanted.text, names)?]]);
    }
    Some(whole)
}

/// Puts the seal of an instance in the place of its processes.
pub(super) fn replace_processes(instance: &mut Json, mut public: Json) {
    instance["processes"] = json!([]);
    for key in ["publisher", "terms", "recipients"] {
        instance[key] = public[key].take();
    }
}

/// The public part of the file at `path`, if that is a sealed model.
pub(super) fn public_part(
    path: &Path,
    description: &Description,
    keys: &KeySources,
) -> Result<Option<Json>> {
    // A crate's folder is never sealed, and a pipe cannot be read twice.
    let file = path.is_file().then(|| Plugin::read(path, description.limits.sandbox.file_size));
    let Some(file) = file.transpose()?.filter(|file| is_sealed(file)) else { return Ok(None) };
    let sealed = Sealed::read(&file).map_err(|error| cannot_load(path, error))?;
    let (keyring, terms) = (Keyring::find(keys)?, sealed.terms());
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
