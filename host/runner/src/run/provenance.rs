//! What a summary or a report is of: when it was run, how, and with which models.

use crate::Simulation;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};
use tactus_seal::{Date, is_key_text};

/// The run's date, command line, files and models. A parameter that a seal has fixed is none of
/// the engine's, so it cannot appear here.
pub(super) fn json(simulation: &Simulation) -> Value {
    let (engine, settings) = (&simulation.engine, &simulation.settings);
    let mut digests = std::collections::HashMap::new();
    let models = engine.kernel.design().instances().iter().zip(&engine.origins);
    let models = models.map(|(instance, origin)| {
        let parameters = origin.parameters.iter().zip(&origin.arguments);
        let parameters =
            parameters.map(|(it, value)| (it.name.clone(), it.ty.show(value.as_ref()).to_string()));
        let inputs = origin.start_values.iter().cloned();
        // An FMU is not read whole when it is loaded, so its digest is taken here.
        let sha256 = origin.sha256.as_deref().map(String::from);
        let sha256 = sha256.or_else(|| {
            digests.entry(&origin.source).or_insert_with(|| digest(&origin.source)).clone()
        });
        json!({
            "instance": instance.name,
            "model": origin.model,
            "source": origin.source.to_string_lossy(),
            "sha256": sha256,
            "parameters": Value::from_iter(parameters),
            "start_values": Value::from_iter(inputs),
        })
    });
    let file = |path: &Path| json!({ "path": path.to_string_lossy(), "sha256": digest(path) });
    let stimulus = settings.input_file.as_deref().filter(|_| settings.replay_file.is_none());
    json!({
        "date": date(SystemTime::now()),
        "tactus": env!("CARGO_PKG_VERSION"),
        "command_line": Vec::from_iter(settings.command_line.iter().map(|word| without_key(word))),
        "system_file": simulation.path.as_deref().map(file),
        "stimulus": stimulus.map(file),
        "recording": settings.replay_file.as_deref().map(file),
        "references": Vec::from_iter(settings.checks.references().map(|path| file(&path))),
    "models": Vec::from_iter(models),
    })
}

/// A pipe has none, since it cannot be read a second time.
fn digest(path: &Path) -> Option<String> {
    let (mut file, mut digest) = (path.is_file().then(|| File::open(path))?.ok()?, Sha256::new());
    std::io::copy(&mut file, &mut digest).ok()?;
    Some(format!("{:x}", digest.finalize()))
}

/// As RFC 3339 writes it, in UTC.
fn date(time: SystemTime) -> String {
    let second = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() % 86_400;
    format!(
        "{}T{:02}:{:02}:{:02}Z",
        Date::from(time),
        second / 3_600,
        second / 60 % 60,
        second % 60
    )
}

/// A flag may hold a key's text in place of its path, alone or after `=`.
fn without_key(word: &str) -> String {
    let (flag, value) = match word.split_once('=') {
        Some((flag @ ("--identity" | "--trust"), value)) => (format!("{flag}="), value),
        _ => (String::new(), word),
    };
    flag + if is_key_text(value) { "(a key)" } else { value }
}
