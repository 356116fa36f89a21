//! Tests of pacing: the logic on a virtual clock, and the edges on the real one.

mod machine;
mod pacing;
mod settings;
