//! Gathers a system's plugins and folders, and writes a system file that names the copies.

use super::{Bundle, Interface, SYSTEM_FILE, public};
use crate::given::Given;
use crate::plugins::{compiled, unusable};
use crate::{Limits, ModelSpec, OnFault, System, build, tasks};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tactus_abi::nanos;
use tactus_error::{Error, Result};
use tactus_sandbox::{Plugin, Size};
use tactus_seal::{Sealed, is_sealed};
use toml::{Table, Value};

/// What the granted folders may hold together.
const MAX_FOLDER_BYTES: u64 = 256 << 20;
const MAX_FOLDER_ENTRIES: usize = 10_000;

/// The files of a [`Bundle`].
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
    crate::outputs::check(output, crate::outputs::Kind::Fmu, read.iter().map(AsRef::as_ref))?;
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
    let channels = system.channels.iter().map(|spec| &spec.name);
    if let Some(name) = channels.chain(system.boards.iter().map(|spec| &spec.name)).next() {
        let error = name.error(format!("an FMU opens no device, and `{}` is a channel", name.text));
        return Err(error.help("remove it and its connections; its ports become the FMU's own"));
    }
    let (mut system, mut packer) = (system.clone(), Packer::default());
    let mut models = Table::new();
    let overrides = build::overrides(&system)?;
    for (spec, overrides) in system.models.iter_mut().zip(overrides) {
        spec.values.extend(overrides);
        let table = packer.model(spec, &system.limits).map_err(|it| spec.source.blame(it))?;
        models.insert(spec.name.text.clone(), table.into());
    }
    system.start_values.clear();
    let interface = match public_interface(&system, &packer)? {
        Some(interface) => interface,
        None => Bundle::load(system.clone())?.start(&HashMap::new(), &HashMap::new())?.interface,
    };
    packer.files.push((SYSTEM_FILE.into(), document(&system, models).to_string().into_bytes()));
    let stimulus = system.settings.input_file.iter().map(|path| {
        format!(
            "the stimulus `{}` stays outside; `host run` takes it with --input-file, and other \
             importers need its times in seconds and a decimal number in every cell",
            path.display()
        )
    });
    Ok(Packed { files: packer.files, interface, warnings: stimulus.collect() })
}

fn public_interface(system: &System, packer: &Packer) -> Result<Option<Interface>> {
    let ([spec], [(_, file)]) = (&system.models[..], &packer.files[..]) else { return Ok(None) };
    if !(system.is_lone && spec.values.is_empty() && is_sealed(file)) {
        return Ok(None);
    }
    let sealed = Sealed::read(file).map_err(|error| unusable(&spec.path, error))?;
    Ok(public::interface(&sealed, spec.model.as_ref().map(|name| &*name.text)))
}

#[derive(Default)]
struct Packer {
    files: Vec<(String, Vec<u8>)>,
    /// The path in the bundle, by the true one.
    copies: HashMap<PathBuf, String>,
    folder_bytes: u64,
    folder_entries: usize,
}

impl Packer {
    /// Copies an instance's files, and points `spec` at its wasm if it named a crate.
    fn model(&mut self, spec: &mut ModelSpec, limits: &Limits) -> Result<Table> {
        if spec.is_fmu() {
            let error = spec.source.error(format!("`{}` is an FMU already", spec.path.display()));
            return Err(error.help("export the other models, and give your partner both FMUs"));
        }
        spec.path = compiled(&spec.path)?;
        let mut table = tasks::write_model(&spec.mapping);
        table.insert("source".into(), self.plugin(&spec.path, limits.sandbox.file_size)?.into());
        table.extend(spec.model.iter().map(|name| ("model".into(), name.text.clone().into())));
        table.insert("isolate".into(), spec.isolate.into());
        let mut values = Table::new();
        for (key, value) in &spec.values {
            // Of two values for one name the later counts, in whatever letter case.
            values.remove(&key.text);
            values.insert(key.text.clone(), value.text.clone().into());
        }
        table.insert("params".into(), values.into());
        if let Some(folder) = spec.folders.iter().find(|folder| folder.is_writable) {
            let error = folder.place.error("an FMU cannot carry a folder that a model writes to");
            return Err(error.help("remove `write = true`, and give the results as outputs"));
        }
        let mut folders = Table::new();
        for grant in spec.grants()? {
            folders.insert(grant.name().into(), self.folder(grant.path())?.into());
        }
        table.insert("folders".into(), folders.into());
        Ok(table)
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

fn table<const N: usize>(entries: [(&str, String); N]) -> Table {
    entries.into_iter().map(|(key, text)| (key.into(), text.into())).collect()
}

fn document(system: &System, models: Table) -> Table {
    let (settings, scheduling) = (&system.settings, &system.settings.scheduling);
    let run = table([
        ("seed", settings.seed.to_string()),
        ("log_level", settings.log_level.to_string()),
        ("overrun", scheduling.overrun.to_string()),
        ("on_miss", scheduling.on_miss.to_string()),
        ("ideal", scheduling.ideal.to_string()),
    ]);
    let clocks = system.clocks.iter().map(|(name, clock)| {
        let (period, offset) = (clock.period.to_string(), format!("{}ns", clock.offset));
        let keys =
            table([("period", period), ("offset", offset), ("duty", clock.duty.to_string())]);
        (name.text.clone(), keys.into())
    });
    let mut root = Table::from_iter([("version".into(), 1.into())]);
    root.insert("run".into(), run.into());
    root.insert("limits".into(), limits(&system.limits).into());
    root.insert("model".into(), models.into());
    root.insert("clock".into(), Table::from_iter(clocks).into());
    root.insert("connect".into(), lists(&system.connections).into());
    root.extend(tasks::write(&system.platform));
    root
}

/// A list of the values of each key.
pub(crate) fn lists<'a>(pairs: impl IntoIterator<Item = &'a (Given, Given)>) -> Table {
    let mut table = Table::new();
    for (key, value) in pairs {
        if let Value::Array(list) = table.entry(&key.text).or_insert(Value::Array(Vec::new())) {
            list.push(value.text.clone().into());
        }
    }
    table
}

fn limits(Limits { kernel, sandbox }: &Limits) -> Table {
    let on_fault = if kernel.on_fault == OnFault::Continue { "continue" } else { "stop" };
    let mut limits = table([
        ("file_size", sandbox.file_size.to_string()),
        ("compile_time", format!("{}ns", nanos(sandbox.compile_time))),
        ("memory", sandbox.memory.to_string()),
        ("table_elements", sandbox.table_elements.to_string()),
        ("stack", sandbox.stack.to_string()),
        ("call_time", format!("{}ns", nanos(sandbox.call_time))),
        ("ports", sandbox.ports.to_string()),
        ("processes", sandbox.processes.to_string()),
        ("log_rate", sandbox.log_rate.to_string()),
        ("effects", kernel.effects.to_string()),
        ("value_size", kernel.value_bytes.to_string()),
        ("pending_events", kernel.pending_events.to_string()),
        ("deltas", kernel.deltas.to_string()),
        ("on_fault", on_fault.into()),
    ]);
    limits.extend(sandbox.fuel.map(|fuel| ("fuel".into(), fuel.to_string().into())));
    limits
}
