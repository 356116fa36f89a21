//! The host's side of the board link, which `docs/board.md` specifies.
//!
//! A [`Board`] is an evaluator whose one process runs on the far end of a byte stream. The two take
//! turns, and simulated time stands still during the board's, so no result depends on how long the
//! link or the board takes. Everything that a board sends is untrusted.

#![forbid(unsafe_code)]

mod board;
mod frame;
mod greeting;
mod link;
mod port;
mod turn;

pub use board::{Board, Config};
pub use port::{Carries, MAX_PORTS, Port};
