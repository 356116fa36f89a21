//! A plugin that has been checked and compiled.

use crate::binary::{Binary, damaged};
use crate::guard::raise;
use crate::version::Version;
use crate::{Limits, Log, Sandbox, Size, Veil, cache, engine, to_component};
use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};
use tactus_abi::{Parameter, PluginInfo, Readable, nanos};
use tactus_error::{Error, Result};
use tactus_kernel::check_name;
use wasmtime::Module;
use wasmtime::component::Component;

/// Compiled code, and what it declares.
pub struct Plugin {
    pub(crate) code: Code,
    info: PluginInfo,
    imports_wasi: bool,
    pub(crate) veil: Option<Arc<Veil>>,
}

/// Compiled code, and the version of the model interface that it is called by.
pub(crate) struct Code {
    pub compiled: Compiled,
    pub version: &'static Version,
}

pub(crate) enum Compiled {
    Direct(Module),
    Component(Component),
}

/// How a plugin is called. Both ways give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// Through the direct entry, if the plugin offers it.
    #[default]
    Fastest,
    /// Through the component model.
    Component,
}

impl Plugin {
    /// Reads a file of at most `limit`.
    pub fn read(path: &Path, limit: Size) -> Result<Vec<u8>> {
        let failed = |cause| Error::file("read", path, &cause);
        let (file, mut bytes) = (File::open(path).map_err(failed)?, Vec::new());
        let size = file.metadata().map_err(failed)?.len();
        if size <= limit.0 {
            file.take(limit.0 + 1).read_to_end(&mut bytes).map_err(failed)?;
        }
        if size.max(bytes.len() as u64) > limit.0 {
            let path = path.display();
            return Err(Error::input(format!("`{path}` is over {limit}, the limit for a plugin"))
                .help(
                    "build it with --release, or raise `file_size` under [limits] in a system file",
                ));
        }
        Ok(bytes)
    }

    /// Checks and compiles a component or a core module, and asks it for its models.
    pub fn new(bytes: &[u8], limits: &Limits, entry: Entry) -> Result<Self> {
        Self::load(bytes, limits, entry, None)
    }

    /// The same for a sealed plugin: its code stays off the disk, and its inside out of sight.
    pub fn veiled(bytes: &[u8], limits: &Limits, entry: Entry, veil: Veil) -> Result<Self> {
        Self::load(bytes, limits, entry, Some(Arc::new(veil)))
    }

    fn load(bytes: &[u8], limits: &Limits, entry: Entry, veil: Option<Arc<Veil>>) -> Result<Self> {
        let is_veiled = veil.is_some();
        let (binary, engine) = (Binary::read(bytes)?, engine::engine(limits)?);
        let direct = binary.direct.filter(|_| entry == Entry::Fastest);
        let (is_direct, wasm) = (direct.is_some(), direct.unwrap_or(bytes).to_vec());
        let compiled = in_time(limits.compile_time, move || {
            let code = match is_direct {
                true => cache::compile(&engine, &wasm, is_veiled).map(Compiled::Direct),
                false => cache::compile(&engine, &to_component(&wasm)?, is_veiled)
                    .map(Compiled::Component),
            };
            code.map_err(|cause| {
                crate::engine::exhausted(&cause)
                    .unwrap_or_else(|| damaged(cause.root_cause().to_string()))
            })
        })?;
        let code = Code { compiled, version: binary.version };
        let log = Log::default().veiled(is_veiled);
        let described = Sandbox::of(&code, limits, log, 0, &[])?.describe();
        let mut info = described.map_err(crate::sandbox::at_start)?;
        check(&info).map_err(|problem| {
            Error::input(format!("its declaration is wrong: {problem}"))
                .help("correct the model and build it again, or tell its author")
        })?;
        if let Some(veil) = &veil {
            veil.hide_parameters(&mut info);
        }
        Ok(Self { code, info, imports_wasi: binary.imports_wasi, veil })
    }

    /// The version of the model interface that it was built for.
    pub fn interface_version(&self) -> &'static str {
        self.code.version.number
    }

    /// Whether it can use files at all.
    pub fn imports_wasi(&self) -> bool {
        self.imports_wasi
    }

    /// What it declares.
    pub fn info(&self) -> &PluginInfo {
        &self.info
    }
}

/// A compiler cannot be interrupted, so it gets a thread, which is left to itself if it is late.
fn in_time(
    limit: Duration,
    compile: impl FnOnce() -> Result<Compiled> + Send + 'static,
) -> Result<Compiled> {
    let (began, (sender, receiver)) = (Instant::now(), mpsc::channel());
    let compiler = thread::Builder::new().name("compiler".into()).stack_size(8 << 20);
    compiler
        .spawn(move || drop(sender.send(compile())))
        .map_err(|cause| Error::input(format!("cannot start the compiler: {cause}")))?;
    match receiver.recv_timeout(limit) {
        Ok(code) if began.elapsed() <= limit => code,
        Err(RecvTimeoutError::Disconnected) => Err(damaged("the compiler gave up on it".into())),
        _ => Err(Error::input(format!("it takes over {} to compile", Readable(nanos(limit))))
            .help(raise("split its largest functions", "compile_time"))),
    }
}

fn check(info: &PluginInfo) -> Result<(), String> {
    if info.models.is_empty() {
        return Err("it has no models".into());
    }
    unique(info.models.iter().map(|model| &*model.name), "models")?;
    for model in &info.models {
        unique(model.parameters.iter().map(|parameter| &*parameter.name), "parameters")?;
        model.parameters.iter().try_for_each(check_parameter)?;
    }
    Ok(())
}

fn unique<'a>(mut names: impl Iterator<Item = &'a str>, plural: &str) -> Result<(), String> {
    let mut seen = HashSet::new();
    names.try_for_each(|name| match seen.insert(name) {
        true => Ok(check_name(name)?),
        false => Err(format!("two {plural} are named `{name}`")),
    })
}

fn check_parameter(parameter: &Parameter) -> Result<(), String> {
    let Parameter { name, ty, default, min, max, .. } = parameter;
    let mut values = [default, min, max].into_iter().flatten();
    if !ty.is_valid() || !values.all(|value| ty.holds(value.as_ref())) {
        return Err(format!("the default or range of `{name}` is not of a valid type"));
    }
    parameter.bounds().check_declared(name, *ty)?;
    match default {
        Some(default) => Ok(parameter.check(default.as_ref())?),
        None => Ok(()),
    }
}
