//! What the channels of a run have carried, lost and measured.

use tactus_abi::{Nanos, Readable};
use tactus_error::Error;
use tactus_realtime::{Spread, rounded};

/// The figures of all channels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelsReport {
    /// One for each channel, as they were listed.
    pub channels: Vec<ChannelReport>,
    /// The general window, and then each critical subset's.
    pub windows: Vec<WindowReport>,
    /// From each instant's wall time to its outputs' first trigger.
    pub output_lateness: Spread,
    /// The wall time that the run slipped so that values could be held in full.
    pub slipped: Nanos,
}

/// The figures of one channel. Counts are of packets and of signals' values.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelReport {
    /// The channel's name.
    pub name: String,
    /// Inputs that reached the simulation.
    pub received: u64,
    /// Outputs that the device sent.
    pub sent: u64,
    /// Inputs that were lost, in the device or after it.
    pub dropped_in: u64,
    /// Why the device lost the first of its own, unless that only came too fast.
    pub loss: Option<Error>,
    /// Outputs that were lost because the device was too slow.
    pub dropped_out: u64,
    /// Outputs that the device could not or might not send.
    pub refused: u64,
    /// Why the first of those was refused.
    pub refusal: Option<Error>,
    /// Packets that had arrived, and were still waiting when the run ended.
    pub unread: u64,
    /// The polling period at the end, if the device was polled.
    pub poll_period: Option<Nanos>,
    /// The writes that were timed.
    pub triggers: u64,
    /// The wall time that each took.
    pub trigger: Spread,
}

impl ChannelReport {
    /// All the inputs and outputs that were lost or refused.
    pub fn dropped(&self) -> u64 {
        self.dropped_in + self.dropped_out + self.refused
    }
}

/// How close together some channels' outputs went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WindowReport {
    /// The critical subset's name, or none for the general window.
    pub subset: Option<String>,
    /// The channels' indices, in the order of their triggers.
    pub channels: Vec<usize>,
    /// The window, if one was given.
    pub limit: Option<Nanos>,
    /// The instants at which two or more of the channels sent.
    pub measured: u64,
    /// The wall time from the first trigger of such an instant to the last.
    pub spread: Spread,
    /// The instants at which that was more than the window.
    pub exceeded: u64,
}

impl ChannelsReport {
    /// A sentence for each kind of loss and each broken window, with what to do about it.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for channel in &self.channels {
            let ChannelReport { name, dropped_in, dropped_out, refused, .. } = channel;
            if let Some(loss) = &channel.loss {
                warnings.push(format!(
                    "channel `{name}` counts {dropped_in} as lost on the way in: {}",
                    loss.sentence()
                ));
            } else if *dropped_in > 0 {
                warnings.push(format!(
                    "channel `{name}` dropped {dropped_in} of its inputs, which came faster than \
                     the run took them; for bursts, raise its `queue`"
                ));
            }
            if *dropped_out > 0 {
                warnings.push(format!(
                    "channel `{name}` dropped {dropped_out} of its outputs, which came faster than \
                     the device took them; for bursts, raise its `queue`"
                ));
            }
            if *refused > 0 {
                let cause =
                    channel.refusal.as_ref().map_or("no reason is known".into(), Error::sentence);
                warnings.push(format!(
                    "channel `{name}` could not send {refused} of its outputs: {cause}"
                ));
            }
        }
        for window in self.windows.iter().filter(|window| window.exceeded > 0) {
            warnings.push(format!(
                "{} missed their window of {} at {} of {} instants, and took up to {}",
                whose(window.subset.as_deref()),
                Readable(window.limit.unwrap_or(0)),
                window.exceeded,
                window.measured,
                rounded((window.spread.max * 1e3) as Nanos),
            ));
        }
        if self.slipped > 0 {
            warnings.push(format!(
                "the run slipped by {} so that late outputs could be held in full; to catch up \
                 instead, set the channel's `hold` to the time that its device needs",
                rounded(self.slipped)
            ));
        }
        warnings
    }
}

/// The outputs that a window limits, in words.
pub(crate) fn whose(subset: Option<&str>) -> String {
    subset.map_or("the outputs".into(), |name| format!("the outputs of subset `{name}`"))
}
