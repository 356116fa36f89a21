//! What both versions of the C interface share: handles, arrays, and the barrier for panics.
//!
//! Every `unsafe fn` here asks that its pointers be null, or valid as the FMI standard describes.

use crate::instance::{Abilities, Instance, Mode};
use crate::logger::{Logger, Status};
use crate::model::Model;
use crate::step::{Outcome, Pause};
use std::cell::RefCell;
use std::ffi::{CStr, c_char};
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Once;
use tactus_error::{Error, Result};
use tactus_fmi::scalar::Scalar;
use tactus_fmi::{Fmi, FmiType};

/// Defines functions of the C interface, which pass the call on if another copy is resident.
macro_rules! entry_points {
    ($(fn $name:ident($($argument:ident: $ty:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        #[allow(non_snake_case, unused_unsafe)]
        unsafe extern "C" fn $name($($argument: $ty),*) $(-> $result)? {
            type Own = unsafe extern "C" fn($($ty),*) $(-> $result)?;
            static OTHER: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
            match *OTHER.get_or_init(|| $crate::boundary::resident_function(stringify!($name))) {
                // SAFETY: the standard obliges the importer to pass valid pointers.
                0 => unsafe { $body },
                // SAFETY: this is the same function, in a copy of the same build.
                other => unsafe { std::mem::transmute::<usize, Own>(other)($($argument),*) },
            }
        }
    )*};
}

#[cfg(unix)]
pub(crate) use crate::resident::function as resident_function;

/// Only copies that a Unix loader has mapped know each other, so any other does its own work.
#[cfg(not(unix))]
pub fn resident_function(_name: &str) -> usize {
    0
}

/// A path as an importer gives it: any bytes on Unix, and UTF-8 elsewhere.
pub fn path(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    String::from_utf8_lossy(bytes).into_owned().into()
}

/// Defines functions for capabilities that the FMU does not claim. They read one argument.
macro_rules! unsupported {
    ($($name:ident)*) => {$crate::boundary::entry_points! {$(
        fn $name(handle: *const Handle) -> Status {
            call(handle, stringify!($name), |_| {
                Err(tactus_error::Error::input("this FMU does not have that capability")
                    .help("see the flags of `CoSimulation` in its `modelDescription.xml`"))
            })
        }
    )*}};
}

pub(crate) use {entry_points, unsupported};

/// Is called in each intermediate update, and may ask for the step to end at some time.
pub type Updater = Box<dyn Fn(&Pause) -> Option<f64>>;

/// What the importer holds. It may call back in during a step, so it is only ever shared.
pub struct Handle {
    instance: RefCell<Instance>,
    logger: Rc<Logger>,
    updater: Option<Updater>,
    /// The strings and binaries that were last got, each with a NUL after it.
    lent: RefCell<Vec<Vec<u8>>>,
}

/// Runs `work`, and makes an error of a panic.
#[inline]
fn shielded<T>(work: impl FnOnce() -> Result<T>) -> Result<Result<T>> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        let text = cause.downcast_ref::<String>().map(String::as_str);
        let text = text.or(cause.downcast_ref::<&str>().copied()).unwrap_or("no reason");
        Error::model(format!("the FMU's library failed: {text}")).help("report this to Tactus")
    })
}

/// Gives null after an error, which goes to `logger`.
pub unsafe fn instantiate(
    (function, fmi): (&str, Fmi),
    token: *const c_char,
    resources: impl FnOnce() -> Result<PathBuf>,
    abilities: Abilities,
    logger: Logger,
    updater: Option<Updater>,
) -> *const Handle {
    static SILENCE: Once = Once::new();
    // The hook is this library's own, as is its copy of the standard library.
    SILENCE.call_once(|| panic::set_hook(Box::new(|_| {})));
    let opened = shielded(|| {
        // SAFETY: the caller's promise.
        let token = unsafe { text(token) }?.to_string_lossy();
        Model::open(&resources()?, &token, fmi)
    });
    match opened.flatten() {
        Ok(model) => {
            let logger = Rc::new(logger);
            let instance = RefCell::new(Instance::new(model, abilities, logger.clone()));
            Box::into_raw(Box::new(Handle { instance, logger, updater, lent: RefCell::default() }))
        }
        Err(error) => {
            logger.error(function, error);
            std::ptr::null()
        }
    }
}

pub unsafe fn free(handle: *const Handle, function: &str) {
    let is_idle = |instance: &mut Instance| match instance.mode {
        Mode::IntermediateUpdate => instance.expect(&[Mode::Step]),
        _ => Ok(()),
    };
    // SAFETY: the handle came from `instantiate`, and no call on it is in progress.
    unsafe {
        if call(handle, function, is_idle) == Status::Ok {
            let _ = shielded(|| {
                drop(Box::from_raw(handle.cast_mut()));
                Ok(())
            });
        }
    }
}

impl Handle {
    #[inline]
    fn with<T>(&self, work: impl FnOnce(&mut Instance) -> Result<T>) -> Result<T> {
        let busy = |_| Error::input("the instance is busy").help("make no call from the logger");
        work(&mut *self.instance.try_borrow_mut().map_err(busy)?)
    }

    #[inline]
    pub fn step(&self, from: f64, size: f64) -> Result<Outcome> {
        let mut step = self.with(|it| it.begin_step(from, size, self.updater.is_some()))?;
        let mut cut = None;
        loop {
            let pause = self.with(|instance| {
                if let Some(time) = cut {
                    instance.cut_short(&mut step, time);
                }
                instance.go_on(&mut step)
            })?;
            if let Pause::Done(outcome) = pause {
                return Ok(outcome);
            }
            cut = self.updater.as_ref().and_then(|update| update(&pause));
        }
    }
}

/// Runs `work` on the handle, and logs its error.
#[inline]
pub unsafe fn enter(
    handle: *const Handle,
    function: &str,
    work: impl FnOnce(&Handle) -> Result<Status>,
) -> Status {
    // SAFETY: the caller's promise.
    let Some(handle) = (unsafe { handle.as_ref() }) else { return Status::Error };
    let result = shielded(|| work(handle)).inspect_err(|_| {
        if let Ok(it) = &mut handle.instance.try_borrow_mut() {
            it.mode = Mode::Failed;
        }
    });
    result.flatten().unwrap_or_else(|error| handle.logger.error(function, error))
}

/// The same, on its instance.
#[inline]
pub unsafe fn call(
    handle: *const Handle,
    function: &str,
    work: impl FnOnce(&mut Instance) -> Result<()>,
) -> Status {
    // SAFETY: the caller's promise.
    unsafe { enter(handle, function, |handle| handle.with(work).map(|()| Status::Ok)) }
}

#[cold]
fn null() -> Error {
    Error::input("an argument is a null pointer").help("pass what the standard asks for")
}

pub unsafe fn text<'a>(text: *const c_char) -> Result<&'a CStr> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }).ok_or_else(null)
}

#[inline]
pub unsafe fn array<'a, T>(first: *const T, count: usize) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err(null()),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(first, count) }),
    }
}

/// Fills in element `index` of a result, which may be uninitialised.
#[inline]
pub unsafe fn put<T>(first: *mut T, index: usize, value: T) -> Result<()> {
    // SAFETY: the caller's promise.
    (!first.is_null()).then(|| unsafe { first.add(index).write(value) }).ok_or_else(null)
}

pub unsafe fn switch_log(
    instance: &mut Instance,
    is_on: bool,
    categories: *const *const c_char,
    count: usize,
) -> Result<()> {
    // SAFETY: the caller's promise.
    let names = unsafe { array(categories, count)?.iter().map(|&name| text(name)) };
    instance.logger.switch(is_on, &names.collect::<Result<Vec<_>>>()?)?;
    instance.switch_log();
    Ok(())
}

/// The variables of one call that gets or sets.
pub struct Access {
    pub handle: *const Handle,
    pub function: &'static str,
    pub ty: FmiType,
    pub references: *const u32,
    pub count: usize,
    pub value_count: usize,
}

impl Access {
    #[inline]
    unsafe fn each(
        &self,
        mut work: impl FnMut(&Handle, &mut Instance, usize, u32) -> Result<()>,
    ) -> Status {
        let Self { count, value_count, .. } = *self;
        let all = |handle: &Handle| {
            if count != value_count {
                return Err(Error::input(format!("{count} variables have {value_count} values"))
                    .help("pass one value for each, since none is an array"));
            }
            // SAFETY: the caller's promise.
            let mut references = unsafe { array(self.references, count) }?.iter().enumerate();
            handle
                .with(|it| references.try_for_each(|(at, &known)| work(handle, it, at, known)))?;
            Ok(Status::Ok)
        };
        // SAFETY: the caller's promise.
        unsafe { enter(self.handle, self.function, all) }
    }

    #[inline]
    pub unsafe fn get<T: Number>(self, values: *mut T) -> Status {
        // SAFETY: the caller's promise.
        unsafe {
            self.each(|_, instance, index, reference| {
                put(values, index, T::from_scalar(instance.get(reference, self.ty)?))
            })
        }
    }

    #[inline]
    pub unsafe fn set<T: Number>(self, values: *const T) -> Status {
        // SAFETY: the caller's promise.
        unsafe {
            self.each(|_, instance, index, reference| {
                let scalar = match array(values, self.count)?[index].to_scalar() {
                    Scalar::Integer(n) if self.ty == FmiType::Boolean => {
                        Scalar::Integer((n != 0).into())
                    }
                    other => other,
                };
                instance.set(reference, self.ty, scalar)
            })
        }
    }

    /// Lends binaries, or strings if there are no `sizes`, until the next such call.
    pub unsafe fn get_bytes(self, values: *mut *const u8, sizes: Option<*mut usize>) -> Status {
        // SAFETY: the caller's promise.
        unsafe {
            self.each(|handle, instance, index, reference| {
                let Scalar::Bytes(bytes) = instance.get(reference, self.ty)? else { return Ok(()) };
                let mut lent = handle.lent.borrow_mut();
                lent.truncate(index);
                let copy = lent.push_mut([&bytes[..], &[0]].concat());
                put(values, index, copy.as_ptr())?;
                sizes.map_or(Ok(()), |sizes| put(sizes, index, bytes.len()))
            })
        }
    }

    pub unsafe fn set_bytes(self, values: *const *const u8, sizes: Option<*const usize>) -> Status {
        // SAFETY: the caller's promise.
        unsafe {
            self.each(|_, instance, index, reference| {
                let first = array(values, self.count)?[index];
                let bytes = match sizes {
                    Some(sizes) => array(first, array(sizes, self.count)?[index])?,
                    None => text(first.cast())?.to_bytes(),
                };
                instance.set(reference, self.ty, Scalar::Bytes(bytes.into()))
            })
        }
    }
}

/// A number of the C interface. A Boolean is taken for an integer of its size.
pub trait Number: Copy {
    fn from_scalar(scalar: Scalar<'_>) -> Self;
    fn to_scalar(self) -> Scalar<'static>;
}

macro_rules! numbers {
    ($variant:ident: $($ty:ty)*) => {$(
        impl Number for $ty {
            #[inline]
            fn from_scalar(scalar: Scalar<'_>) -> Self {
                if let Scalar::$variant(number) = scalar { number as Self } else { Self::default() }
            }

            #[inline]
            fn to_scalar(self) -> Scalar<'static> {
                Scalar::$variant(self.into())
            }
        }
    )*};
}

numbers!(Float: f32 f64);
numbers!(Integer: i8 u8 i16 u16 i32 u32 i64 u64);
