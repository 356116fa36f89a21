//! The stage of the `ring` plugin as a model of its own, to be wired in a system file.

#[path = "../../ring/src/stage.rs"]
mod stage;

tactus_sdk::export!(stage::Stage);
