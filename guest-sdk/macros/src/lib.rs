//! The macros of `tactus-sdk`. Use them through that crate.

#![forbid(unsafe_code)]

mod fields;
mod keys;
mod model;
mod processes;
mod states;

use proc_macro::TokenStream;

/// Makes a struct a model.
///
/// | attribute | field | keys |
/// |---|---|---|
/// | `#[param]` | any `Data` | `default`, `min`, `max`, `unit` |
/// | `#[input]` | `In<T>`, `InFifo<T>`, `InEvent` | `unit`, `start`, `capacity`, `len` |
/// | `#[output]` | `Out<T>`, `OutFifo<T>`, `Event` | the same |
/// | `#[inout]`, `#[line]` | `Line<T>` | `unit`, `start`, `len` |
/// | `#[signal]` | `Signal<T>` | the same |
/// | `#[fifo]` | `Fifo<T>` | `unit`, `capacity`, `len` |
/// | `#[event]` | `Event` | `len` |
/// | `#[clock]` | `Clock` | `period`, `offset`, `duty`, `output` |
/// | `#[var]` | `Var<T>` | `start` |
/// | none | any `Default` | |
#[proc_macro_derive(
    Model,
    attributes(param, input, output, inout, line, signal, fifo, event, clock, var)
)]
pub fn derive_model(input: TokenStream) -> TokenStream {
    model::expand(syn::parse_macro_input!(input)).into()
}

/// Makes a struct of `f64`s, arrays and other such structs the states of a continuous model.
#[proc_macro_derive(States)]
pub fn derive_states(input: TokenStream) -> TokenStream {
    states::expand(syn::parse_macro_input!(input)).into()
}

/// Declares the processes in a model's `impl` block.
///
/// | attribute | function | keys |
/// |---|---|---|
/// | `#[method]` | `fn(&self)` | `on`, `initialize` |
/// | `#[thread]` | `async fn(&self)` | `on`, `initialize` |
/// | `#[task]` | `async fn(&self)` | `on`, `period`, `offset`, `priority`, `deadline` |
/// | `#[continuous]` | `fn(&self) -> Ode<Self, S>`, with the feature `continuous` | |
/// | `#[structure]` | `fn(&self, parts: &mut Parts)` | |
#[proc_macro_attribute]
pub fn processes(arguments: TokenStream, block: TokenStream) -> TokenStream {
    syn::parse_macro_input!(arguments as syn::parse::Nothing);
    processes::expand(syn::parse_macro_input!(block)).into()
}
