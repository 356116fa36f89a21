//! The C interface of FMI 2.0. A Boolean is an `int`.

use crate::boundary::{self, Access, Handle, call, enter, entry_points, put, unsupported};
use crate::instance::{Abilities, Instance, Mode};
use crate::logger::{Logger, Status};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::PathBuf;
use tactus_error::{Error, Result};
use tactus_fmi::{Fmi, FmiType};

type Text = *const c_char;

const CO_SIMULATION: c_int = 1;
const LAST_SUCCESSFUL_TIME: c_int = 2;
const TERMINATED: c_int = 3;

#[derive(Clone, Copy)]
#[repr(C)]
struct Callbacks {
    log: Option<unsafe extern "C" fn(*mut c_void, Text, Status, Text, Text, ...)>,
    /// For memory, and for the end of an asynchronous step.
    unused: [*const c_void; 3],
    environment: *mut c_void,
}

fn logger(is_on: bool, name: CString, callbacks: Option<Callbacks>) -> Logger {
    Logger::new(is_on, move |status, category, message| {
        let Some(Callbacks { log: Some(log), environment, .. }) = callbacks else { return };
        // The message is a format for `printf`, in which `#` starts the reference of a variable.
        let format = message.to_string_lossy().replace('%', "%%").replace('#', "##");
        let format = CString::new(format).unwrap_or_default();
        // SAFETY: the callback stays valid for as long as the instance, and the format takes no
        // arguments.
        unsafe { log(environment, name.as_ptr(), status, category.as_ptr(), format.as_ptr()) }
    })
}

/// The folder that a `file:` URI names. Some importers leave its characters unescaped.
fn folder(location: &CStr) -> Result<PathBuf> {
    let uri = location.to_bytes();
    let starts = [&b"file://localhost"[..], b"file://", b"file:", b""];
    let path = starts.iter().find_map(|start| uri.strip_prefix(*start));
    let Some(path @ [b'/', ..]) = path else {
        let uri = location.to_string_lossy();
        return Err(Error::input(format!("the resources are not on this machine, but at `{uri}`"))
            .help("give a URI like `file:///tmp/model/resources`"));
    };
    let (mut decoded, mut rest) = (Vec::new(), path);
    while let [first, tail @ ..] = rest {
        let digits = tail.get(..2).filter(|_| *first == b'%');
        let byte = digits.and_then(|it| u8::from_str_radix(str::from_utf8(it).ok()?, 16).ok());
        decoded.push(byte.unwrap_or(*first));
        rest = if byte.is_some() { &tail[2..] } else { tail };
    }
    let [decoded, literal] = [&decoded[..], path].map(boundary::path);
    Ok(if !decoded.exists() && literal.exists() { literal } else { decoded })
}

/// Answers a query for one kind of status. The standard has any other discarded.
unsafe fn status<T>(
    handle: *const Handle,
    is_known: bool,
    value: *mut T,
    read: fn(&Instance) -> T,
) -> Status {
    if !is_known {
        return Status::Discard;
    }
    // SAFETY: the standard obliges the importer to pass valid pointers.
    unsafe { call(handle, "fmi2GetStatus", |instance| put(value, 0, read(instance))) }
}

entry_points! {
    fn fmi2GetTypesPlatform() -> Text {
        c"default".as_ptr()
    }

    fn fmi2GetVersion() -> Text {
        c"2.0".as_ptr()
    }

    fn fmi2Instantiate(
        name: Text, kind: c_int, guid: Text, location: Text, callbacks: *const Callbacks,
        _visible: c_int, logging: c_int,
    ) -> *const Handle {
        let name = boundary::text(name).unwrap_or_default().into();
        let resources = || match kind {
            CO_SIMULATION => folder(boundary::text(location)?),
            _ => Err(Error::input("this FMU is for Co-Simulation alone").help("instantiate it as that")),
        };
        let logger = logger(logging != 0, name, callbacks.as_ref().copied());
        let function = ("fmi2Instantiate", Fmi::V2);
        boundary::instantiate(function, guid, resources, Abilities::default(), logger, None)
    }

    fn fmi2FreeInstance(handle: *const Handle) {
        boundary::free(handle, "fmi2FreeInstance")
    }

    fn fmi2SetDebugLogging(
        handle: *const Handle, is_on: c_int, count: usize, categories: *const Text,
    ) -> Status {
        call(handle, "fmi2SetDebugLogging", |instance| {
            boundary::switch_log(instance, is_on != 0, categories, count)
        })
    }

    fn fmi2SetupExperiment(
        handle: *const Handle, _has_tolerance: c_int, _tolerance: f64,
        start: f64, has_stop: c_int, stop: f64,
    ) -> Status {
        call(handle, "fmi2SetupExperiment", |it| it.set_up(start, (has_stop != 0).then_some(stop)))
    }

    fn fmi2EnterInitializationMode(handle: *const Handle) -> Status {
        call(handle, "fmi2EnterInitializationMode", |instance| {
            instance.change_mode(&[Mode::Instantiated], Mode::Initialization)
        })
    }

    fn fmi2ExitInitializationMode(handle: *const Handle) -> Status {
        call(handle, "fmi2ExitInitializationMode", Instance::exit_initialization)
    }

    fn fmi2DoStep(handle: *const Handle, from: f64, size: f64, _no_rollback: c_int) -> Status {
        enter(handle, "fmi2DoStep", |handle| {
            Ok(if handle.step(from, size)?.has_stopped { Status::Discard } else { Status::Ok })
        })
    }

    fn fmi2GetRealStatus(handle: *const Handle, kind: c_int, value: *mut f64) -> Status {
        status(handle, kind == LAST_SUCCESSFUL_TIME, value, |instance| instance.timeline.now)
    }

    fn fmi2GetBooleanStatus(handle: *const Handle, kind: c_int, value: *mut c_int) -> Status {
        status(handle, kind == TERMINATED, value, |instance| instance.has_stopped().into())
    }

    fn fmi2GetStatus() -> Status {
        Status::Discard
    }

    fn fmi2GetIntegerStatus() -> Status {
        Status::Discard
    }

    fn fmi2GetStringStatus() -> Status {
        Status::Discard
    }

    fn fmi2Terminate(handle: *const Handle) -> Status {
        call(handle, "fmi2Terminate", |it| it.change_mode(&[Mode::Step], Mode::Terminated))
    }

    fn fmi2Reset(handle: *const Handle) -> Status {
        call(handle, "fmi2Reset", Instance::reset)
    }

    fn fmi2GetString(
        handle: *const Handle, references: *const u32, count: usize, values: *mut *const u8,
    ) -> Status {
        let (function, ty, value_count) = ("fmi2GetString", FmiType::String, count);
        Access { handle, function, ty, references, count, value_count }.get_bytes(values, None)
    }

    fn fmi2SetString(
        handle: *const Handle, references: *const u32, count: usize, values: *const *const u8,
    ) -> Status {
        let (function, ty, value_count) = ("fmi2SetString", FmiType::String, count);
        Access { handle, function, ty, references, count, value_count }.set_bytes(values, None)
    }
}

macro_rules! accessors {
    ($($get:ident $set:ident $ty:ident $number:ty;)*) => {entry_points! {$(
        fn $get(
            handle: *const Handle, references: *const u32, count: usize, values: *mut $number,
        ) -> Status {
            let (function, ty, value_count) = (stringify!($get), FmiType::$ty, count);
            Access { handle, function, ty, references, count, value_count }.get(values)
        }

        fn $set(
            handle: *const Handle, references: *const u32, count: usize, values: *const $number,
        ) -> Status {
            let (function, ty, value_count) = (stringify!($set), FmiType::$ty, count);
            Access { handle, function, ty, references, count, value_count }.set(values)
        }
    )*}};
}

accessors! {
    fmi2GetReal fmi2SetReal Float64 f64;
    fmi2GetInteger fmi2SetInteger Int32 c_int;
    fmi2GetBoolean fmi2SetBoolean Boolean c_int;
}

unsupported! {
    fmi2GetFMUstate fmi2SetFMUstate fmi2FreeFMUstate fmi2SerializedFMUstateSize
    fmi2SerializeFMUstate fmi2DeSerializeFMUstate fmi2GetDirectionalDerivative
    fmi2SetRealInputDerivatives fmi2GetRealOutputDerivatives fmi2CancelStep
}
