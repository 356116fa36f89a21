//! Gathers a system's plugins and folders, and writes a system file that names the copies.

use crate::public;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tactus_engine::{Engine, Interface, PluginFactory, cannot_load, grants};
use tactus_error::{Error, Result};
use tactus_fmi::manifest::SYSTEM_FILE;
use tactus_package::{compiled, outputs};
use tactus_runner::System;
use tactus_sandbox::{Plugin, Size};
use tactus_seal::{Sealed, is_sealed};
use tactus_spec::{Description, Limits, ModelSpec, RunSpec, SourcedText};

/// What the granted folders may hold together.
const MAX_FOLDER_BYTES: u64 = 256 << 20;
const MAX_FOLDER_ENTRIES: usize = 10_000;

/// The resources of an FMU.
pub struct Packed {
    /// Each path, with `/` between its parts, and its contents. A folder's ends in `/`.
    pub files: Vec<(String, Vec<u8>)>,
    /// The system's parameters and ports.
    pub interface: Interface,
    /// What is left behind.
    pub warnings: Vec<String>,
}

/// Refuses an output that is a key, a file of the system, or a model or source that is no FMU,
/// and a file whose name no importer would take.
pub fn check_output(system: &System, output: &Path) -> Result<()> {
    let read = system.files_read();
    outputs::check(output, outputs::Kind::Fmu, read.iter().map(AsRef::as_ref))?;
    let is_stream = output.metadata().is_ok_and(|it| !it.is_file())
        || ["/dev/stdout", "/dev/fd"].iter().any(|stream| output.starts_with(stream));
    if is_stream || output.extension().is_some_and(|it| it.eq_ignore_ascii_case("fmu")) {
        return Ok(());
    }
    Err(Error::input(format!("`{}` does not end in `.fmu`, as an FMU must", output.display()))
        .help(format!("write to `{}`", output.with_extension("fmu").display())))
}

/// Checks a system that has no devices, and gives all that it needs to run elsewhere.
pub fn pack(system: &System) -> Result<Packed> {
    if let Some(name) = system.channel_names().next() {
        let error = name.error(format!("an FMU opens no device, and `{}` is a channel", name.text));
        return Err(error.help("remove it and its connections; its ports become the FMU's own"));
    }
    let whole = system.describe();
    // The importer decides when the run ends and what becomes of its results.
    let run = RunSpec { stop_time: None, others: Default::default(), ..whole.run };
    let mut description =
        Description { run, expectations: Vec::new(), subsets: Vec::new(), ..whole };
    description.overrides()?;
    let (mut packed, mut packer) = (description.clone(), Packer::default());
    for (spec, copy) in description.models_mut().iter_mut().zip(packed.models_mut()) {
        packer.model(copy, &whole.limits).map_err(|error| spec.source.locate(error))?;
        spec.path.clone_from(&copy.path);
    }
    let interface = match public_interface(&description, &packer)? {
        Some(interface) => interface,
        None => {
            Engine::build(&description, &mut PluginFactory::new(&mut system.plugins()))?
                .interface()
                .0
        }
    };
    packer.files.push((SYSTEM_FILE.into(), packed.to_toml()?.into_bytes()));
    let stimulus = system.settings.input_file.iter().map(|path| {
        format!(
            "the stimulus `{}` stays outside; `host run` takes it with --input-file, and other \
             importers need its times in seconds and a decimal number in every cell",
            path.display()
        )
    });
    Ok(Packed { files: packer.files, interface, warnings: stimulus.collect() })
}

/// The interface of a lone sealed model that keeps its defaults, which can be exported with no key.
fn public_interface(description: &Description, packer: &Packer) -> Result<Option<Interface>> {
    let ([spec], [(_, file)]) = (&description.models[..], &packer.files[..]) else {
        return Ok(None);
    };
    if !(description.is_lone && description.start_values.is_empty() && is_sealed(file)) {
        return Ok(None);
    }
    let sealed = Sealed::read(file).map_err(|error| cannot_load(&spec.path, error))?;
    Ok(public::interface(&sealed, spec.model.as_ref().map(|name| &*name.text)))
}

#[derive(Default)]
struct Packer {
    files: Vec<(String, Vec<u8>)>,
    /// The path in the resources, by the true one.
    copies: HashMap<PathBuf, String>,
    folder_bytes: u64,
    folder_entries: usize,
}

impl Packer {
    /// Copies an instance's files, and makes `spec` name the copies. Its `path` becomes that of its
    /// wasm, if it named a crate.
    fn model(&mut self, spec: &mut ModelSpec, limits: &Limits) -> Result<()> {
        if spec.is_fmu() {
            let error = spec.source.error(format!("`{}` is an FMU already", spec.path.display()));
            return Err(error.help("export the other models, and give your partner both FMUs"));
        }
        spec.path = compiled(&spec.path)?;
        spec.source = SourcedText::new(self.plugin(&spec.path, limits.sandbox.file_size)?);
        if let Some(folder) = spec.folders.iter().find(|folder| folder.is_writable) {
            let error = folder.source.error("an FMU cannot carry a folder that a model writes to");
            return Err(error.help("remove `write = true`, and give the results as outputs"));
        }
        let granted = grants(spec)?;
        spec.folders.clear();
        for grant in granted {
            spec.read_folder(grant.name(), self.folder(grant.path())?);
        }
        Ok(())
    }

    fn plugin(&mut self, path: &Path, limit: Size) -> Result<String> {
        let true_path = path.canonicalize().unwrap_or_else(|_| path.into());
        if let Some(copy) = self.copies.get(&true_path) {
            return Ok(copy.clone());
        }
        let file = Plugin::read(path, limit)?;
        if file.starts_with(b"PK\x03\x04") {
            return Err(Error::input(format!("`{}` is an FMU, and no plugin", path.display()))
                .help("export the other models, and connect the two FMUs in the importer"));
        }
        let ending = if is_sealed(&file) { "sealed" } else { "wasm" };
        let copy = format!("models/{}.{ending}", self.copies.len());
        self.files.push((copy.clone(), file));
        Ok(self.copies.entry(true_path).or_insert(copy).clone())
    }

    fn folder(&mut self, root: &Path) -> Result<String> {
        if let Some(copy) = self.copies.get(root) {
            return Ok(copy.clone());
        }
        let copy = format!("folders/{}", self.copies.len());
        let mut waiting = vec![(root.to_owned(), copy.clone())];
        while let Some((path, name)) = waiting.pop() {
            let failed = |cause| Error::file("read", &path, &cause);
            // What a model cannot reach through a link stays out of the FMU too.
            if !path.canonicalize().is_ok_and(|true_path| true_path.starts_with(root)) {
                continue;
            }
            let about = path.metadata().map_err(failed)?;
            self.folder_entries += 1;
            self.folder_bytes += if about.is_file() { about.len() } else { 0 };
            if self.folder_entries > MAX_FOLDER_ENTRIES || self.folder_bytes > MAX_FOLDER_BYTES {
                let (root, size) = (root.display(), Size(MAX_FOLDER_BYTES));
                return Err(Error::input(format!(
                    "with `{root}`, the granted folders hold over {size} or {MAX_FOLDER_ENTRIES} files"
                ))
                .help("grant a folder that holds only what the model reads"));
            }
            if about.is_file() {
                self.files.push((name, std::fs::read(&path).map_err(failed)?));
            } else if about.is_dir() {
                let first = waiting.len();
                for entry in path.read_dir().map_err(failed)? {
                    let path = entry.map_err(failed)?.path();
                    waiting.push((path.clone(), format!("{name}/{}", archive_name(&path)?)));
                }
                waiting[first..].sort();
                self.files.push((format!("{name}/"), Vec::new()));
            }
        }
        Ok(self.copies.entry(root.into()).or_insert(copy).clone())
    }
}

fn archive_name(path: &Path) -> Result<&str> {
    let name = path.file_name().and_then(|name| name.to_str());
    name.filter(|name| !name.contains('\\')).ok_or_else(|| {
        Error::input(format!("an FMU cannot hold a file named `{}`", path.display()))
            .help("give it a name in UTF-8, with no backslash")
    })
}
