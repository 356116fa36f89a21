//! Hybrid channels: the link between a simulation and real devices.
//!
//! A [`Plan`] lists the channels and their constraints. A [`Bridge`] joins them to a kernel during
//! a run: it stamps input with simulated time, sends output in its phase, its order and its time,
//! and records or replays the input. An [`Analysis`] applies the performance model to what a run
//! measured. This crate knows nothing of wasm or of any one kind of device.

#![forbid(unsafe_code)]

mod analysis;
mod bridge;
mod dispatch;
mod hub;
mod inbox;
mod journal;
mod link;
mod outbox;
mod pcap;
mod plan;
mod polling;
mod queue;
mod record;
mod replay;
mod report;
mod settings;
mod spool;
mod threaded;
mod wiring;

pub use analysis::{Analysis, Prediction, Tightest};
pub use bridge::Bridge;
pub use hub::Turn;
pub use plan::Plan;
pub use replay::{recorded_seed, recorded_stimulus};
pub use report::{ChannelReport, ChannelsReport, WindowReport};
pub use settings::{Adaptive, Channel, Hold, InputMode, OutputTiming, Subset};
