//! The packed encoding of an evaluation round and its reply, as `wit/sim.wit` specifies it.
//!
//! Words are kept as little-endian bytes, so that a list is read in place from a sandbox's memory
//! and written to it with one copy.

use crate::{Edge, Nanos, Trigger, ValueRef};

/// One word.
pub type Word = [u8; 8];

/// Two words: an [`Update`] or an [`Effect`].
pub type Pair = [Word; 2];

/// How many items, and how many processes, the encoding can number in one sandbox.
pub const MAX_IDS: u32 = 1 << 24;

/// The process number that stands for "outside any process".
pub const NO_PROCESS: u32 = u32::MAX;

const ID_MASK: u32 = MAX_IDS - 1;

#[inline]
fn pair(head: u64, payload: u64) -> Pair {
    [head.to_le_bytes(), payload.to_le_bytes()]
}

/// One call of a sandbox: what changed since the last, and which processes to run.
#[derive(Clone, Copy, Debug)]
pub struct Round<'a> {
    /// The simulated time.
    pub time: Nanos,
    /// The serial number of the delta cycle, counted over the whole run.
    pub delta: u64,
    /// Encoded [`Update`]s.
    pub updates: &'a [Pair],
    /// Encoded [`Run`]s.
    pub runs: &'a [Word],
    /// The bytes that payloads point into.
    pub bytes: &'a [u8],
}

impl<'a> Round<'a> {
    /// The length of the round's word list.
    #[inline]
    pub fn word_count(&self) -> usize {
        3 + 2 * self.updates.len() + self.runs.len()
    }

    /// Writes the word list into `words`, whose length is [`Round::word_count`].
    #[inline]
    pub fn encode(&self, words: &mut [Word]) {
        let (header, rest) = words.split_at_mut(3);
        header.copy_from_slice(
            &[self.time, self.delta, self.updates.len() as u64].map(u64::to_le_bytes),
        );
        let (updates, runs) = rest.split_at_mut(2 * self.updates.len());
        updates.copy_from_slice(self.updates.as_flattened());
        runs.copy_from_slice(self.runs);
    }

    /// Reads a word list in place.
    #[inline]
    pub fn decode(words: &'a [Word], bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = words.split_first_chunk::<3>()?;
        let [time, delta, count] = header.map(u64::from_le_bytes);
        let (updates, runs) =
            rest.split_at_checked(usize::try_from(count).ok()?.checked_mul(2)?)?;
        Some(Self { time, delta, updates: updates.as_chunks().0, runs, bytes })
    }
}

/// What a sandbox answers to a [`Round`].
#[derive(Clone, Copy, Debug)]
pub struct Reply<'a> {
    /// Encoded [`Effect`]s, in the order in which they happened.
    pub effects: &'a [Pair],
    /// The bytes that payloads point into.
    pub bytes: &'a [u8],
}

/// Turns a value into a payload. Bytes are added to `bytes`.
#[inline]
pub fn store(value: ValueRef<'_>, bytes: &mut Vec<u8>) -> u64 {
    match value {
        ValueRef::Word(word) => word,
        ValueRef::Bytes(data) => {
            let offset = bytes.len() as u64;
            bytes.extend_from_slice(data);
            offset | (data.len() as u64) << 32
        }
    }
}

/// The bytes that a payload points to, if they are within `bytes`.
#[inline]
pub fn span(payload: u64, bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(payload as u32 as usize..)?.get(..(payload >> 32) as usize)
}

/// A change that the host reports to a sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    /// One of the constants of this type.
    pub op: u8,
    /// The item that changed.
    pub item: u32,
    /// The first delta cycle that sees the change. Only the bits of [`Update::DELTA_MASK`] travel.
    pub delta: u64,
    /// A payload, a count or an item.
    pub payload: u64,
}

impl Update {
    /// The item has this word.
    pub const SET: u8 = 0;
    /// The item has these bytes.
    pub const SET_BYTES: u8 = 1;
    /// The FIFO received this word.
    pub const PUSH: u8 = 2;
    /// The FIFO received these bytes.
    pub const PUSH_BYTES: u8 = 3;
    /// The FIFO has room for this many more.
    pub const ROOM: u8 = 4;
    /// The item reads the value of the item in the payload.
    pub const BIND: u8 = 5;
    /// The bits of a delta cycle's serial number that an update carries.
    pub const DELTA_MASK: u64 = (1 << 36) - 1;

    /// The packed form.
    #[inline]
    pub fn encode(self) -> Pair {
        pair(u64::from(self.op) | u64::from(self.item) << 4 | self.delta << 28, self.payload)
    }

    /// Reads the packed form.
    #[inline]
    pub fn decode(pair: &Pair) -> Self {
        let (head, payload) = (u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]));
        Self { op: head as u8 & 15, item: head as u32 >> 4 & ID_MASK, delta: head >> 28, payload }
    }
}

/// A process to run, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The process.
    pub process: u32,
    /// One of the constants of this type.
    pub cause: u8,
    /// For [`Run::TRIGGER`], the encoded trigger.
    pub trigger: u32,
}

impl Run {
    /// Initialisation, or static sensitivity.
    pub const STATIC: u8 = 0;
    /// A trigger ended the wait.
    pub const TRIGGER: u8 = 1;
    /// The time-out or the task's segment is over, or its lock is granted.
    pub const ELAPSED: u8 = 2;
    /// A job starts from the top.
    pub const JOB: u8 = 3;

    /// The packed form.
    #[inline]
    pub fn encode(self) -> Word {
        (u64::from(self.process) | u64::from(self.cause) << 24 | u64::from(self.trigger) << 32)
            .to_le_bytes()
    }

    /// Reads the packed form.
    #[inline]
    pub fn decode(word: &Word) -> Self {
        let word = u64::from_le_bytes(*word);
        Self {
            process: word as u32 & ID_MASK,
            cause: (word >> 24) as u8,
            trigger: (word >> 32) as u32,
        }
    }
}

/// Something that a process did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    /// One of the `u8` constants of this type.
    pub op: u8,
    /// The process that did it.
    pub process: u32,
    /// An item, an encoded trigger, a resource, or flags.
    pub operand: u32,
    /// A payload or a time.
    pub payload: u64,
}

impl Effect {
    /// Writes a signal, drives a line, or adds to a FIFO.
    pub const WRITE: u8 = 0;
    /// Takes the oldest value out of a FIFO.
    pub const TAKE: u8 = 1;
    /// Immediate notification.
    pub const NOTIFY_NOW: u8 = 2;
    /// Timed notification, or delta notification for a delay of 0.
    pub const NOTIFY: u8 = 3;
    /// Cancels the pending notification.
    pub const CANCEL: u8 = 4;
    /// Adds a trigger to the wait that follows.
    pub const WAIT_FOR: u8 = 5;
    /// Suspends a thread, or sets a method's next trigger.
    pub const WAIT: u8 = 6;
    /// The task's next segment takes this much processor time.
    pub const EXECUTE: u8 = 7;
    /// The task's job is complete.
    pub const END_JOB: u8 = 8;
    /// Ends the run after this delta cycle.
    pub const STOP: u8 = 9;
    /// Suspends the job until it holds a resource. The operand is an index into the task's list.
    pub const LOCK: u8 = 10;
    /// Frees a resource, if the job holds it.
    pub const UNLOCK: u8 = 11;
    /// Runs the method whenever time has advanced, before all else.
    pub const FOLLOW: u8 = 12;
    /// In such a run, gives a continuous signal its present value.
    pub const SHOW: u8 = 13;

    /// A flag of [`Effect::SHOW`], beside the item: the value counts as a change.
    pub const ANNOUNCE: u32 = MAX_IDS;

    /// A flag of [`Effect::WAIT`]: the payload is a time-out.
    pub const TIMED: u32 = 1;
    /// A flag of [`Effect::WAIT`]: every trigger is needed, rather than any.
    pub const ALL: u32 = 2;

    /// The packed form.
    #[inline]
    pub fn encode(self) -> Pair {
        pair(
            u64::from(self.op) | u64::from(self.process << 8) | u64::from(self.operand) << 32,
            self.payload,
        )
    }

    /// Reads the packed form.
    #[inline]
    pub fn decode(pair: &Pair) -> Self {
        let (head, payload) = (u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]));
        Self { op: head as u8, process: head as u32 >> 8, operand: (head >> 32) as u32, payload }
    }
}

impl Trigger {
    /// The packed form.
    #[inline]
    pub fn encode(self) -> u32 {
        self.item | (self.edge as u32) << 24
    }

    /// Reads the packed form, unless its edge is unknown.
    #[inline]
    pub fn decode(code: u32) -> Option<Self> {
        Some(Self { item: code & ID_MASK, edge: *Edge::ALL.get(code as usize >> 24)? })
    }
}

/// The places in the direct entry's mailbox, which is an array of `u32`.
pub mod mailbox {
    /// The address of the round's words.
    pub const ROUND_WORDS: usize = 0;
    /// The address of the round's bytes.
    pub const ROUND_BYTES: usize = 1;
    /// The address of the reply's words.
    pub const REPLY_WORDS: usize = 2;
    /// How many words the reply has.
    pub const REPLY_WORD_COUNT: usize = 3;
    /// The address of the reply's bytes.
    pub const REPLY_BYTES: usize = 4;
    /// How many bytes the reply has.
    pub const REPLY_BYTE_COUNT: usize = 5;
    /// The process that is running.
    pub const PROCESS: usize = 6;
    /// The length of the array.
    pub const LEN: usize = 7;
}
