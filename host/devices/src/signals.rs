//! Turns readings of a device's inputs into changes.

use crate::Sink;
use tactus_abi::ValueRef;

/// The value last reported for each input. Inputs come first among a device's ports.
pub(crate) struct Reported(Box<[Option<u64>]>);

impl Reported {
    pub fn new(inputs: usize) -> Self {
        Self(vec![None; inputs].into())
    }

    /// Hands `word` to `sink` if it is news.
    #[inline]
    pub fn update(&mut self, port: usize, word: u64, sink: &mut Sink<'_>) {
        if self.0[port].replace(word) != Some(word) {
            sink(port, ValueRef::Word(word));
        }
    }
}
