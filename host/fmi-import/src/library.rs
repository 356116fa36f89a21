//! Unpacks an FMU, loads its shared library, and hears what it logs.

use crate::archive::EXPORT_AGAIN;
use crate::model::open;
use libloading::os::unix::{Library as Loaded, RTLD_LOCAL, RTLD_NOW};
use std::env::consts::ARCH;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tactus_abi::Level;
use tactus_error::{Error, Result, one_of};
use tactus_fmi::is_cut_off;
use tempfile::TempDir;

/// Takes the lines that an FMU logs, on any thread.
pub type Logger = Box<dyn Fn(Level, &str) + Send + Sync>;

/// Each instance has a copy of its own, so that not even a library's global variables are shared.
pub(crate) struct Library {
    loaded: Loaded,
    identifier: String,
    folder: TempDir,
}

impl Library {
    pub fn load(path: &Path, identifier: &str, is_fmi3: bool) -> Result<Self> {
        let mut archive = open(path)?;
        let mut platforms = vec![format!("{ARCH}-linux")];
        if !is_fmi3 && ARCH == "x86_64" {
            platforms.insert(0, "linux64".into());
        }
        let wanted: Vec<_> =
            platforms.iter().map(|it| format!("binaries/{it}/{identifier}.so")).collect();
        let Some(binary) = wanted.iter().find(|it| archive.names().any(|name| name == *it)) else {
            let is_binary = |name: &&str| name.starts_with("binaries/") && !name.ends_with('/');
            let others = one_of(archive.names().filter(is_binary));
            return Err(Error::input(format!(
                "it has no binary for this machine, `{}`",
                wanted[0]
            ))
            .note(if others.is_empty() {
                "it has no binaries".into()
            } else {
                format!("it has {others}")
            })
            .help(format!("export it for Linux on {ARCH}, or compile its sources")));
        };
        let folder = archive.unpack()?;
        // The libraries beside it may be loaded with it.
        let platform = Path::new(binary).parent();
        let is_library = |name: &&str| Path::new(name).parent() == platform && name.contains(".so");
        let is_cut = |name: &&str| File::open(folder.path().join(name)).is_ok_and(is_cut_off);
        if let Some(name) = archive.names().filter(is_library).find(is_cut) {
            return Err(Error::input(format!("its `{name}` is cut off")).help(EXPORT_AGAIN));
        }
        // A library may leave threads and exit handlers behind, so it is never unloaded.
        let flags = RTLD_NOW | RTLD_LOCAL | libc::RTLD_NODELETE;
        // SAFETY: this runs the FMU's code, which the user has chosen to trust.
        let loaded = unsafe { Loaded::open(Some(folder.path().join(binary)), flags) };
        let loaded = loaded.map_err(|error| refusal(&error, folder.path(), binary))?;
        Ok(Self { loaded, identifier: identifier.into(), folder })
    }

    /// The address of a function, or null. Some tools put the identifier before its name.
    pub fn find(&self, name: &str) -> *const c_void {
        let address = |name: &str| {
            // SAFETY: only the address is read.
            unsafe { self.loaded.get::<*const c_void>(name) }.ok().map(|symbol| *symbol)
        };
        address(name)
            .or_else(|| address(&format!("{}_{name}", self.identifier)))
            .unwrap_or_default()
    }

    /// The folder of the resources: a path for FMI 3, and a URI for FMI 2.
    pub fn resources(&self, is_fmi3: bool) -> Vec<u8> {
        let path: PathBuf =
            self.folder.path().join(if is_fmi3 { "resources/" } else { "resources" });
        let path = path.into_os_string().into_encoded_bytes();
        if is_fmi3 {
            return path;
        }
        let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        format!("file://{}", path.iter().map(escape).collect::<String>()).into_bytes()
    }
}

fn refusal(error: &libloading::Error, folder: &Path, binary: &str) -> Error {
    let cause =
        std::error::Error::source(error).map_or_else(|| error.to_string(), |it| it.to_string());
    let cause = cause.replace(&format!("{}: ", folder.join(binary).display()), "");
    let help = if cause.contains("symbol: Py") || cause.contains("symbol: _Py") {
        "this FMU needs Python; set LD_PRELOAD to the path of its libpython3.x.so".into()
    } else if cause.contains("failed to map") {
        "set TMPDIR to a folder from which programs may run".into()
    } else {
        format!(
            "it must be a library for Linux on {ARCH}; install what it needs, or {EXPORT_AGAIN}"
        )
    };
    Error::input(format!("its `{binary}` does not load: {cause}")).help(help)
}

type Hear = unsafe extern "C" fn(*const Listener, c_int, *const c_char, *const c_char);

/// What an FMU gets as its environment. `logger.c` relies on the first member.
#[repr(C)]
pub(crate) struct Listener {
    pub hear: Hear,
    pub logger: Logger,
    /// The last line that was no mere news, which explains a failed call.
    complaint: Mutex<Option<String>>,
}

impl Listener {
    pub fn new(logger: Logger) -> Self {
        Self { hear, logger, complaint: Mutex::default() }
    }

    /// An error, with the FMU's own words for it.
    pub fn explain(&self, function: &str, outcome: &str) -> Error {
        let what = format!("`{function}` {outcome}");
        let complaint = self.complaint.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(complaint) = complaint else {
            return Error::model(what).help("`--log-level debug` turns on the FMU's own log");
        };
        let words = complaint.strip_prefix(&format!("{function}: ")).unwrap_or(&complaint);
        match words.rsplit_once("; help: ") {
            Some((cause, fix)) => Error::model(format!("{what}: {cause}")).help(fix),
            None => Error::model(format!("{what}: {words}")),
        }
    }
}

unsafe extern "C" fn hear(
    listener: *const Listener,
    status: c_int,
    _: *const c_char,
    message: *const c_char,
) {
    if listener.is_null() || message.is_null() {
        return;
    }
    // SAFETY: the FMU hands back the listener, which outlives it, with a C string.
    let (listener, message) = unsafe { (&*listener, CStr::from_ptr(message).to_string_lossy()) };
    let lines = message.lines().map(str::trim).filter(|line| !line.is_empty());
    let line = lines.collect::<Vec<_>>().join("; ");
    let level = match status {
        0 => Level::Info,
        1 | 2 => Level::Warning,
        _ => Level::Error,
    };
    if status > 1 {
        *listener.complaint.lock().unwrap_or_else(PoisonError::into_inner) = Some(line.clone());
    }
    (listener.logger)(level, &line);
}
