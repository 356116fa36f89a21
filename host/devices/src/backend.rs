//! The trait between a channel and its device.

use std::os::fd::BorrowedFd;
use std::time::Duration;
use tactus_abi::ValueRef;
use tactus_error::{Error, Result};

/// An open device.
///
/// A port is named by its index in the device's list of [`Port`](crate::Port)s. The calls are made
/// on the paced thread, so they neither wait nor allocate, unless [`may_block`](Self::may_block)
/// says so. An error means that the device is gone or broken for good, and names it. A single
/// packet that cannot be delivered is no error: it counts in [`drops`](Self::drops).
///
/// ```
/// use tactus_abi::ValueRef;
/// use tactus_devices::{Backend, Output, Sink};
/// use tactus_error::Result;
///
/// /// A wire from an output pin (port 1) to an input pin (port 0).
/// struct Jumper {
///     level: u64,
///     reported: Option<u64>,
/// }
///
/// impl Backend for Jumper {
///     fn read(&mut self, _limit: usize, sink: &mut Sink<'_>) -> Result<()> {
///         if self.reported.replace(self.level) != Some(self.level) {
///             sink(0, ValueRef::Word(self.level));
///         }
///         Ok(())
///     }
///
///     fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
///         self.level = outputs.last().map_or(self.level, |output| output.value.word());
///         Ok(outputs.len())
///     }
/// }
/// ```
pub trait Backend {
    /// Hands the input that has arrived to `sink`, oldest first.
    ///
    /// It takes at most `limit` packets or edges and leaves the rest in the device, so a flood
    /// cannot hold the thread. The first call gives the value of every input signal, whatever the
    /// limit; later calls give the changes.
    ///
    /// Call it even if no input is wanted: this is where connections are accepted, senders become
    /// known, and a device that has gone is noticed.
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()>;

    /// Sends `outputs` in order, and returns how many it is done with.
    ///
    /// Signals go out together, in as few writes as the device allows. If the batch names a signal
    /// twice, the later value stands.
    ///
    /// A count short of the batch means that the device is full. Offer the rest again in a
    /// millisecond or so, **starting with the same output**, since part of it may have gone out.
    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize>;

    /// Descriptors of which at least one is readable, or in error, while [`read`](Self::read) has
    /// work. They stay the same as long as the back end lives. With none, input must be polled.
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }

    /// Whether `read` and `write` can take long however they are called, as with a sysfs file that
    /// starts a conversion. Such a back end needs a thread of its own.
    fn may_block(&self) -> bool {
        false
    }

    /// For a byte stream, how long a run waits for a reader that is too slow. Other devices give
    /// `None`, and lose the packets that find their channel's queue full.
    fn max_wait(&self) -> Option<Duration> {
        None
    }

    /// Ends the stream to the reader that holds it up, so that it has no gap in its middle. From
    /// then on, [`write`](Self::write) takes what was meant for that reader, and counts it as dropped.
    fn cut_off(&mut self) {}

    /// Sends on what [`write`](Self::write) has taken and kept for a slow reader. Returns whether all is out.
    fn flush(&mut self) -> bool {
        true
    }

    /// What has been lost since the device was opened. It may allocate and make system calls.
    fn drops(&mut self) -> Drops {
        Drops::default()
    }
}

/// Takes an input: the port's index, and a value of the port's type.
///
/// A packet is in its stored form, which [`tactus_abi::Packet::split`] takes apart.
pub type Sink<'a> = dyn FnMut(usize, ValueRef<'_>) + 'a;

/// A value on its way to a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Output<'a> {
    /// The index of an output port.
    pub port: usize,
    /// A value of that port's type.
    pub value: ValueRef<'a>,
}

/// Packets and values that were lost on the device's side of a channel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drops {
    /// Inputs lost before they could be read, as when a socket's buffer overflows.
    pub input: u64,
    /// Outputs that `write` took but did not send: malformed, too long, or for a peer that is not
    /// granted or cannot be reached.
    pub output: u64,
    /// Why the first such output was not sent, and the fix.
    pub cause: Option<Error>,
    /// Why the first input was lost, and the fix, unless it only came too fast.
    pub input_cause: Option<Error>,
}

impl Drops {
    /// Counts an input that was lost. Only the first one's `cause` is worked out and kept.
    pub fn lose(&mut self, cause: impl FnOnce() -> Error) {
        self.input += 1;
        self.input_cause.get_or_insert_with(cause);
    }

    /// Counts an output that was not sent. Only the first one's `cause` is worked out and kept.
    pub fn refuse(&mut self, cause: impl FnOnce() -> Error) {
        self.output += 1;
        self.cause.get_or_insert_with(cause);
    }
}
