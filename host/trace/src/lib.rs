//! Stimulus files in, CSV and VCD traces out.
//!
//! Files are read and written on other threads than the one that runs the simulation.

#![forbid(unsafe_code)]

mod entry;
mod formula;
mod record;
mod stimulus;

pub use formula::needs_guard;
pub use record::{
    Outputs, Recorder, ScheduleFiles, ScheduleRecorder, ScheduleTap, Tap, TraceOptions,
};
pub use stimulus::Stimulus;
/// What a [`ScheduleTap`] is told, so that one can be written without knowing the kernel.
pub use tactus_kernel::{Job, Mark, Observer, Slice};

use tactus_abi::{Item, ItemKind, Type};
use tactus_error::{Error, reason};

/// An input that a stimulus can drive, or an output that is traced.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    /// `port`, or `instance.port` in a system.
    pub name: String,
    /// The type of its values. An event's is ignored.
    pub ty: Type,
    /// The unit of its values, or empty.
    pub unit: String,
    /// Whether its values hold or pass.
    pub kind: ColumnKind,
}

impl Column {
    /// The column for an item that is known by `name`.
    pub fn of(name: String, item: &Item) -> Self {
        let kind = match item.kind {
            ItemKind::Fifo(_) => ColumnKind::Fifo,
            ItemKind::Event => ColumnKind::Event,
            _ => ColumnKind::Signal,
        };
        Self { name, ty: item.ty, unit: item.unit.clone(), kind }
    }
}

/// How a column's values behave in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// A value holds until the next one.
    Signal,
    /// Every value counts, even one that equals the last.
    Fifo,
    /// Notifications, which have no value.
    Event,
}

fn no_thread(cause: &std::io::Error) -> Error {
    Error::input(format!("cannot start a thread: {}", reason(cause)))
        .help("raise the limit on processes (`ulimit -u`) or on addresses (`ulimit -v`), or free some memory")
}
