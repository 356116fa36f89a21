//! Puts the library of exported FMUs inside the program, because `cargo install` installs programs
//! and nothing else.
//!
//! Stable cargo cannot name a dependency's shared library. But it builds every crate type of a
//! dependency before it links a program, and rustc writes them side by side. So the library is
//! beside the `.rlib` that rustc is given with `--extern`, however cargo lays its folders out.

#![forbid(unsafe_code)]

use proc_macro::TokenStream;
use std::path::{self, Path, PathBuf};
use std::{env, fs};

/// The bytes of `libtactus_fmu.so`, in a program that depends on `tactus-fmu`.
///
/// They are empty where that library is not built, as in `cargo check` or for a static target.
#[proc_macro]
pub fn library(_: TokenStream) -> TokenStream {
    let bytes = find().map_or("&[]".into(), |path| format!("include_bytes!({path:?})"));
    bytes.parse().expect("it is an expression")
}

fn find() -> Option<PathBuf> {
    let mut arguments = env::args_os().filter_map(|it| it.into_string().ok()).flat_map(expand);
    arguments.find_map(|argument| {
        let stem = argument.strip_prefix("tactus_fmu=")?.strip_suffix(".rlib")?;
        path::absolute(Path::new(&format!("{stem}.so"))).ok().filter(|path| path.is_file())
    })
}

/// Cargo passes a long command line as `@FILE`.
fn expand(argument: String) -> Vec<String> {
    match argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok()) {
        Some(text) => text.lines().map(Into::into).collect(),
        None => vec![argument],
    }
}
