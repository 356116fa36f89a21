//! The C interface of FMI 3.0. A Boolean is a byte.

use crate::boundary::{self, Access, Handle, Updater, call, enter, entry_points, put, unsupported};
use crate::instance::{Abilities, Instance, Mode};
use crate::logger::{Logger, Status};
use crate::step::Pause;
use std::ffi::{c_char, c_void};
use tactus_error::Error;
use tactus_fmi::{Fmi, FmiType};

type Text = *const c_char;
type Environment = *mut c_void;
type Log = Option<unsafe extern "C" fn(Environment, Status, Text, Text)>;
type Update = unsafe extern "C" fn(Environment, f64, bool, bool, bool, bool, *mut u8, *mut f64);

fn logger(is_on: bool, environment: Environment, log: Log) -> Logger {
    Logger::new(is_on, move |status, category, message| {
        if let Some(log) = log {
            // SAFETY: the importer's callback stays valid for as long as the instance.
            unsafe { log(environment, status, category.as_ptr(), message.as_ptr()) }
        }
    })
}

fn updater(environment: Environment, update: Update, can_return: bool) -> Updater {
    Box::new(move |pause| {
        let (&Pause::Inputs(time) | &Pause::Outputs(time)) = pause else { return None };
        let sets = matches!(pause, Pause::Inputs(_));
        let (mut is_asked, mut until, offers) = (0, time, can_return && !sets);
        // SAFETY: as for the logger; the pointers are to local variables.
        unsafe { update(environment, time, sets, !sets, !sets, offers, &mut is_asked, &mut until) };
        (is_asked != 0).then_some(until)
    })
}

fn other_interface(function: &str, environment: Environment, log: Log) -> *const Handle {
    let error = Error::input("this FMU is for Co-Simulation alone");
    logger(false, environment, log).error(function, error.help("instantiate it as that"));
    std::ptr::null()
}

entry_points! {
    fn fmi3GetVersion() -> Text {
        c"3.0".as_ptr()
    }

    fn fmi3InstantiateCoSimulation(
        _name: Text,
        token: Text,
        resources: Text,
        _visible: u8,
        logging: u8,
        event_mode: u8,
        early_return: u8,
        _required: *const u32,
        _required_count: usize,
        environment: Environment,
        log: Log,
        update: Option<Update>,
    ) -> *const Handle {
        boundary::instantiate(
            ("fmi3InstantiateCoSimulation", Fmi::V3),
            token,
            || Ok(boundary::path(boundary::text(resources)?.to_bytes())),
            Abilities { event_mode: event_mode != 0, early_return: early_return != 0 },
            logger(logging != 0, environment, log),
            update.map(|update| updater(environment, update, early_return != 0)),
        )
    }

    fn fmi3InstantiateModelExchange(
        _name: Text, _token: Text, _resources: Text, _visible: u8, _logging: u8,
        environment: Environment, log: Log,
    ) -> *const Handle {
        other_interface("fmi3InstantiateModelExchange", environment, log)
    }

    fn fmi3InstantiateScheduledExecution(
        _name: Text, _token: Text, _resources: Text, _visible: u8, _logging: u8,
        environment: Environment, log: Log,
    ) -> *const Handle {
        other_interface("fmi3InstantiateScheduledExecution", environment, log)
    }

    fn fmi3FreeInstance(handle: *const Handle) {
        boundary::free(handle, "fmi3FreeInstance")
    }

    fn fmi3SetDebugLogging(
        handle: *const Handle, is_on: u8, count: usize, categories: *const Text,
    ) -> Status {
        call(handle, "fmi3SetDebugLogging", |instance| {
            boundary::switch_log(instance, is_on != 0, categories, count)
        })
    }

    fn fmi3EnterInitializationMode(
        handle: *const Handle, _has_tolerance: u8, _tolerance: f64,
        start: f64, has_stop: u8, stop: f64,
    ) -> Status {
        call(handle, "fmi3EnterInitializationMode", |instance| {
            instance.set_up(start, (has_stop != 0).then_some(stop))?;
            instance.change_mode(&[Mode::Instantiated], Mode::Initialization)
        })
    }

    fn fmi3ExitInitializationMode(handle: *const Handle) -> Status {
        call(handle, "fmi3ExitInitializationMode", Instance::exit_initialization)
    }

    fn fmi3EnterEventMode(handle: *const Handle) -> Status {
        call(handle, "fmi3EnterEventMode", Instance::enter_event_mode)
    }

    fn fmi3UpdateDiscreteStates(
        handle: *const Handle, needs_more: *mut bool, has_stopped: *mut bool,
        new_nominals: *mut bool, new_states: *mut bool, has_next: *mut bool, next: *mut f64,
    ) -> Status {
        call(handle, "fmi3UpdateDiscreteStates", |instance| {
            let time = instance.update_discrete_states()?;
            for flag in [needs_more, new_nominals, new_states] {
                put(flag, 0, false)?;
            }
            put(has_stopped, 0, instance.has_stopped())?;
            put(has_next, 0, time.is_some())?;
            put(next, 0, time.unwrap_or(0.0))
        })
    }

    fn fmi3EnterStepMode(handle: *const Handle) -> Status {
        call(handle, "fmi3EnterStepMode", |instance| {
            instance.update_discrete_states()?;
            instance.change_mode(&[Mode::Event], Mode::Step)
        })
    }

    fn fmi3DoStep(
        handle: *const Handle, from: f64, size: f64, _no_rollback: u8,
        needs_event_mode: *mut bool, has_stopped: *mut bool, is_early: *mut bool, time: *mut f64,
    ) -> Status {
        enter(handle, "fmi3DoStep", |handle| {
            let outcome = handle.step(from, size)?;
            put(needs_event_mode, 0, outcome.needs_event_mode)?;
            put(has_stopped, 0, outcome.has_stopped)?;
            put(is_early, 0, outcome.is_early)?;
            put(time, 0, outcome.time).map(|()| Status::Ok)
        })
    }

    fn fmi3Terminate(handle: *const Handle) -> Status {
        call(handle, "fmi3Terminate", |instance| {
            instance.change_mode(&[Mode::Step, Mode::Event], Mode::Terminated)
        })
    }

    fn fmi3Reset(handle: *const Handle) -> Status {
        call(handle, "fmi3Reset", Instance::reset)
    }

    fn fmi3GetString(
        handle: *const Handle, references: *const u32, count: usize,
        values: *mut *const u8, value_count: usize,
    ) -> Status {
        let (function, ty) = ("fmi3GetString", FmiType::String);
        Access { handle, function, ty, references, count, value_count }.get_bytes(values, None)
    }

    fn fmi3SetString(
        handle: *const Handle, references: *const u32, count: usize,
        values: *const *const u8, value_count: usize,
    ) -> Status {
        let (function, ty) = ("fmi3SetString", FmiType::String);
        Access { handle, function, ty, references, count, value_count }.set_bytes(values, None)
    }

    fn fmi3GetBinary(
        handle: *const Handle, references: *const u32, count: usize,
        sizes: *mut usize, values: *mut *const u8, value_count: usize,
    ) -> Status {
        let (function, ty, sizes) = ("fmi3GetBinary", FmiType::Binary, Some(sizes));
        Access { handle, function, ty, references, count, value_count }.get_bytes(values, sizes)
    }

    fn fmi3SetBinary(
        handle: *const Handle, references: *const u32, count: usize,
        sizes: *const usize, values: *const *const u8, value_count: usize,
    ) -> Status {
        let (function, ty, sizes) = ("fmi3SetBinary", FmiType::Binary, Some(sizes));
        Access { handle, function, ty, references, count, value_count }.set_bytes(values, sizes)
    }
}

macro_rules! accessors {
    ($($get:ident $set:ident $ty:ident $number:ty;)*) => {entry_points! {$(
        fn $get(
            handle: *const Handle, references: *const u32, count: usize,
            values: *mut $number, value_count: usize,
        ) -> Status {
            let (function, ty) = (stringify!($get), FmiType::$ty);
            Access { handle, function, ty, references, count, value_count }.get(values)
        }

        fn $set(
            handle: *const Handle, references: *const u32, count: usize,
            values: *const $number, value_count: usize,
        ) -> Status {
            let (function, ty) = (stringify!($set), FmiType::$ty);
            Access { handle, function, ty, references, count, value_count }.set(values)
        }
    )*}};
}

accessors! {
    fmi3GetFloat32 fmi3SetFloat32 Float32 f32;
    fmi3GetFloat64 fmi3SetFloat64 Float64 f64;
    fmi3GetInt8 fmi3SetInt8 Int8 i8;
    fmi3GetUInt8 fmi3SetUInt8 UInt8 u8;
    fmi3GetInt16 fmi3SetInt16 Int16 i16;
    fmi3GetUInt16 fmi3SetUInt16 UInt16 u16;
    fmi3GetInt32 fmi3SetInt32 Int32 i32;
    fmi3GetUInt32 fmi3SetUInt32 UInt32 u32;
    fmi3GetInt64 fmi3SetInt64 Int64 i64;
    fmi3GetUInt64 fmi3SetUInt64 UInt64 u64;
    fmi3GetBoolean fmi3SetBoolean Boolean u8;
}

unsupported! {
    fmi3GetClock fmi3SetClock fmi3GetNumberOfVariableDependencies fmi3GetVariableDependencies
    fmi3GetFMUState fmi3SetFMUState fmi3FreeFMUState fmi3SerializedFMUStateSize
    fmi3SerializeFMUState fmi3DeserializeFMUState fmi3GetDirectionalDerivative
    fmi3GetAdjointDerivative fmi3EnterConfigurationMode fmi3ExitConfigurationMode
    fmi3GetIntervalDecimal fmi3GetIntervalFraction fmi3GetShiftDecimal fmi3GetShiftFraction
    fmi3SetIntervalDecimal fmi3SetIntervalFraction fmi3SetShiftDecimal fmi3SetShiftFraction
    fmi3EvaluateDiscreteStates fmi3EnterContinuousTimeMode fmi3CompletedIntegratorStep fmi3SetTime
    fmi3SetContinuousStates fmi3GetContinuousStateDerivatives fmi3GetEventIndicators
    fmi3GetContinuousStates fmi3GetNominalsOfContinuousStates fmi3GetNumberOfEventIndicators
    fmi3GetNumberOfContinuousStates fmi3GetOutputDerivatives fmi3ActivateModelPartition
}
