//! Reads the `[limits]` table.

use crate::values::positive;
use crate::{Field, Limits};
use tactus_abi::{FromText, Problem, problem};
use tactus_error::Result;
use tactus_files::Size;

const LIMITS: &[&str] = &[
    "file_size",
    "compile_time",
    "memory",
    "table_elements",
    "stack",
    "call_time",
    "fuel",
    "ports",
    "processes",
    "effects",
    "value_size",
    "pending_events",
    "deltas",
    "log_rate",
    "disk",
    "on_fault",
];

pub(super) fn read(field: &Field, Limits { kernel, sandbox }: &mut Limits) -> Result<()> {
    let table = field.table(LIMITS)?;
    let count = |text: &str| positive::<u32>(text).map(|count| count as usize);
    table.set("file_size", &mut sandbox.file_size, |text| bytes(text, 4 << 10))?;
    table.set("compile_time", &mut sandbox.compile_time, positive)?;
    table.set("memory", &mut sandbox.memory, |text| bytes(text, 64 << 10))?;
    table.set("table_elements", &mut sandbox.table_elements, count)?;
    table.set("stack", &mut sandbox.stack, |text| {
        bytes(text, 4 << 10).and(up_to_a_gibibyte(text))
    })?;
    table.set("call_time", &mut sandbox.call_time, positive)?;
    sandbox.fuel = table.parse("fuel", positive)?;
    table.set("ports", &mut sandbox.ports, count)?;
    table.set("processes", &mut sandbox.processes, count)?;
    table.set("effects", &mut kernel.effects, count)?;
    let size = |text: &str| up_to_a_gibibyte(text).map(|Size(bytes)| bytes as usize);
    table.set("value_size", &mut kernel.value_bytes, size)?;
    table.set("pending_events", &mut kernel.pending_events, count)?;
    table.set("deltas", &mut kernel.deltas, positive)?;
    table.set("log_rate", &mut sandbox.log_rate, positive)?;
    table.set("disk", &mut sandbox.disk, |text| bytes(text, 4 << 10))?;
    table.set("on_fault", &mut kernel.on_fault, FromText::from_text)
}

/// A size. A bare number under `least` is too small to be meant as bytes.
fn bytes(text: &str, least: u64) -> Result<Size, Problem> {
    let (size, text): (Size, _) = (Size::from_text(text)?, text.trim());
    if size >= Size(least) || text.ends_with(char::is_alphabetic) {
        return Ok(size);
    }
    Err(problem!(
        "`{text}` has no unit, and so means bytes",
        "add one, like \"{text}MiB\" or \"{text}KiB\""
    ))
}

fn up_to_a_gibibyte(text: &str) -> Result<Size, Problem> {
    let size = Some(Size::from_text(text)?).filter(|size| *size <= Size(1 << 30));
    size.ok_or_else(|| problem!("`{text}` is too much", "give 1GiB or less"))
}
