//! Keys, signatures and encryption for sealed models. `docs/sealing.md` gives the formats.
//!
//! [`seal`] encrypts a plugin with age and signs the whole file with Ed25519. [`Sealed::read`] checks
//! the signature, and only what passes can be opened, with a [`Keyring`]. This crate runs no wasm.

#![forbid(unsafe_code)]
#![expect(deprecated, reason = "X25519 is the kind of age key that every implementation reads")]

mod format;
#[cfg(unix)]
mod keygen;
mod keyring;
mod keys;
mod payload;
mod strip;
mod terms;

pub use format::{Sealed, is_sealed, seal};
#[cfg(unix)]
pub use keygen::{NewKeys, keygen};
pub use keyring::{KeySources, Keyring};
pub use keys::{Publisher, Recipient, Signer, holds_public, holds_secret, is_key_text};
pub use payload::{Contents, forbid_core_dumps};
pub use strip::strip;
pub use terms::{Date, Terms};
