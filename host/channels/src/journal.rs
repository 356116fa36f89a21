//! The one point at which outside input enters a kernel, and the files that keep what passes.

use crate::pcap::Capture;
use crate::record::{Recorder, Source};
use std::collections::BTreeMap;
use tactus_abi::{Nanos, Packet, Readable, ValueRef};
use tactus_error::{Error, Result};
use tactus_kernel::{ItemId, Kernel};

#[derive(Debug, Default)]
pub(crate) struct Journal {
    pub recorder: Option<Recorder>,
    pub captures: Vec<Capture>,
    /// The ports whose frames are captured, and the index of a capture for each.
    pub tapped: BTreeMap<ItemId, Vec<usize>>,
    /// The first failure since it was last taken. The kernel's calls have no way to return one.
    pub fault: Option<Error>,
}

impl Journal {
    /// Gives the kernel an input for `instant`, and keeps it.
    #[inline]
    pub fn enter<E>(
        &mut self,
        kernel: &mut Kernel<E>,
        instant: Nanos,
        source: Source,
        value: ValueRef<'_>,
    ) {
        if let Err(cause) = self.offer(kernel, instant, source, value) {
            let error = Error::input(format!("at {}: {cause}", Readable(instant)));
            self.fault.get_or_insert(error.help("raise `value_size` under [limits], or send less"));
        }
    }

    /// The same, but it returns the kernel's refusal.
    #[inline]
    pub fn offer<E>(
        &mut self,
        kernel: &mut Kernel<E>,
        instant: Nanos,
        source: Source,
        value: ValueRef<'_>,
    ) -> Result<(), String> {
        kernel.input(source.item, value)?;
        if let Some(Err(error)) = self.recorder.as_mut().map(|it| it.input(instant, source, value))
        {
            self.fault.get_or_insert(error);
        }
        self.tap(instant, source.item, value);
        Ok(())
    }

    /// Saves a frame that has passed through the port `item`, if that is asked for.
    #[inline]
    pub fn tap(&mut self, instant: Nanos, item: ItemId, value: ValueRef<'_>) {
        for &capture in self.tapped.get(&item).into_iter().flatten() {
            let (_, frame) = Packet::split(value.bytes()).unwrap_or_default();
            if let Err(error) = self.captures[capture].frame(instant, frame) {
                self.fault.get_or_insert(error);
            }
        }
    }

    #[inline]
    pub fn check(&mut self) -> Result<()> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Completes every file, for a run that ended at `end`.
    pub fn finish(&mut self, end: Nanos) -> Result<()> {
        self.tapped.clear();
        let recorded = self.recorder.take().map_or(Ok(()), |recorder| recorder.finish(end));
        self.captures.drain(..).map(Capture::finish).fold(recorded, Result::and)
    }
}
