//! A car with a four-speed automatic transmission, whose shift logic is a task that takes time.
//!
//! The units are the well-known example's own: rpm, mph, lb ft, and per cent of throttle.

mod car;
mod shift;
mod tables;

tactus_sdk::export!(car::Car, shift::ShiftLogic);
