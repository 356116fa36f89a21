//! Seals a plugin for a partner.

use crate::build::{compiled, component};
use crate::{inspect, outputs};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use tactus_abi::{PluginInfo, Value};
use tactus_engine::cannot_load;
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use tactus_files::OutputFile;
use tactus_sandbox::{Entry, Limits, Plugin, Veil};
use tactus_seal::{Contents, Date, Recipient, Signer, Terms, is_sealed};

/// How to seal a plugin, as the flags of `host seal` say it.
#[derive(Clone)]
pub struct Sealing {
    /// The expiry date and the licensee. By default there are none.
    pub terms: Terms,
    sign: PathBuf,
    to: Vec<PathBuf>,
    fixed: Vec<(String, Option<String>)>,
}

impl Sealing {
    /// Signs with a `.key` file, and encrypts for each `.pub` file.
    pub fn new(sign: impl Into<PathBuf>, to: impl IntoIterator<Item: Into<PathBuf>>) -> Self {
        let to = to.into_iter().map(Into::into).collect();
        Self { terms: Terms::default(), sign: sign.into(), to, fixed: Vec::new() }
    }

    /// Fixes a parameter and hides it: in each model that has `name`, or in one as `Model.name`.
    pub fn fix(&mut self, name: &str, value: impl Display) -> &mut Self {
        self.fixed.push((name.into(), Some(value.to_string())));
        self
    }

    /// The same, at the parameter's default.
    pub fn fix_default(&mut self, name: &str) -> &mut Self {
        self.fixed.push((name.into(), None));
        self
    }

    /// Seals a plugin or a model crate into `output`, and returns warnings for the publisher.
    pub fn seal(&self, source: &Path, output: &Path) -> Result<Vec<String>> {
        let (signer, mut recipients) = (Signer::read(&self.sign)?, Vec::new());
        for recipient in
            self.to.iter().map(|to| Recipient::read(to)).collect::<Result<Vec<_>>>()?.concat()
        {
            if !recipients.contains(&recipient) {
                recipients.push(recipient);
            }
        }
        let read = self.to.iter().map(PathBuf::as_path).chain([source]);
        outputs::check(output, outputs::Kind::Sealed, read)?;
        let (file, limits) = (OutputFile::reserve(output)?, &Limits::default());
        let plain = Plugin::read(&compiled(source)?, limits.file_size)?;
        if is_sealed(&plain) {
            return Err(Error::input(format!("`{}` is sealed already", source.display()))
                .help("seal the plain plugin again, with all its recipients"));
        }

        let stripped = tactus_seal::strip(&component(source, &plain)?);
        let wasm = stripped.map_err(|error| cannot_load(source, error))?;
        let load = |fixed| {
            Plugin::veiled(&wasm, limits, Entry::Fastest, Veil::new(fixed))
                .map_err(|error| cannot_load(source, error))
        };
        let mut plugin = load(Vec::new())?;
        let fixed = self.fixed_values(plugin.info())?;
        if !self.fixed.is_empty() {
            plugin = load(fixed.clone())?;
        }
        // The public part is what the partner's host will see, so it can hold nothing more.
        let (interface, mut warnings) = inspect::public_interface(plugin, source)?;
        let contents = Contents::new(wasm, fixed);
        let sealed = tactus_seal::seal(&contents, interface, &self.terms, &signer, &recipients)?;
        file.write_all(&sealed)?;
        if self.terms.have_expired(Date::today()) {
            warnings.push("the expiry date has passed, so no host will open this model".into());
        }
        Ok(warnings)
    }

    fn fixed_values(&self, info: &PluginInfo) -> Result<Vec<Vec<Option<Value>>>> {
        let mut fixed: Vec<_> =
            info.models.iter().map(|it| vec![None; it.parameters.len()]).collect();
        for (name, given) in &self.fixed {
            let mut is_known = false;
            for (model, values) in info.models.iter().zip(&mut fixed) {
                let own = name
                    .split_once('.')
                    .filter(|(first, _)| first.eq_ignore_ascii_case(&model.name));
                let names = model.parameters.iter().map(|parameter| &*parameter.name);
                let found = find_name(name, names.clone()).or_else(|| find_name(own?.1, names));
                let Some(index) = found else { continue };
                let parameter = &model.parameters[index];
                let value = given.as_ref().map(|given| parameter.read(given)).transpose()?;
                values[index] = Some(value.or(parameter.default.clone()).ok_or_else(|| {
                    Error::input(format!("`{name}` has no default to be fixed at"))
                        .help(format!("give a value, with `--fix {name}=VALUE`"))
                })?);
                is_known = true;
            }
            if !is_known {
                let parameters = info.models.iter().flat_map(|model| &model.parameters);
                return Err(Error::input(format!(
                    "cannot fix `{name}`: there is no such parameter"
                ))
                .help(suggest(name, "parameters", parameters.map(|it| &it.name))));
            }
        }
        Ok(fixed)
    }
}
