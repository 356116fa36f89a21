//! Creates model crates and compiles them to WebAssembly
