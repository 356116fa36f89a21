//! Models on the native test bench.

mod tasks;
