//! What the first release promised, in tests that fail if a later one breaks it.
//!
//! These tests only grow. If one fails, mend the product and leave the test as it is.

#[macro_use]
mod signatures;

mod api;
mod command_line;
mod live_page;
mod models;
mod program;
mod summaries;
mod traces;

/// The text of a file in `tests/samples`.
fn sample(name: &str) -> String {
    std::fs::read_to_string(tactus_tests::root().join("tests/samples").join(name)).unwrap()
}
