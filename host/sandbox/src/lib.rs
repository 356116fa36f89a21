//! Loads, checks, limits and calls a WebAssembly plugin
