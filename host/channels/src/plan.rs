//! All the channels of a system, and the order in which their outputs go.

use crate::{Channel, OutputTiming, Subset};
use tactus_abi::Nanos;
use tactus_devices::Direction;
use tactus_error::{Error, Result};

/// The channels of a system, and the constraints between them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The channels. Everything else names one by its index here.
    pub channels: Vec<Channel>,
    /// The critical subsets.
    pub subsets: Vec<Subset>,
    /// The most wall time from the first trigger before a time advance to the last.
    pub window: Option<Nanos>,
    /// How much wall time early each instant is computed. Its outputs still go out on time.
    pub lead: Nanos,
}

/// A limit on the spread of some channels' triggers: a critical subset's, or the general one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub subset: Option<String>,
    pub channels: Vec<usize>,
    pub limit: Option<Nanos>,
}

impl Plan {
    /// Checks everything that can be checked with no device open.
    pub fn check(&self) -> Result<()> {
        for channel in &self.channels {
            channel.check().map_err(|error| error.within(format!("channel `{}`", channel.name)))?;
        }
        self.order().map(drop)
    }

    /// Checks one subset against the channels and against the subsets before it.
    pub fn check_subset(&self, index: usize) -> Result<()> {
        let Subset { name, channels, .. } = &self.subsets[index];
        if channels.len() < 2 {
            return Err(Error::input(format!("subset `{name}` has fewer than two channels"))
                .help("a window is the time between channels; list two or more"));
        }
        for (position, &member) in channels.iter().enumerate() {
            let Some(Channel { name: channel, output, .. }) = self.channels.get(member) else {
                return Err(Error::input(format!("subset `{name}` names no channel {member}")));
            };
            let earlier = self.subsets[..index].iter().find(|it| it.channels.contains(&member));
            if let Some(other) = earlier {
                let other = &other.name;
                return Err(Error::input(format!(
                    "channel `{channel}` is in both subset `{other}` and subset `{name}`"
                ))
                .help("subsets cannot share a channel; merge the two"));
            }
            if channels[..position].contains(&member) {
                return Err(Error::input(format!("subset `{name}` lists `{channel}` twice")));
            }
            if output.is_some_and(|timing| timing != OutputTiming::Advance) {
                return Err(Error::input(format!(
                    "channel `{channel}` of subset `{name}` does not wait for the time advance"
                ))
                .help("give it `output = \"advance\"`"));
            }
        }
        Ok(())
    }

    /// The channels in the order of their triggers: by order number, then as they were listed,
    /// with each subset's next to each other.
    pub fn order(&self) -> Result<Vec<usize>> {
        (0..self.subsets.len()).try_for_each(|index| self.check_subset(index))?;
        let number = |channel: usize| self.channels[channel].order.unwrap_or(0);
        let alone = (0..self.channels.len()).filter(|&channel| self.subset_of(channel).is_none());
        let mut runs: Vec<Vec<usize>> = alone.map(|channel| vec![channel]).collect();
        runs.extend(self.subsets.iter().map(|subset| subset.channels.clone()));
        runs.iter_mut().for_each(|run| run.sort_by_key(|&channel| (number(channel), channel)));
        runs.sort_by_key(|run| (number(run[0]), number(run[run.len() - 1]), run[0]));
        let sends = |run: &&Vec<usize>| run.iter().any(|&channel| self.is_concurrent(channel));
        let sending: Vec<_> = runs.iter().filter(sends).collect();
        for pair in sending.windows(2) {
            let (last, intruder) = (pair[0][pair[0].len() - 1], pair[1][0]);
            if let Some(subset) = self.subset_of(last).filter(|_| number(last) > number(intruder)) {
                let (intruder, subset) = (&self.channels[intruder].name, &subset.name);
                return Err(Error::input(format!(
                    "the order of channel `{intruder}` puts it among those of subset `{subset}`"
                ))
                .help("give the channels of a subset the same `order`, or successive ones"));
            }
        }
        Ok(runs.concat())
    }

    /// The channel and the index of each port of this direction that is in use.
    pub(crate) fn ports(&self, direction: Direction) -> impl Iterator<Item = (usize, usize)> {
        self.channels.iter().enumerate().flat_map(move |(index, channel)| {
            let used = move |&port: &usize| {
                channel.connected[port] && channel.ports[port].direction == direction
            };
            (0..channel.ports.len()).filter(used).map(move |port| (index, port))
        })
    }

    /// When this port of this channel sends.
    pub(crate) fn timing(&self, channel: usize, port: usize) -> OutputTiming {
        let Channel { ports, output, order, .. } = &self.channels[channel];
        let ordered = order.is_some() || self.subset_of(channel).is_some();
        let eager = ports[port].fifo && !ordered;
        output.unwrap_or(if eager { OutputTiming::Evaluate } else { OutputTiming::Advance })
    }

    /// The general window, and then each subset's, with their channels in order.
    pub(crate) fn windows(&self) -> Vec<Window> {
        let order = self.order().unwrap_or_default().into_iter();
        let all = order.clone().filter(|&channel| self.is_concurrent(channel));
        let general = Window { subset: None, channels: all.collect(), limit: self.window };
        let critical = self.subsets.iter().map(|subset| Window {
            subset: Some(subset.name.clone()),
            channels: order.clone().filter(|channel| subset.channels.contains(channel)).collect(),
            limit: Some(subset.window),
        });
        [general].into_iter().chain(critical).collect()
    }

    fn subset_of(&self, channel: usize) -> Option<&Subset> {
        self.subsets.iter().find(|subset| subset.channels.contains(&channel))
    }

    /// Whether the channel sends anything just before time advances.
    fn is_concurrent(&self, channel: usize) -> bool {
        let mut outputs = self.ports(Direction::Output);
        outputs.any(|(it, port)| it == channel && self.timing(it, port) == OutputTiming::Advance)
    }
}
