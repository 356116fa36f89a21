//! Back ends for real devices: sockets, serial lines, CAN, pins, registers and analog files.
//!
//! A [`DeviceConfig`] is one `[channel.NAME]` table of a system file. It lists its [`Port`]s
//! without touching the device, and opens it as a [`Backend`]. To add a device of your own,
//! implement that trait. This crate knows nothing of simulated time, queues or threads.

mod analog;
mod backend;
mod config;
mod keys;
mod net;
mod packets;
mod pins;
mod port;
mod registers;
mod serial;
mod signals;
mod stream;
mod sys;

pub use backend::{Backend, Drops, Output, Sink};
pub use config::DeviceConfig;
pub use port::{Direction, Port};
