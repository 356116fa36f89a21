//! Calls a plugin's core module through the direct entry of `wit/sim.wit`.

use crate::declared;
use crate::guard::Guard;
use crate::layout::{self, Layout, Stored};
use crate::version::Version;
use std::cell::Cell;
use tactus_abi::packed::{Reply, Round, mailbox};
use tactus_abi::{Level, PluginInfo, Structure, Value};
use wasmtime::{Caller, Extern, Linker, Memory, Module, Result, Store, TypedFunc, format_err};

pub struct DirectCalls {
    memory: Memory,
    evaluate: TypedFunc<(u32, u32), ()>,
    /// The addresses of the mailbox and of the round's two lists.
    mailbox: usize,
    words: usize,
    bytes: usize,
    /// How long those lists can be before `prepare` must run. Where fuel is counted, both stay 0,
    /// so that `prepare` refills the fuel for every call and the common path needs no test for it.
    word_room: usize,
    byte_room: usize,
    setup: Box<SetupCalls>,
}

/// What a round does not need. It is boxed, so that the fields of a round share a cache line.
struct SetupCalls {
    /// How many words and bytes the plugin has reserved for a round.
    room: (usize, usize),
    reserve: TypedFunc<(u32, u32), u32>,
    allocate: TypedFunc<(u32, u32, u32, u32), u32>,
    describe: TypedFunc<(), u32>,
    create: TypedFunc<(u32, u32, u32, u64), u32>,
    free_description: Option<TypedFunc<u32, ()>>,
    free_structure: Option<TypedFunc<u32, ()>>,
}

impl DirectCalls {
    pub fn new(store: &mut Store<Guard>, module: &Module, version: &Version) -> Result<Self> {
        let models = version.interface("models");
        let instance = linker(store, version)?.instantiate(&mut *store, module)?;
        // A C library runs its constructors here, and a component would call it.
        if let Ok(initialize) = instance.get_typed_func::<(), ()>(&mut *store, "_initialize") {
            initialize.call(&mut *store, ())?;
        }
        let mut free =
            |name| instance.get_typed_func(&mut *store, &format!("cabi_post_{models}#{name}")).ok();
        let setup = SetupCalls {
            room: (0, 0),
            free_description: free("describe"),
            free_structure: free("create"),
            reserve: instance.get_typed_func(&mut *store, "tactus_reserve")?,
            allocate: instance.get_typed_func(&mut *store, "cabi_realloc")?,
            describe: instance.get_typed_func(&mut *store, &format!("{models}#describe"))?,
            create: instance.get_typed_func(&mut *store, &format!("{models}#create"))?,
        };
        Ok(Self {
            memory: instance.get_memory(&mut *store, "memory").ok_or_else(outside)?,
            evaluate: instance.get_typed_func(&mut *store, "tactus_evaluate")?,
            mailbox: 0,
            words: 0,
            bytes: 0,
            word_room: 0,
            byte_room: 0,
            setup: Box::new(setup),
        })
    }

    pub fn describe(&self, store: &mut Store<Guard>) -> Result<PluginInfo> {
        let address = self.setup.describe.call(&mut *store, ())?;
        let info = self.lift(store, &layout::results().plugin, address, |at| declared::plugin(at));
        if let Some(free) = &self.setup.free_description {
            free.call(&mut *store, address)?;
        }
        info
    }

    pub fn create(
        &self,
        store: &mut Store<Guard>,
        model: u32,
        parameters: &[Value],
        seed: u64,
    ) -> Result<Structure> {
        // In the canonical ABI a `value` is a tag, and 8 bytes on a word or an address and a length.
        let mut list = Vec::new();
        for parameter in parameters {
            let (tag, payload) = match parameter {
                Value::Word(word) => (0u64, *word),
                Value::Bytes(bytes) => {
                    (1, u64::from(self.copy_in(store, bytes, 1)?) | (bytes.len() as u64) << 32)
                }
            };
            list.extend([tag.to_le_bytes(), payload.to_le_bytes()].as_flattened());
        }
        let arguments = (model, self.copy_in(store, &list, 8)?, parameters.len() as u32, seed);
        let address = self.setup.create.call(&mut *store, arguments)?;
        let structure =
            self.lift(store, &layout::results().structure, address, |at| declared::structure(at));
        if let Some(free) = &self.setup.free_structure {
            free.call(&mut *store, address)?;
        }
        structure
    }

    #[inline]
    pub fn evaluate(&mut self, store: &mut Store<Guard>, round: &Round<'_>) -> Result<()> {
        let (words, bytes) = (round.word_count(), round.bytes.len());
        if words > self.word_room || bytes > self.byte_room {
            self.prepare(store, words, bytes)?;
        }
        let memory = self.memory.data_mut(&mut *store);
        let place = memory.get_mut(self.words..self.words + 8 * words).ok_or_else(outside)?;
        round.encode(place.as_chunks_mut().0);
        if bytes > 0 {
            let place = memory.get_mut(self.bytes..self.bytes + bytes).ok_or_else(outside)?;
            place.copy_from_slice(round.bytes);
        }
        self.evaluate.call(store, (words as u32, bytes as u32))
    }

    #[inline]
    pub fn reply<'a>(&self, store: &'a Store<Guard>) -> Option<Reply<'a>> {
        let memory = self.memory.data(store);
        let places = self.places(memory)?;
        let list = |address: usize, size: usize| memory.get(places[address]..)?.get(..size);
        let words = list(mailbox::REPLY_WORDS, 8 * places[mailbox::REPLY_WORD_COUNT])?;
        let (effects, []) = words.as_chunks::<8>().0.as_chunks() else { return None };
        Some(Reply {
            effects,
            bytes: list(mailbox::REPLY_BYTES, places[mailbox::REPLY_BYTE_COUNT])?,
        })
    }

    /// The process that was running.
    pub fn process(&self, store: &Store<Guard>) -> Option<u32> {
        let places = self.places(self.memory.data(store)).filter(|_| self.setup.room.0 > 0)?;
        Some(places[mailbox::PROCESS] as u32)
    }

    #[inline]
    fn places(&self, memory: &[u8]) -> Option<[usize; mailbox::LEN]> {
        let places: &[_; mailbox::LEN] = memory.get(self.mailbox..)?.as_chunks().0.first_chunk()?;
        Some(places.map(|place| u32::from_le_bytes(place) as usize))
    }

    #[cold]
    fn prepare(&mut self, store: &mut Store<Guard>, words: usize, bytes: usize) -> Result<()> {
        if words > self.setup.room.0 || bytes > self.setup.room.1 {
            Guard::begin_start_up(store)?;
            self.reserve(store, words, bytes)?;
        }
        if store.data().limits().fuel.is_none() {
            (self.word_room, self.byte_room) = self.setup.room;
        }
        Guard::refuel(store)
    }

    fn reserve(&mut self, store: &mut Store<Guard>, words: usize, bytes: usize) -> Result<()> {
        let words = self.setup.room.0.max(words.next_power_of_two()).max(256);
        let bytes = self.setup.room.1.max(bytes.next_power_of_two()).max(4_096);
        let sizes = (u32::try_from(words)?, u32::try_from(bytes)?);
        self.mailbox = self.setup.reserve.call(&mut *store, sizes)? as usize;
        let places = self.places(self.memory.data(&*store)).ok_or_else(outside)?;
        (self.words, self.bytes) = (places[mailbox::ROUND_WORDS], places[mailbox::ROUND_BYTES]);
        self.setup.room = (words, bytes);
        Ok(())
    }

    fn copy_in(&self, store: &mut Store<Guard>, bytes: &[u8], align: u32) -> Result<u32> {
        let size = u32::try_from(bytes.len())?;
        let address = self.setup.allocate.call(&mut *store, (0, 0, align, size))?;
        self.memory.write(store, address as usize, bytes)?;
        Ok(address)
    }

    fn lift<T>(
        &self,
        store: &Store<Guard>,
        layout: &'static Layout,
        address: u32,
        read: impl FnOnce(Stored<'_>) -> Option<T>,
    ) -> Result<T> {
        let budget = Cell::new(store.data().limits().memory.0 as usize);
        let memory = self.memory.data(store);
        read(Stored { layout, memory, at: address as usize, budget: &budget })
            .ok_or_else(declared::malformed)
    }
}

fn linker(store: &Store<Guard>, version: &Version) -> Result<Linker<Guard>> {
    let host = &version.interface("host");
    type Guest<'a> = Caller<'a, Guard>;
    let mut linker = Linker::new(store.engine());
    linker.func_wrap(
        host,
        "log",
        |mut guest: Guest, process, level: u32, at: u32, size: u32| {
            let (text, guard) = text(&mut guest, at, size)?;
            guard.log(process, *Level::ALL.get(level as usize).unwrap_or(&Level::Info), text);
            guard.check_time()
        },
    )?;
    linker.func_wrap(host, "fail", |mut guest: Guest, process: u32, at: u32, size: u32| {
        let (text, guard) = text(&mut guest, at, size)?;
        Result::<()>::Err(guard.fail(process, text))
    })?;
    // In the canonical ABI an option is a flag and a value.
    let declare = |mut guest: Guest, item: u32, has_min: u32, min: u64, has_max: u32, max: u64| {
        guest.data_mut().declare_range(
            item,
            (has_min != 0).then_some(min),
            (has_max != 0).then_some(max),
        )
    };
    linker.func_wrap(&version.interface("ranges"), "declare", declare)?;
    Ok(linker)
}

fn text<'a>(
    guest: &'a mut Caller<'_, Guard>,
    at: u32,
    size: u32,
) -> Result<(&'a [u8], &'a mut Guard)> {
    let memory = guest.get_export("memory").and_then(Extern::into_memory).ok_or_else(outside)?;
    let (memory, guard) = memory.data_and_store_mut(guest);
    Ok((memory.get(at as usize..at as usize + size as usize).ok_or_else(outside)?, guard))
}

#[cold]
fn outside() -> wasmtime::Error {
    format_err!("it gave an address outside its memory")
}
