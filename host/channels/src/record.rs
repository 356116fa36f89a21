//! Keeps every outside input of a run, with its instant.
//!
//! A recording is [`MAGIC`], a 32-bit version, and frames. A frame is its payload's length and
//! CRC-32, both 32-bit, and the payload, whose first byte gives its kind. Numbers are
//! little-endian. Text and other bytes have a 32-bit length before them.
//!
//! | kind | the rest of the payload |
//! |---|---|
//! | [`HEAD`], first | the 64-bit seed, then the name and the type of each port, as text; an empty pair comes before those that are set by hand |
//! | [`INPUTS`] | a 64-bit instant, then for each input a 32-bit port and a 64-bit word or bytes |
//! | [`REACHED`] | a 64-bit instant, all of whose inputs came before |
//! | [`END`], last | the 64-bit instant at which the run ended |

use crate::spool::Spool;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::Path;
use tactus_abi::{Nanos, ValueRef};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, ItemId};

pub(crate) const MAGIC: &[u8; 16] = b"tactus recording";
pub(crate) const VERSION: u32 = 1;
pub(crate) const HEAD: u8 = 1;
pub(crate) const INPUTS: u8 = 2;
pub(crate) const REACHED: u8 = 3;
pub(crate) const END: u8 = 4;
/// An instant's inputs go on in another frame once one is this long.
const FULL_FRAME: usize = 1 << 20;
/// The wall time after which an instant with no input is marked as reached.
const MARK_EVERY: Nanos = 10_000_000;

/// An input as a recording lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Source {
    /// Whether a user sets it during the run. Unlike a stimulus, that cannot be foreseen.
    pub by_hand: bool,
    pub item: ItemId,
}

impl From<ItemId> for Source {
    fn from(item: ItemId) -> Self {
        Self { by_hand: false, item }
    }
}

/// A recording that is being written, off the calling thread.
#[derive(Debug)]
pub(crate) struct Recorder {
    /// The number of each port in the head.
    ports: BTreeMap<Source, u32>,
    spool: Spool,
    frame: Frame,
    /// Whether there has been input since the last instant was marked as reached.
    unmarked: bool,
    /// The wall time from which the next instant is marked anyway.
    mark_at: Nanos,
    /// The last instant that was marked.
    marked: Option<Nanos>,
}

#[derive(Debug, Default)]
struct Frame(Vec<u8>);

impl Recorder {
    /// Starts a recording of `sources` in the empty `file`, which is at `path`.
    pub fn start(
        file: File,
        path: &Path,
        seed: u64,
        design: &Design,
        sources: impl Iterator<Item = Source>,
    ) -> Result<Self> {
        let ports: BTreeMap<_, _> = BTreeSet::from_iter(sources).into_iter().zip(0..).collect();
        let mut frame = Frame::default();
        frame.begin(HEAD, seed);
        let mut was_by_hand = false;
        for &Source { by_hand, item } in ports.keys() {
            if std::mem::replace(&mut was_by_hand, by_hand) != by_hand {
                frame.bytes(b"");
                frame.bytes(b"");
            }
            frame.bytes(design.name(item).as_bytes());
            frame.bytes(design.item(item).ty.to_string().as_bytes());
        }
        let header = [MAGIC, &VERSION.to_le_bytes()[..], frame.sealed()].concat();
        let spool = Spool::start(file, path, &header)?;
        Ok(Self {
            ports,
            spool,
            frame: Frame::default(),
            unmarked: false,
            mark_at: 0,
            marked: None,
        })
    }

    pub fn input(&mut self, instant: Nanos, source: Source, value: ValueRef<'_>) -> Result<()> {
        let Some(&port) = self.ports.get(&source) else {
            return Err(Error::input("cannot record an input that was not listed as driven"));
        };
        if self.frame.0.len() >= FULL_FRAME {
            self.send()?;
        }
        if self.frame.0.is_empty() {
            self.frame.begin(INPUTS, instant);
        }
        self.frame.0.extend(port.to_le_bytes());
        match value {
            ValueRef::Word(word) => self.frame.0.extend(word.to_le_bytes()),
            ValueRef::Bytes(bytes) => self.frame.bytes(bytes),
        }
        self.unmarked = true;
        Ok(())
    }

    /// Notes, at the wall time `now`, that `instant` has all its inputs. A recording that is cut
    /// off replays up to the last instant that was marked so.
    #[inline]
    pub fn reached(&mut self, instant: Nanos, now: Nanos) -> Result<()> {
        if !self.unmarked && (now < self.mark_at || self.marked == Some(instant)) {
            return Ok(());
        }
        self.mark_at = now.saturating_add(MARK_EVERY);
        self.mark(REACHED, instant)
    }

    /// Notes the instant at which the run ended, and waits until everything is in the file.
    pub fn finish(mut self, instant: Nanos) -> Result<()> {
        self.mark(END, instant)?;
        self.spool.finish()
    }

    fn mark(&mut self, kind: u8, instant: Nanos) -> Result<()> {
        (self.unmarked, self.marked) = (false, Some(instant));
        if !self.frame.0.is_empty() {
            self.send()?;
        }
        self.frame.begin(kind, instant);
        self.send()
    }

    fn send(&mut self) -> Result<()> {
        let written = self.spool.write(self.frame.sealed());
        self.frame.0.clear();
        written
    }
}

impl Frame {
    fn begin(&mut self, kind: u8, number: u64) {
        self.0.extend([0; 8]);
        self.0.push(kind);
        self.0.extend(number.to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend((bytes.len() as u32).to_le_bytes());
        self.0.extend_from_slice(bytes);
    }

    fn sealed(&mut self) -> &[u8] {
        let (head, payload) = self.0.split_at_mut(8);
        head[..4].copy_from_slice(&(payload.len() as u32).to_le_bytes());
        head[4..].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        &self.0
    }
}
