//! Models on the native test bench.

mod random;
mod runs;
mod script;
mod structure;
mod tasks;
mod values;
mod waits;

use std::panic::{AssertUnwindSafe, catch_unwind};

/// The message with which `action` panics.
#[track_caller]
fn panic_of<T>(action: impl FnOnce() -> T) -> String {
    let panic = catch_unwind(AssertUnwindSafe(action)).err().expect("it did not panic");
    let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
    text.unwrap_or_else(|| *panic.downcast().unwrap())
}

/// `TRYBUILD=overwrite` writes the snapshots again.
#[test]
fn compile_errors_point_at_the_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
