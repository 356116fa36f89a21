//! The plugin's side of `wit/sim.wit`, and the direct entry.

mod lower;

use crate::model::Plugin;
use crate::process::{self, Bodies};
use crate::state::{self, MAILBOX, State};
use bindings::exports::tactus::sim::models::Guest;
use bindings::tactus::sim::types;
use std::cell::{RefCell, UnsafeCell};
use tactus_abi::Value;
use tactus_abi::packed::{Round, Word, mailbox};

#[allow(missing_docs, clippy::all, clippy::undocumented_unsafe_blocks)]
mod bindings {
    wit_bindgen::generate!({ path: "../wit", world: "plugin" });

    use super::Exports;
    export!(Exports);
}

// SAFETY: `export!` defines this function with this signature.
unsafe extern "Rust" {
    safe fn tactus_exported_models() -> Plugin;
}

struct Guests {
    bodies: Bodies,
    /// Where the host writes a round for the direct entry.
    words: Vec<Word>,
    bytes: Vec<u8>,
}

thread_local! {
    static GUESTS: RefCell<Guests> = const {
        RefCell::new(Guests { bodies: Bodies::NONE, words: Vec::new(), bytes: Vec::new() })
    };
}

/// Uses the state, without the count of borrows that native code keeps.
#[inline(always)]
pub(crate) fn with_state<R>(action: impl FnOnce(&mut State) -> R) -> R {
    thread_local!(static STATE: UnsafeCell<State> = const { UnsafeCell::new(State::new()) });
    // SAFETY: the state is this thread's, and no other reference to it is alive, because no `action`
    // calls this function or a model's code. The native tests run the same actions with the count.
    action(unsafe { &mut *STATE.with(UnsafeCell::get) })
}

struct Exports;

impl Guest for Exports {
    fn describe() -> types::PluginInfo {
        lower::plugin(plugin())
    }

    fn create(model: u32, parameters: Vec<types::Value>, seed: u64) -> types::Structure {
        let lift = |value| match value {
            types::Value::Word(word) => Value::Word(word),
            types::Value::Bytes(bytes) => Value::Bytes(bytes),
        };
        let arguments: Vec<Value> = parameters.into_iter().map(lift).collect();
        let create = plugin().models[model as usize].create;
        lower::structure(GUESTS.with_borrow_mut(|own| create(&arguments, seed, &mut own.bodies)))
    }

    fn evaluate(words: Vec<u64>, bytes: Vec<u8>) -> (Vec<u64>, Vec<u8>) {
        let words: Vec<Word> = words.into_iter().map(u64::to_le_bytes).collect();
        GUESTS.with_borrow_mut(|own| evaluate(&mut own.bodies, &words, &bytes));
        state::with(|state| {
            let words = state.effects.as_flattened().iter().copied().map(u64::from_le_bytes);
            (words.collect(), state.reply_bytes.clone())
        })
    }
}

/// The plugin's models. The host always asks for them before it runs any.
fn plugin() -> Plugin {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.payload();
        let text = (text.downcast_ref::<&str>().copied())
            .or_else(|| text.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("no message");
        host::fail(match panic.location() {
            Some(place) => format!("it panicked at {place}: {text}"),
            None => format!("it panicked: {text}"),
        })
    }));
    tactus_exported_models()
}

#[inline(never)]
fn evaluate(bodies: &mut Bodies, words: &[Word], bytes: &[u8]) {
    process::evaluate(bodies, &Round::decode(words, bytes).expect("the host sends a whole round"));
}

// SAFETY: the interface reserves this name.
#[unsafe(no_mangle)]
extern "C" fn tactus_reserve(words: usize, bytes: usize) -> usize {
    GUESTS.with_borrow_mut(|own| {
        own.words.resize(words, [0; 8]);
        own.bytes.resize(bytes, 0);
        MAILBOX.with(|places| {
            places[mailbox::ROUND_WORDS].set(own.words.as_mut_ptr() as u32);
            places[mailbox::ROUND_BYTES].set(own.bytes.as_mut_ptr() as u32);
            places.as_ptr() as usize
        })
    })
}

// SAFETY: the interface reserves this name.
#[unsafe(no_mangle)]
extern "C" fn tactus_evaluate(words: usize, bytes: usize) {
    GUESTS
        .with_borrow_mut(|own| evaluate(&mut own.bodies, &own.words[..words], &own.bytes[..bytes]));
    state::with(|state| {
        MAILBOX.with(|places| {
            places[mailbox::REPLY_WORDS].set(state.effects.as_ptr() as u32);
            places[mailbox::REPLY_WORD_COUNT].set(2 * state.effects.len() as u32);
            places[mailbox::REPLY_BYTES].set(state.reply_bytes.as_ptr() as u32);
            places[mailbox::REPLY_BYTE_COUNT].set(state.reply_bytes.len() as u32);
        });
    });
}

/// The host's side of the interface.
pub(crate) mod host {
    use super::bindings::tactus::sim::{host, ranges, types};
    use crate::state;
    use tactus_abi::Level;

    pub fn log(level: Level, text: String) {
        let level = match level {
            Level::Error => types::Level::Error,
            Level::Warning => types::Level::Warning,
            Level::Info => types::Level::Info,
            Level::Debug => types::Level::Debug,
        };
        host::log(state::process(), level, &text);
    }

    pub fn declare_range(item: u32, bounds: &tactus_abi::Bounds) {
        let [min, max] =
            [&bounds.min, &bounds.max].map(|end| end.as_ref().map(|it| it.as_ref().word()));
        ranges::declare(item, min, max);
    }

    pub fn fail(text: String) -> ! {
        host::fail(state::process(), &text);
        std::process::abort()
    }
}
