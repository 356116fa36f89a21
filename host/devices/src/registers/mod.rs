//! A memory-mapped register file: an FPGA or a card behind UIO, or memory shared with a program.

mod field;
mod interrupt;
mod mapping;
mod source;

use crate::config::Settings;
use crate::keys::{Short, Table};
use crate::signals::Reported;
use crate::sys::lost;
use crate::{Backend, Direction, Output, Port, Sink};
use field::{Field, Keys, Register};
use interrupt::Interrupt;
use mapping::Mapping;
use serde::Deserialize;
use source::Source;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{Ordering, fence};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};

/// How often to make sure that the file still has a name.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    path: PathBuf,
    map: Option<u8>,
    #[serde(default)]
    create: bool,
    #[serde(default)]
    interrupt: bool,
    #[serde(default)]
    inputs: Table<Short<Keys>>,
    #[serde(default)]
    outputs: Table<Short<Keys>>,
}

impl Config {
    /// Each port with its field, inputs first.
    fn layout(&self) -> Result<Vec<(Port, Field)>> {
        let mut layout: Vec<(Port, Field)> = Vec::new();
        for (table, direction) in
            [(&self.inputs, Direction::Input), (&self.outputs, Direction::Output)]
        {
            for (name, Short(keys)) in &table.0 {
                let field = keys.field().map_err(|error| error.within(format_args!("`{name}`")))?;
                let clash = |(port, other): &&(Port, Field)| {
                    let (a, b) = (field.register, other.register);
                    port.direction == Direction::Output
                        && (a.offset < b.end() && b.offset < a.end())
                        && (a != b || field.mask & other.mask != 0)
                };
                if let Some((other, _)) = layout.iter().find(clash) {
                    let message = format!("the outputs `{}` and `{name}` overlap", other.name);
                    return Err(Error::input(message)
                        .help("outputs in one register need the same `width` and their own bits"));
                }
                let port = Port::signal(name, direction, field.ty);
                layout.push((Port { unit: keys.unit.clone(), ..port }, field));
            }
        }
        Ok(layout)
    }
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        Ok(self.layout()?.into_iter().map(|(port, _)| port).collect())
    }

    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>> {
        let fields: Vec<Field> = self.layout()?.into_iter().map(|(_, field)| field).collect();
        let (inputs, outputs) = fields.split_at(self.inputs.0.len());
        let path = &base.join(&self.path);
        let Self { map, create, interrupt, .. } = *self;
        let length = fields.iter().map(|field| field.register.end()).max().unwrap_or(1);
        let write = !outputs.is_empty();
        let (file, mapping) = Source { path, map, create, interrupt, write, length }.open()?;
        Ok(Box::new(Registers {
            name: format!("the register file `{}`", path.display()),
            named: file.metadata().is_ok_and(|metadata| metadata.nlink() > 0),
            checked: Instant::now(),
            interrupt: interrupt.then(|| Interrupt::new(&file)).transpose()?,
            file,
            mapping,
            inputs: Bank::new(inputs),
            outputs: Bank::new(outputs),
            reported: Reported::new(inputs.len()),
            touched: Vec::with_capacity(outputs.len()),
        }))
    }
}

/// The fields of one direction, and their registers in the order of their offsets.
struct Bank {
    /// Each with the index of its register.
    fields: Vec<(Field, usize)>,
    slots: Vec<RegisterState>,
}

struct RegisterState {
    register: Register,
    /// What was last read, or is to be written.
    word: u64,
    /// The bits of `word` that have been given a value.
    known: u64,
    pending: bool,
}

impl Bank {
    fn new(fields: &[Field]) -> Self {
        let mut registers: Vec<Register> = fields.iter().map(|field| field.register).collect();
        registers.sort();
        registers.dedup();
        let slot = |&register| RegisterState { register, word: 0, known: 0, pending: false };
        let slots = registers.iter().map(slot).collect();
        let place = |&field: &Field| {
            (field, registers.partition_point(|register| *register < field.register))
        };
        Self { fields: fields.iter().map(place).collect(), slots }
    }
}

struct Registers {
    file: File,
    name: String,
    /// Whether the file had a name when it was opened. A memfd has none.
    named: bool,
    checked: Instant,
    mapping: Mapping,
    interrupt: Option<Interrupt>,
    inputs: Bank,
    outputs: Bank,
    reported: Reported,
    /// The registers that the current batch names, in its order.
    touched: Vec<usize>,
}

impl Registers {
    /// A deleted file stays mapped, but its other user would start again with a new one.
    fn check_named(&mut self) -> io::Result<()> {
        if self.named && self.checked.elapsed() >= CHECK_INTERVAL {
            if self.file.metadata()?.nlink() == 0 {
                return Err(io::Error::other("it was deleted"));
            }
            self.checked = Instant::now();
        }
        Ok(())
    }

    fn load(&mut self) -> io::Result<()> {
        self.check_named()?;
        if let Some(interrupt) = &self.interrupt {
            interrupt.take(&self.file)?;
        }
        self.mapping.access(|memory| {
            for slot in &mut self.inputs.slots {
                slot.word = memory.load(slot.register);
                fence(Ordering::Acquire);
            }
        })?;
        if let Some(interrupt) = &self.interrupt {
            interrupt.unmask(&self.file)?;
        }
        Ok(())
    }
}

impl Backend for Registers {
    fn read(&mut self, _: usize, sink: &mut Sink<'_>) -> Result<()> {
        self.load().map_err(|cause| lost(&self.name, cause))?;
        for (port, &(field, slot)) in self.inputs.fields.iter().enumerate() {
            let word = (self.inputs.slots[slot].word & field.mask) >> field.shift;
            self.reported.update(port, word, sink);
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        let Bank { fields, slots } = &mut self.outputs;
        for output in outputs {
            let index = output.port.wrapping_sub(self.inputs.fields.len());
            let Some(&(field, index)) = fields.get(index) else { continue };
            let slot = &mut slots[index];
            slot.word = slot.word & !field.mask | output.value.word() << field.shift & field.mask;
            slot.known |= field.mask;
            if !std::mem::replace(&mut slot.pending, true) {
                self.touched.push(index);
            }
        }
        let stored = self.mapping.access(|memory| {
            for index in self.touched.drain(..) {
                let RegisterState { register, word, known, pending } = &mut slots[index];
                let others = register.mask() & !*known;
                let kept = if others == 0 { 0 } else { memory.load(*register) & others };
                fence(Ordering::Release);
                memory.store(*register, *word | kept);
                *pending = false;
            }
        });
        stored.map(|()| outputs.len()).map_err(|cause| lost(&self.name, cause))
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.interrupt.iter().map(|_| self.file.as_fd()).collect()
    }
}
