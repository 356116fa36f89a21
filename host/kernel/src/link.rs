//! What the kernel holds for one evaluator: its next round, and the meaning of its numbers.

use crate::{ItemId, NONE};
use tactus_abi::packed::{Pair, Update, Word};

/// The kernel's side of one evaluator.
///
/// Each process that is queued draws the next *ticket* of its link. It counts as runnable until
/// `serving` has passed that ticket, so no flag has to be cleared when it has run.
#[derive(Default)]
pub(crate) struct Link {
    pub updates: Vec<Pair>,
    pub runs: Vec<Word>,
    pub bytes: Vec<u8>,
    /// Updates whose bytes are copied only when the round is sent: their place, and the net.
    pub deferred: Vec<(u32, u32)>,
    /// The ticket of `runs[0]`.
    pub first_ticket: u64,
    pub serving: u64,
    /// The evaluator's items, by its own numbers.
    pub slots: Vec<LinkedItem>,
    /// The kernel's number for the evaluator's process 0.
    pub first_process: u32,
    pub processes: u32,
    /// About how many events it has pending, and the bytes that the kernel holds for it.
    pub pending: usize,
    pub held: usize,
}

/// One item, as its evaluator refers to it.
#[derive(Clone, Copy)]
pub(crate) struct LinkedItem {
    pub net: u32,
    /// A process, by the evaluator's number, that is known to have the right to write this word.
    pub trusted_writer: u32,
    pub instance: u32,
    pub item: ItemId,
}

/// An evaluator that is told the value of a net.
#[derive(Clone, Copy)]
pub(crate) struct Reader {
    pub link: u32,
    /// The evaluator's number for the item.
    pub item: u32,
    /// Where in the link's updates this reader's last one went.
    pub place: u32,
}

impl Reader {
    pub fn new(link: u32, item: u32) -> Self {
        Self { link, item, place: NONE }
    }
}

impl Link {
    /// Tells a reader a new value, in place of one that has not been sent yet. An evaluator that
    /// sleeps therefore costs no memory. Returns whether the update is a new one.
    #[inline]
    pub fn set(&mut self, reader: &mut Reader, op: u8, delta: u64, payload: u64) -> bool {
        let update = Update { op, item: reader.item, delta, payload }.encode();
        match self.updates.get_mut(reader.place as usize) {
            Some(old) if Update::decode(old).item == reader.item => {
                *old = update;
                false
            }
            _ => {
                reader.place = self.updates.len() as u32;
                self.updates.push(update);
                true
            }
        }
    }

    /// Forgets the round that has been sent, and returns the end of its tickets.
    #[inline]
    pub fn clear(&mut self) -> u64 {
        self.first_ticket += self.runs.len() as u64;
        self.updates.clear();
        self.runs.clear();
        self.bytes.clear();
        self.first_ticket
    }
}
