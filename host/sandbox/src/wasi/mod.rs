//! WASI 0.2 for models: simulated time, seeded randomness, output to the log, and granted folders.
//!
//! Every call returns at once and on the caller's thread, with a result that depends only on the run
//! and on the granted files. wasmtime's own WASI has a thread pool, real sleeps and reads that are
//! ready when the disk is, so it could give neither the time limit nor the same run twice.

mod files;
mod grants;
mod streams;
mod types;

pub use grants::Grant;

use crate::guard::Guard;
use files::Descriptor;
use grants::Folder;
use std::collections::{HashMap, HashSet};
use streams::Stream;
use tactus_abi::packed::{NO_PROCESS, Round, Run};
use tactus_abi::{Level, Nanos};
use tactus_kernel::Failure;
use types::{Datetime, DirectoryEntry};
use wasmtime::component::types::ComponentItem;
use wasmtime::component::{
    Component, ComponentNamedList, Lift, Linker, LinkerInstance, Lower, Resource, ResourceType, Val,
};
use wasmtime::{Result, format_err};

/// This also bounds the files that a sandbox keeps open.
const MAX_HANDLES: usize = 256;

const MAX_RANDOM: u64 = 16 << 20;

/// How many different denials one sandbox may report.
const MAX_DENIALS: usize = 32;

/// What one sandbox has of WASI.
#[derive(Default)]
pub struct Wasi {
    now: Nanos,
    /// The process that is running, if the round has only one.
    process: Option<u32>,
    random: u64,
    handles: Vec<Option<Handle>>,
    folders: Vec<Folder>,
    /// The unfinished lines of standard output and standard error.
    lines: [Vec<u8>; 2],
    /// Each with the number of the call that it came in.
    last_error_line: (u64, String),
    last_denial: (u64, String),
    denials: HashSet<String>,
    /// The bytes that it has written to files.
    written: u64,
    /// Files by device and inode, numbered as they are first seen.
    inodes: HashMap<(u64, u64), u64>,
}

/// Anything that WASI calls a resource.
enum Handle {
    Descriptor(Descriptor),
    Stream(Stream),
    /// The rest of a folder's entries, the next one last.
    Listing(Vec<DirectoryEntry>),
    /// A pollable, which is ready from this time on.
    Ready(Nanos),
    Error(types::Code),
    /// The network or a terminal, with which nothing can be done.
    Nothing,
}

type Own = Resource<Handle>;

impl Wasi {
    pub fn new(grants: &[Grant]) -> tactus_error::Result<Self> {
        let folders = grants.iter().map(Folder::open).collect::<tactus_error::Result<_>>()?;
        Ok(Self { folders, ..Self::default() })
    }

    /// Stirs in the seed of a new instance.
    pub fn add_seed(&mut self, seed: u64) {
        self.random = self.next_random() ^ seed;
    }

    pub fn begin(&mut self, round: &Round<'_>) {
        self.now = round.time;
        self.process = if let [only] = round.runs { Some(Run::decode(only).process) } else { None };
    }

    /// SplitMix64. Recorded results depend on its staying as it is.
    fn next_random(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ word >> 31
    }

    fn add(&mut self, handle: Handle) -> Result<Own> {
        let index = self.handles.iter().position(Option::is_none).unwrap_or(self.handles.len());
        if index == MAX_HANDLES {
            return Err(format_err!("it keeps over {MAX_HANDLES} files and streams open"));
        }
        self.handles.resize_with(self.handles.len().max(index + 1), || None);
        self.handles[index] = Some(handle);
        Ok(Resource::new_own(index as u32))
    }

    fn get(&mut self, handle: &Own) -> Result<&mut Handle> {
        self.handles.get_mut(handle.rep() as usize).and_then(Option::as_mut).ok_or_else(misused)
    }
}

impl Guard {
    /// Reports something that the model was refused, once.
    fn deny(&mut self, text: String) {
        if self.wasi.denials.len() < MAX_DENIALS && self.wasi.denials.insert(text.clone()) {
            self.remark(Level::Warning, text.clone());
        }
        self.wasi.last_denial = (self.calls, text);
    }

    pub fn last_denial(&self) -> Option<String> {
        self.of_this_call(&self.wasi.last_denial)
    }

    pub fn last_error_line(&self) -> Option<String> {
        self.of_this_call(&self.wasi.last_error_line)
    }

    fn of_this_call(&self, (call, text): &(u64, String)) -> Option<String> {
        (*call == self.calls && !text.is_empty()).then(|| text.clone())
    }

    fn process(&self) -> u32 {
        self.wasi.process.unwrap_or(NO_PROCESS)
    }

    fn exit(&mut self, status: u8) -> Result<()> {
        self.flush_output();
        let how = if status == 0 { "it called `exit`" } else { "it called `exit` with an error" };
        Err(self.refuse(Failure::new(self.with_last_words(how))))
    }
}

fn misused() -> wasmtime::Error {
    format_err!("it gave WASI a handle of the wrong kind")
}

/// The interface that an import names, if it is one of WASI 0.2: `io/streams`.
pub fn interface(import: &str) -> Option<&str> {
    let (name, version) = import.strip_prefix("wasi:")?.split_once('@')?;
    let packages = ["cli", "clocks", "filesystem", "io", "random", "sockets"];
    (version.starts_with("0.2.") && packages.contains(&name.split_once('/')?.0)).then_some(name)
}

/// Defines all that a component imports from WASI, under the versions that it names.
pub fn link(linker: &mut Linker<Guard>, component: &Component) -> Result<()> {
    let engine = component.engine();
    for (import, item) in component.component_type().imports(engine) {
        let (Some(interface), ComponentItem::ComponentInstance(ty)) = (interface(import), item.ty)
        else {
            continue;
        };
        let mut instance = linker.instance(import)?;
        for (name, item) in ty.exports(engine) {
            match item.ty {
                ComponentItem::Resource(_) => {
                    instance.resource(
                        name,
                        ResourceType::host::<Handle>(),
                        |mut store, index| {
                            store.data_mut().wasi.handles.get_mut(index as usize).map(Option::take);
                            Ok(())
                        },
                    )?;
                }
                ComponentItem::ComponentFunc(_) => {
                    define(interface, Import { instance: &mut instance, name })?;
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// A function that is still to be defined.
struct Import<'a, 'b> {
    instance: &'a mut LinkerInstance<'b, Guard>,
    name: &'a str,
}

impl Import<'_, '_> {
    fn is<Arguments, Results>(
        self,
        body: impl Fn(&mut Guard, Arguments) -> Result<Results> + Send + Sync + 'static,
    ) -> Result<()>
    where
        Arguments: ComponentNamedList + Lift + 'static,
        Results: ComponentNamedList + Lower + 'static,
    {
        self.instance.func_wrap(self.name, move |mut store, arguments| {
            store.data_mut().check_time()?;
            body(store.data_mut(), arguments)
        })
    }

    /// Defines it whatever its arguments are, with the one result that `answer` gives.
    fn answers(self, answer: fn(&mut Guard) -> Val) -> Result<()> {
        self.instance.func_new(self.name, move |mut store, _, arguments, results| {
            store.data_mut().check_time()?;
            for argument in arguments {
                if let Val::Resource(borrowed) = argument {
                    borrowed.resource_drop(&mut store)?;
                }
            }
            results.fill(answer(store.data_mut()));
            Ok(())
        })
    }

    fn traps(self) -> Result<()> {
        let name = self.name.to_owned();
        self.instance.func_new(self.name, move |_, _, _, _| {
            Err(format_err!("it calls `{name}` of WASI, which no sandbox offers"))
        })
    }
}

fn error_code(code: &str) -> Val {
    Val::Result(Err(Some(Box::new(Val::Enum(code.into())))))
}

fn define(interface: &str, import: Import<'_, '_>) -> Result<()> {
    match (interface, import.name) {
        ("clocks/monotonic-clock", "now") => import.is(|guard, ()| Ok((guard.wasi.now,))),
        ("clocks/monotonic-clock", "resolution") => import.is(|_, ()| Ok((1u64,))),
        ("clocks/wall-clock", "now") => import.is(|guard, ()| Ok((Datetime::at(guard.wasi.now),))),
        ("clocks/wall-clock", "resolution") => import.is(|_, ()| Ok((Datetime::at(1),))),
        (_, "subscribe-instant") => {
            import.is(|guard, (time,)| Ok((guard.wasi.add(Handle::Ready(time))?,)))
        }
        (_, "subscribe-duration") => import.is(|guard, (delay,)| {
            let time = guard.wasi.now.saturating_add(delay);
            Ok((guard.wasi.add(Handle::Ready(time))?,))
        }),
        (_, "get-random-u64" | "get-insecure-random-u64") => {
            import.is(|guard, ()| Ok((guard.wasi.next_random(),)))
        }
        (_, "insecure-seed") => {
            import.is(|guard, ()| Ok(((guard.wasi.next_random(), guard.wasi.next_random()),)))
        }
        (_, "get-random-bytes" | "get-insecure-random-bytes") => import.is(|guard, (count,)| {
            if MAX_RANDOM < count {
                return Err(format_err!("it asks for over {MAX_RANDOM} random bytes at once"));
            }
            let words = std::iter::repeat_with(|| guard.wasi.next_random().to_le_bytes());
            Ok((words.flatten().take(count as usize).collect::<Vec<u8>>(),))
        }),
        (_, "get-environment" | "get-arguments") => import.answers(|_| Val::List(Vec::new())),
        // A C library then passes on each line as it ends, and none is left in its buffer.
        (_, "get-terminal-stdout") => {
            import.is(|guard, ()| Ok((Some(guard.wasi.add(Handle::Nothing)?),)))
        }
        (_, "initial-cwd" | "get-terminal-stdin" | "get-terminal-stderr") => {
            import.answers(|_| Val::Option(None))
        }
        (_, "exit") => {
            import.is(|guard, (status,): (Result<(), ()>,)| guard.exit(status.is_err().into()))
        }
        (_, "exit-with-code") => import.is(|guard, (status,)| guard.exit(status)),
        (_, "instance-network") => import.is(|guard, ()| Ok((guard.wasi.add(Handle::Nothing)?,))),
        (_, "create-tcp-socket" | "create-udp-socket" | "resolve-addresses") => {
            import.answers(|guard| {
                let help = "wire its ports to a [channel.NAME] of kind \"udp\" or \"tcp\"";
                guard.deny(format!("it may not use the network, and no line allows that; {help}"));
                error_code("access-denied")
            })
        }
        ("filesystem/types" | "filesystem/preopens", _) => files::define(import),
        _ => streams::define(import),
    }
}
