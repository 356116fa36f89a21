//! One instance behind the C interface of FMI 2.0 or 3.0, with the differences taken out.

use crate::library::{Library, Listener, Logger};
use crate::model::Configured;
use crate::variable::{FmiType, binary};
use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::transmute;
use std::ptr::{from_ref, null};
use std::sync::Arc;
use tactus_abi::{Level, Packet, Value, ValueRef};
use tactus_error::{Error, Result};

type Pointer = *const c_void;
type Text = *const c_char;

const DISCARD: c_int = 2;
const FATAL: c_int = 4;

/// Lists the functions by their names in FMI 3, with the name in FMI 2 where that differs.
macro_rules! functions {
    ($($name:ident $(= $old:literal)?,)*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Call { $($name),* }
        const NAMES: &[&[&str]] = &[$(&[$($old,)? stringify!($name)]),*];
    };
}

functions! {
    InstantiateCoSimulation = "Instantiate",
    InstantiateModelExchange = "Instantiate",
    FreeInstance,
    SetupExperiment,
    EnterConfigurationMode,
    ExitConfigurationMode,
    EnterInitializationMode,
    ExitInitializationMode,
    EnterEventMode,
    UpdateDiscreteStates = "NewDiscreteStates",
    EnterStepMode,
    DoStep,
    GetBooleanStatus,
    EnterContinuousTimeMode,
    CompletedIntegratorStep,
    SetTime,
    SetContinuousStates,
    GetContinuousStates,
    GetContinuousStateDerivatives = "GetDerivatives",
    GetEventIndicators,
    Terminate,
}

/// Calls the function with this index on the instance, and gives its status.
macro_rules! status {
    ($this:expr, $index:expr $(, $argument:expr => $ty:ty)*) => {{
        type Function = unsafe extern "C" fn(Pointer $(, $ty)*) -> c_int;
        let address = $this.address($index as usize)?;
        // SAFETY: the types are those of the standard's header for this function, and each pointer
        // is to memory of the length that goes with it, which lives through the call.
        unsafe { transmute::<Pointer, Function>(address)($this.handle $(, $argument)*) }
    }};
}

macro_rules! call {
    ($this:expr, $index:expr $(, $argument:expr => $ty:ty)*) => {{
        let status = status!($this, $index $(, $argument => $ty)*);
        $this.check($index as usize, status)
    }};
}

unsafe extern "C" {
    fn tactus_fmi2_logger(
        listener: Pointer,
        instance: Text,
        status: c_int,
        category: Text,
        format: Text,
        ...
    );
}

pub(crate) struct Instance {
    handle: Pointer,
    is_fmi3: bool,
    /// Those of [`Call`], and then a getter and a setter for each [`FmiType`].
    functions: Vec<(String, Pointer)>,
    /// The worst status so far, which decides what may still be called.
    worst: Cell<c_int>,
    is_initialized: bool,
    numbers: Vec<u64>,
    // The FMU may keep pointers into these three.
    listener: Arc<Listener>,
    callbacks: Box<[Pointer; 5]>,
    texts: [CString; 3],
    _library: Library,
}

// SAFETY: the standard lets any thread call an instance, one at a time.
unsafe impl Send for Instance {}

/// What a step, or a round of an event, leads to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// An event must be handled, or the present one needs another round.
    pub needs_event: bool,
    pub terminates: bool,
    /// The time of an early return, or of the next time event.
    pub time: Option<f64>,
}

/// `fmi2EventInfo`.
#[repr(C)]
#[derive(Default)]
struct EventInfo([c_int; 5], f64);

fn c_text(bytes: &[u8]) -> Result<CString> {
    CString::new(bytes).map_err(|_| {
        Error::input("a text for the FMU holds a NUL character").help("leave that character out")
    })
}

impl Instance {
    /// Loads the FMU, and sets the parameters that the user gave.
    pub fn new(
        configured: &Configured,
        name: &str,
        logger: Logger,
        is_verbose: bool,
    ) -> Result<Self> {
        let Configured { model, options, interface, given, .. } = configured;
        let (description, is_fmi3) = (&model.description, model.description.is_fmi3);
        let library = Library::load(&model.path, &interface.identifier, is_fmi3)?;
        let calls =
            NAMES.iter().map(|names| names[if is_fmi3 { names.len() - 1 } else { 0 }].to_owned());
        let types = FmiType::ALL.iter().map(|kind| if is_fmi3 { kind.2 } else { kind.1 });
        let names = calls.chain(types.flat_map(|ty| [format!("Get{ty}"), format!("Set{ty}")]));
        let names = names.map(|name| format!("fmi{}{name}", 2 + u8::from(is_fmi3)));
        let listener = Arc::new(Listener::new(logger));
        let (allocate, free) = (libc::calloc as Pointer, libc::free as Pointer);
        let mut this = Self {
            handle: null(),
            is_fmi3,
            functions: names.map(|name| (name.clone(), library.find(&name))).collect(),
            worst: Cell::new(0),
            is_initialized: false,
            numbers: Vec::new(),
            callbacks: Box::new([
                tactus_fmi2_logger as Pointer,
                allocate,
                free,
                null(),
                Arc::as_ptr(&listener).cast(),
            ]),
            listener,
            texts: [
                c_text(name.as_bytes())?,
                c_text(description.token.as_bytes())?,
                c_text(&library.resources(is_fmi3))?,
            ],
            _library: library,
        };
        this.instantiate(configured, is_verbose)?;

        let given = given.iter().map(|(&index, values)| (&description.variables[index], values));
        let (sizes, others): (Vec<_>, Vec<_>) =
            given.partition(|it| it.0.causality == "structuralParameter");
        if !sizes.is_empty() {
            this.enter(Call::EnterConfigurationMode)?;
            sizes.iter().try_for_each(|(it, values)| this.set(it.kind, it.reference, values))?;
            this.enter(Call::ExitConfigurationMode)?;
        }
        if !is_fmi3 {
            let (is_given, tolerance) =
                (options.tolerance.is_some(), options.tolerance.unwrap_or(0.0));
            call!(this, Call::SetupExperiment, is_given.into() => c_int, tolerance => f64,
                options.start_time => f64, 0 => c_int, 0.0 => f64)?;
        }
        others.iter().try_for_each(|(it, values)| this.set(it.kind, it.reference, values))?;
        Ok(this)
    }

    fn instantiate(&mut self, configured: &Configured, is_verbose: bool) -> Result<()> {
        type Two = unsafe extern "C" fn(Text, c_int, Text, Text, Pointer, c_int, c_int) -> Pointer;
        type Exchange =
            unsafe extern "C" fn(Text, Text, Text, bool, bool, Pointer, Pointer) -> Pointer;
        #[rustfmt::skip]
        type CoSimulation = unsafe extern "C" fn(
            Text, Text, Text, bool, bool, bool, bool, Pointer, usize, Pointer, Pointer, Pointer,
        ) -> Pointer;
        let Configured { options, interface, .. } = configured;
        let call = if options.is_exchange {
            Call::InstantiateModelExchange
        } else {
            Call::InstantiateCoSimulation
        };
        let address = self.address(call as usize)?;
        let [name, token, resources] = self.texts.each_ref().map(|text| text.as_ptr());
        let (listener, hear) = (Arc::as_ptr(&self.listener).cast(), self.listener.hear as Pointer);
        let (kind, callbacks) = (c_int::from(!options.is_exchange), self.callbacks.as_ptr().cast());
        let (events, early) = (interface.has_event_mode, options.allows_early_return);
        // SAFETY: the types are those of the standard's headers, and all that is pointed to lives
        // as long as the instance.
        self.handle = unsafe {
            match (self.is_fmi3, options.is_exchange) {
                (false, _) => transmute::<Pointer, Two>(address)(
                    name,
                    kind,
                    token,
                    resources,
                    callbacks,
                    0,
                    is_verbose.into(),
                ),
                (true, true) => transmute::<Pointer, Exchange>(address)(
                    name, token, resources, false, is_verbose, listener, hear,
                ),
                (true, false) => transmute::<Pointer, CoSimulation>(address)(
                    name,
                    token,
                    resources,
                    false,
                    is_verbose,
                    events,
                    early,
                    null(),
                    0,
                    listener,
                    hear,
                    null(),
                ),
            }
        };
        match self.handle.is_null() {
            true => Err(self.listener.explain(&self.functions[call as usize].0, "failed")),
            false => Ok(()),
        }
    }

    fn address(&self, index: usize) -> Result<Pointer> {
        match &self.functions[index] {
            (name, address) if address.is_null() => {
                Err(Error::input(format!("the FMU lacks the function `{name}`"))
                    .help(crate::archive::EXPORT_AGAIN))
            }
            (_, address) => Ok(*address),
        }
    }

    fn check(&self, index: usize, status: c_int) -> Result<()> {
        if let 0 | 1 = status {
            return Ok(());
        }
        self.worst.set(self.worst.get().max(status));
        let outcome = if status == DISCARD { "was discarded" } else { "failed" };
        Err(self.listener.explain(&self.functions[index].0, outcome))
    }

    /// Adds the importer's own warning to the FMU's log.
    pub fn warn(&self, text: &str) {
        (self.listener.logger)(Level::Warning, text);
    }

    /// Whether a call has failed for good. One that was only discarded may be tried with other values.
    pub fn has_failed(&self) -> bool {
        self.worst.get() > DISCARD
    }

    /// Calls a function that has no argument but the instance.
    pub fn enter(&self, mode: Call) -> Result<()> {
        call!(self, mode)
    }

    pub fn begin_initialization(&self, start_time: f64, tolerance: Option<f64>) -> Result<()> {
        if !self.is_fmi3 {
            return self.enter(Call::EnterInitializationMode);
        }
        call!(self, Call::EnterInitializationMode, tolerance.is_some() => bool,
            tolerance.unwrap_or(0.0) => f64, start_time => f64, false => bool, 0.0 => f64)
    }

    pub fn end_initialization(&mut self) -> Result<()> {
        self.enter(Call::ExitInitializationMode).map(|()| self.is_initialized = true)
    }

    /// One round of an event.
    pub fn update(&self) -> Result<Outcome> {
        let mut info = EventInfo::default();
        if self.is_fmi3 {
            let mut flags = [0u8; 5];
            let [a, b, c, d, e] = flags.each_mut().map(std::ptr::from_mut);
            call!(self, Call::UpdateDiscreteStates, a => *mut u8, b => *mut u8, c => *mut u8,
                d => *mut u8, e => *mut u8, &mut info.1 => &mut f64)?;
            info.0 = flags.map(c_int::from);
        } else {
            call!(self, Call::UpdateDiscreteStates, &mut info => &mut EventInfo)?;
        }
        let [needs_event, terminates, _, _, has_time] = info.0.map(|flag| flag != 0);
        Ok(Outcome { needs_event, terminates, time: has_time.then_some(info.1) })
    }

    pub fn step(&self, time: f64, size: f64) -> Result<Outcome> {
        if self.is_fmi3 {
            let (mut event, mut ends, mut early, mut reached) = (0, 0, 0, time + size);
            let status = status!(self, Call::DoStep, time => f64, size => f64, true => bool,
                &mut event => &mut u8, &mut ends => &mut u8, &mut early => &mut u8, &mut reached => &mut f64);
            self.check(
                Call::DoStep as usize,
                if status == DISCARD && ends != 0 { 0 } else { status },
            )?;
            return Ok(Outcome {
                needs_event: event != 0,
                terminates: ends != 0,
                time: (early != 0).then_some(reached),
            });
        }
        let (status, mut ends) =
            (status!(self, Call::DoStep, time => f64, size => f64, 1 => c_int), 0);
        if status == DISCARD {
            const TERMINATED: c_int = 3;
            status!(self, Call::GetBooleanStatus, TERMINATED => c_int, &mut ends => &mut c_int);
        }
        self.check(Call::DoStep as usize, if ends != 0 { 0 } else { status })?;
        Ok(Outcome { terminates: ends != 0, ..Outcome::default() })
    }

    pub fn complete_step(&self) -> Result<Outcome> {
        // FMI 3 writes one byte of each.
        let (mut event, mut ends) = (0, 0);
        call!(self, Call::CompletedIntegratorStep, 1 => c_int, &mut event => &mut c_int, &mut ends => &mut c_int)?;
        Ok(Outcome { needs_event: event != 0, terminates: ends != 0, time: None })
    }

    pub fn set_point(&self, time: f64, states: &[f64]) -> Result<()> {
        call!(self, Call::SetTime, time => f64)?;
        if states.is_empty() {
            return Ok(());
        }
        call!(self, Call::SetContinuousStates, states.as_ptr() => *const f64, states.len() => usize)
    }

    /// Gets the states, their derivatives, or the event indicators.
    pub fn get_vector(&self, which: Call, values: &mut [f64]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        call!(self, which, values.as_mut_ptr() => *mut f64, values.len() => usize)
    }

    /// Calls a getter or a setter. `data` holds `count` values of its type, and `sizes` as many sizes.
    fn transfer(
        &self,
        index: usize,
        kind: FmiType,
        references: &[u32],
        (sizes, data, count): (Pointer, Pointer, usize),
    ) -> Result<()> {
        let (list, length) = (references.as_ptr(), references.len());
        if kind == FmiType::Binary {
            call!(self, index, list => *const u32, length => usize, sizes => Pointer, data => Pointer, count => usize)
        } else if self.is_fmi3 && kind != FmiType::Clock {
            call!(self, index, list => *const u32, length => usize, data => Pointer, count => usize)
        } else {
            call!(self, index, list => *const u32, length => usize, data => Pointer)
        }
    }

    /// Gets all elements of these variables.
    pub fn get(&mut self, kind: FmiType, references: &[u32], values: &mut [Value]) -> Result<()> {
        let (count, width) = (values.len(), kind.width(self.is_fmi3));
        self.numbers.clear();
        self.numbers.resize(2 * count, 0);
        let data = self.numbers.as_mut_ptr();
        let buffers = (data.wrapping_add(count) as Pointer, data as Pointer, count);
        self.transfer(NAMES.len() + 2 * kind as usize, kind, references, buffers)?;
        let (numbers, sizes) = self.numbers.split_at(count);
        for (index, value) in values.iter_mut().enumerate() {
            let word = numbers[index * width / 8] >> (index * width % 8 * 8)
                & u64::MAX >> (64 - 8 * width);
            match kind {
                FmiType::String | FmiType::Binary if word == 0 => *value = kind.ty().initial(),
                FmiType::String => {
                    // SAFETY: the FMU gave a C string, which lasts until the next call.
                    let text = unsafe { CStr::from_ptr(word as Text) };
                    value.assign(ValueRef::Bytes(text.to_string_lossy().as_bytes()));
                }
                FmiType::Binary => {
                    // SAFETY: the FMU gave that many bytes, which last until the next call.
                    let bytes = unsafe {
                        std::slice::from_raw_parts(word as *const u8, sizes[index] as usize)
                    };
                    *value = Value::Bytes(Packet::new(bytes.to_vec()).encode());
                }
                FmiType::Boolean | FmiType::Clock => *value = Value::Word((word != 0).into()),
                _ => *value = Value::Word(word),
            }
        }
        Ok(())
    }

    /// Sets all elements of one variable.
    pub fn set(&mut self, kind: FmiType, reference: u32, values: &[Value]) -> Result<()> {
        let (count, width, mut texts) = (values.len(), kind.width(self.is_fmi3), Vec::new());
        self.numbers.clear();
        self.numbers.resize(2 * count, 0);
        for (index, value) in values.iter().enumerate() {
            let word = match kind {
                FmiType::String => {
                    texts.push(c_text(value.as_ref().bytes())?);
                    texts[index].as_ptr() as u64
                }
                FmiType::Binary => {
                    self.numbers[count + index] = binary(value).len() as u64;
                    binary(value).as_ptr() as u64
                }
                _ => value.as_ref().word(),
            };
            self.numbers[index * width / 8] |= word << (index * width % 8 * 8);
        }
        let (data, sizes) = self.numbers.split_at(count);
        let buffers = (from_ref(sizes).cast(), from_ref(data).cast(), count);
        self.transfer(NAMES.len() + 2 * kind as usize + 1, kind, &[reference], buffers)
    }
}

// Values of every width, pointers among them, are packed into 64-bit words.
const _: () = assert!(cfg!(target_endian = "little") && usize::BITS == 64);

impl Drop for Instance {
    fn drop(&mut self) {
        if self.is_initialized && !self.has_failed() {
            // The run is over, and the FMU's log has whatever went wrong.
            _ = self.enter(Call::Terminate);
        }
        if let Ok(free) = self.address(Call::FreeInstance as usize)
            && !self.handle.is_null()
            && self.worst.get() != FATAL
        {
            // SAFETY: that is its type in both standards, and the handle is not used again.
            unsafe { transmute::<Pointer, unsafe extern "C" fn(Pointer)>(free)(self.handle) }
        }
    }
}
