//! A queue of port values that reuses its memory.

use std::collections::VecDeque;
use tactus_abi::{Value, ValueRef};

/// A queue is full once its values hold this many bytes, however few they are.
pub(crate) const MAX_BYTES: usize = 16 << 20;
/// How many buffers are kept for reuse, and how large each may be.
const SPARES: (usize, usize) = (256, 1 << 16);

#[derive(Debug)]
pub(crate) struct QueuedValue {
    pub port: usize,
    pub value: Value,
    /// Whether the next entry belongs to another write.
    pub ends_write: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Queue {
    pub entries: VecDeque<QueuedValue>,
    bytes: usize,
    spare: Vec<Vec<u8>>,
}

impl Queue {
    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many more values fit in a queue of this `capacity`.
    #[inline]
    pub fn room(&self, capacity: usize) -> usize {
        if self.bytes >= MAX_BYTES { 0 } else { capacity.saturating_sub(self.len()) }
    }

    #[inline]
    pub fn push(&mut self, port: usize, value: ValueRef<'_>) {
        let value = match value {
            ValueRef::Word(word) => Value::Word(word),
            ValueRef::Bytes(bytes) => {
                let mut buffer = self.spare.pop().unwrap_or_default();
                bytes.clone_into(&mut buffer);
                self.bytes += bytes.len();
                Value::Bytes(buffer)
            }
        };
        self.entries.push_back(QueuedValue { port, value, ends_write: false });
    }

    /// Takes out one entry. The write that it was part of keeps its end.
    #[inline]
    pub fn remove(&mut self, index: usize) {
        let Some(entry) = self.entries.remove(index) else { return };
        if entry.ends_write && index > 0 {
            self.entries[index - 1].ends_write = true;
        }
        if let Value::Bytes(buffer) = entry.value {
            self.bytes -= buffer.len();
            if self.spare.len() < SPARES.0 && buffer.capacity() <= SPARES.1 {
                self.spare.push(buffer);
            }
        }
    }
}
