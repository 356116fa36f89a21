//! Reads a recording back, an instant at a time.

use crate::record::{END, HEAD, INPUTS, MAGIC, REACHED, Source, VERSION};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use tactus_abi::{Nanos, Role, Type, ValueRef};
use tactus_error::{Error, Result, one_of};
use tactus_kernel::{Design, ItemId};

/// The longest payload that is read.
const LONGEST_FRAME: u64 = 256 << 20;

/// The size of a frame that holds only its kind and an instant.
const MARK_FRAME: usize = 8 + 1 + 8;

/// A recording that has been checked from end to end.
#[derive(Debug)]
pub(crate) struct Replay {
    frames: Frames,
    /// The recorded ports: each one's source and type.
    ports: Vec<(Source, Type)>,
    next: Option<Nanos>,
    end: Nanos,
    whole: bool,
}

#[derive(Debug)]
struct Frames {
    path: PathBuf,
    reader: BufReader<File>,
    /// Where the current frame starts, where the next does, and where the file ends.
    offsets: (u64, u64, u64),
    payload: Vec<u8>,
}

/// The seed of the run that made the recording at `path`.
pub fn recorded_seed(path: &Path) -> Result<u64> {
    Frames::open(path).map(|(_, seed)| seed)
}

/// The free inputs that the stimulus of a recorded run drove, and the times of its rows.
#[doc(hidden)]
pub fn recorded_stimulus(path: &Path, design: &Design) -> Result<(Vec<ItemId>, Vec<Nanos>)> {
    let (mut replay, mut rows) = (Replay::open(path, design, &[])?, Vec::new());
    let is_driven = |source: &Source| !source.by_hand && design.is_free(source.item);
    let driven: Vec<_> = replay.sources().filter(is_driven).map(|source| source.item).collect();
    while let Some(instant) = replay.next_instant().filter(|_| !driven.is_empty()) {
        let mut is_row = false;
        replay.deliver(instant, |source, _| is_row |= is_driven(&source))?;
        rows.extend(is_row.then_some(instant));
    }
    Ok((driven, rows))
}

impl Replay {
    /// Opens the recording at `path`. It must hold the `needed` items, and only inputs of `design`.
    pub fn open(path: &Path, design: &Design, needed: &[ItemId]) -> Result<Self> {
        let (frames, _) = Frames::open(path)?;
        let ports = match_ports(&frames, design, needed)?;
        let mut replay = Self { frames, ports, next: None, end: 0, whole: false };
        let first = replay.frames.offsets.1;
        replay.scan()?;
        replay.frames.rewind(first)?;
        replay.advance()?;
        Ok(replay)
    }

    /// What it has input for.
    pub fn sources(&self) -> impl Iterator<Item = Source> {
        self.ports.iter().map(|&(source, _)| source)
    }

    /// The last instant that the recording is sure of.
    pub fn end(&self) -> Nanos {
        self.end
    }

    /// Whether the run that made it ended properly. If not, it was cut off after [`end`](Self::end).
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    /// The next instant with input.
    #[inline]
    pub fn next_instant(&self) -> Option<Nanos> {
        self.next
    }

    /// Gives `put` each input of `instant`.
    pub fn deliver(
        &mut self,
        instant: Nanos,
        mut put: impl FnMut(Source, ValueRef<'_>),
    ) -> Result<()> {
        while self.next.is_some_and(|next| next <= instant) {
            self.inputs(&mut put).ok_or_else(|| self.frames.damaged())?;
            self.advance()?;
        }
        Ok(())
    }

    fn scan(&mut self) -> Result<()> {
        let (mut latest, mut reached) = (0, None);
        while let Some((kind, instant)) = self.frames.next()? {
            // A run can fail after an instant's input has come, and before the instant is run.
            let earliest = if kind == END { reached.unwrap_or(0) } else { latest };
            // The greatest time stands for "never", and no kernel reaches it.
            let in_order = (earliest..Nanos::MAX).contains(&instant) && !self.whole;
            let sound = match kind {
                INPUTS => Some(instant) > reached && self.inputs(&mut |_, _| ()).is_some(),
                REACHED | END => {
                    (reached, self.whole) = (Some(instant), kind == END);
                    true
                }
                _ => false,
            };
            if !(in_order && sound) {
                return Err(self.frames.damaged());
            }
            latest = instant;
        }
        self.end = reached.ok_or_else(|| self.frames.too_short())?;
        Ok(())
    }

    fn advance(&mut self) -> Result<()> {
        self.next = loop {
            match self.frames.next()? {
                Some((INPUTS, instant)) => break Some(instant).filter(|&it| it <= self.end),
                Some(_) => {}
                None => break None,
            }
        };
        Ok(())
    }

    /// Goes through the current frame's inputs, unless one is malformed.
    fn inputs(&self, put: &mut impl FnMut(Source, ValueRef<'_>)) -> Option<()> {
        let mut rest = self.frames.body();
        while !rest.is_empty() {
            let &(source, ty) = self.ports.get(u32::from_le_bytes(take(&mut rest)?) as usize)?;
            let value = match ty.is_word() {
                true => ValueRef::Word(u64::from_le_bytes(take(&mut rest)?)),
                false => ValueRef::Bytes(take_bytes(&mut rest)?),
            };
            ty.holds(value).then(|| put(source, value))?;
        }
        Some(())
    }
}

impl Frames {
    /// Reads up to and including the head, and returns its seed.
    fn open(path: &Path) -> Result<(Self, u64)> {
        let failed = |cause| Error::file("read", path, &cause);
        let foreign = || {
            Error::input(format!("`{}` is not a recording", path.display()))
                .help("give a file that `host run --record` wrote")
        };
        // Opening a pipe could wait for ever, and it could not be read twice.
        let metadata = path.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Err(foreign());
        }
        let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(failed)?);
        let mut start = Vec::new();
        reader.by_ref().take(MAGIC.len() as u64 + 4).read_to_end(&mut start).map_err(failed)?;
        let (magic, version) = start.split_at(MAGIC.len().min(start.len()));
        if magic.is_empty() || !MAGIC.starts_with(magic) {
            return Err(foreign());
        }
        if let Ok(version) = version.try_into().map(u32::from_le_bytes)
            && version != VERSION
        {
            return Err(Error::input(format!(
                "`{}` is a recording of version {version}, and this host reads version {VERSION}",
                path.display()
            ))
            .help("replay it with the release of Tactus that made it, or a later one"));
        }
        let offsets = (0, start.len() as u64, metadata.len());
        let mut frames = Self { path: path.into(), reader, offsets, payload: Vec::new() };
        match frames.next()? {
            Some((HEAD, seed)) => Ok((frames, seed)),
            Some(_) => Err(frames.damaged()),
            None => Err(frames.too_short()),
        }
    }

    /// Reads a frame, and returns its kind and its first number. A cut ends the frames.
    fn next(&mut self) -> Result<Option<(u8, u64)>> {
        let (_, start, size) = self.offsets;
        self.offsets = (start, size, size);
        let Some(left) = size.saturating_sub(start).checked_sub(8) else { return Ok(None) };
        let mut head = [[0; 4]; 2];
        self.reader.read_exact(head.as_flattened_mut()).map_err(|cause| self.unread(&cause))?;
        let [length, checksum] = head.map(u32::from_le_bytes);
        if length == 0 || (left + 1..=LONGEST_FRAME).contains(&length.into()) {
            return if self.is_cut_here(length, checksum)? {
                Ok(None)
            } else {
                Err(self.damaged())
            };
        }
        if u64::from(length) > LONGEST_FRAME {
            return Err(self.damaged());
        }
        self.payload.resize(length as usize, 0);
        self.reader.read_exact(&mut self.payload).map_err(|cause| self.unread(&cause))?;
        self.offsets.1 = start + 8 + u64::from(length);
        let number = self.payload.get(1..).and_then(|mut rest| take(&mut rest));
        match number.filter(|_| crc32fast::hash(&self.payload) == checksum) {
            Some(number) => Ok(Some((self.payload[0], u64::from_le_bytes(number)))),
            None => Err(self.damaged()),
        }
    }

    /// Whether the file really ends in this frame, whose `length` is 0 or more than is left.
    ///
    /// No checksum covers a frame's length, so a damaged length looks the same at first. But then
    /// the frame's own payload is there after all, and so are the frames that follow it.
    fn is_cut_here(&mut self, length: u32, checksum: u32) -> Result<bool> {
        let mut rest = Vec::new();
        let read = self.reader.by_ref().take(LONGEST_FRAME).read_to_end(&mut rest);
        read.map_err(|cause| self.unread(&cause))?;
        // After a power cut, a file can end in zeroes.
        if length == 0 {
            return Ok(checksum == 0 && rest.iter().all(|&byte| byte == 0));
        }
        let is_mark = |frame: &[u8]| {
            let (head, payload) = frame.split_at(8);
            head[..4] == (payload.len() as u32).to_le_bytes()
                && matches!(payload[0], REACHED | END)
                && head[4..] == crc32fast::hash(payload).to_le_bytes()
        };
        let is_whole = !rest.is_empty() && crc32fast::hash(&rest) == checksum;
        Ok(!is_whole && !rest.windows(MARK_FRAME).any(is_mark))
    }

    /// The current frame, after its kind and its first number.
    fn body(&self) -> &[u8] {
        &self.payload[9..]
    }

    fn rewind(&mut self, offset: u64) -> Result<()> {
        self.offsets.1 = offset;
        self.reader.seek(SeekFrom::Start(offset)).map(drop).map_err(|cause| self.unread(&cause))
    }

    fn unread(&self, cause: &io::Error) -> Error {
        Error::file("read", &self.path, cause)
    }

    fn damaged(&self) -> Error {
        let (path, offset) = (self.path.display(), self.offsets.0);
        Error::input(format!("the recording `{path}` is damaged at byte {offset}")).help(format!(
            "copy it again, or keep the part before the damage: `head -c {offset} {path} > part`"
        ))
    }

    fn too_short(&self) -> Error {
        let path = self.path.display();
        Error::input(format!("the recording `{path}` was cut off before its first instant"))
            .help("record the run again")
    }
}

fn match_ports(frames: &Frames, design: &Design, needed: &[ItemId]) -> Result<Vec<(Source, Type)>> {
    let (mut rest, mut recorded, mut first_by_hand) = (frames.body(), Vec::new(), usize::MAX);
    while !rest.is_empty() {
        let mut text = || take_bytes(&mut rest).map(String::from_utf8_lossy);
        let (name, ty) = text().zip(text()).ok_or_else(|| frames.damaged())?;
        match name.is_empty() {
            true => first_by_hand = recorded.len(),
            false => recorded.push(format!("{name}: {ty}")),
        }
    }
    let label = |item| format!("{}: {}", design.name(item), design.item(item).ty);
    let is_input = |&item: &ItemId| {
        let is_outside = design.owner(item).evaluator.is_none();
        design.is_free(item) || (is_outside && design.item(item).role == Role::Output)
    };
    let items = design.instances().iter().flat_map(|instance| instance.ports());
    let inputs = items.map(|(item, _)| item).filter(is_input);
    let inputs: HashMap<_, _> = inputs.map(|item| (label(item), item)).collect();
    let unknown: Vec<_> = recorded.iter().filter(|port| !inputs.contains_key(*port)).collect();
    let mut missing: Vec<_> = needed.iter().map(|&item| label(item)).collect();
    missing.retain(|port| !recorded.contains(port));
    if unknown.is_empty() && missing.is_empty() {
        let port = |(index, label): (usize, &String)| {
            let source = Source { by_hand: index >= first_by_hand, item: inputs[label] };
            (source, design.item(source.item).ty)
        };
        return Ok(recorded.iter().enumerate().map(port).collect());
    }
    let path = frames.path.display();
    let mut error = Error::input(format!("`{path}` is a recording of other inputs"));
    if !unknown.is_empty() {
        error = error.note(format!("this system lacks {}", one_of(unknown)));
    }
    if !missing.is_empty() {
        error = error.note(format!("the recording lacks {}", one_of(missing)));
    }
    Err(error.help("replay it with the system file that it was recorded with"))
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn take_bytes<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(take(rest)?);
    rest.split_off(..length as usize)
}
