//! The performance model: can a system keep time, and keep its outputs together, on this machine?
//!
//! It is that of Fennibay, Yurdakul and Sen, in IEEE Transactions on Computer-Aided Design, 2012
//! (doi:10.1109/TCAD.2012.2199116). The inequalities have their numbers there.

use crate::{ChannelsReport, Plan, WindowReport};
use tactus_abi::Nanos;
use tactus_realtime::Load;

/// The share of time advances that may run over before a system is held not to keep time. A few
/// always do on a machine that also runs other things.
const STRAYS: f64 = 0.01;

/// The time from the first of `outputs` triggers to the last, if each takes `trigger` (equation 5).
fn spread(outputs: usize, trigger: Nanos) -> Nanos {
    (outputs.saturating_sub(1) as Nanos).saturating_mul(trigger)
}

/// A window against what the model predicts for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Prediction {
    /// The critical subset's name (inequality 8), or none for the general window (inequality 7).
    pub subset: Option<String>,
    /// How many channels send.
    pub outputs: usize,
    /// The time of one trigger.
    pub trigger: Nanos,
    /// The predicted time from the first trigger to the last.
    pub spread: Nanos,
    /// The window, if one was given.
    pub limit: Option<Nanos>,
}

impl Prediction {
    fn new(subset: Option<String>, outputs: usize, trigger: Nanos, limit: Option<Nanos>) -> Self {
        Self { subset, outputs, trigger, spread: spread(outputs, trigger), limit }
    }

    /// Whether the outputs fit in the window.
    pub fn holds(&self) -> bool {
        self.limit.is_none_or(|limit| self.spread <= limit)
    }

    /// How much of the window the outputs take; 0 without one.
    pub fn share(&self) -> f64 {
        self.limit.map_or(0.0, |limit| self.spread as f64 / limit.max(1) as f64)
    }
}

impl Plan {
    /// The general window and each subset's, for an instant at which the channels in `sending`
    /// have output and each trigger takes `trigger`.
    pub fn predict(&self, sending: &[usize], trigger: Nanos) -> Vec<Prediction> {
        let windows = self.windows().into_iter().map(|window| {
            let outputs = window.channels.iter().filter(|it| sending.contains(it)).count();
            Prediction::new(window.subset, outputs, trigger, window.limit)
        });
        windows.collect()
    }
}

/// Both constraints, evaluated on a profile of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// Compute time over available time at each advance (inequality 2).
    pub load: Load,
    /// For each window of the profile, the case in which all its channels send at once. A trigger
    /// costs the mean of their medians, less the last, which delays no other. A channel that sent
    /// nothing counts as the slowest.
    pub windows: Vec<Prediction>,
    /// Whether the system has a channel.
    pub has_devices: bool,
}

/// The constraint that is nearest to its limit, or furthest past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tightest {
    /// Computing each instant in the time until the next.
    Compute,
    /// The window with this index.
    Window(usize),
}

impl Analysis {
    /// Evaluates the model on what a paced run measured.
    pub fn new(load: Load, profile: &ChannelsReport) -> Self {
        let predict = |window: &WindowReport| {
            let channels = window.channels.iter().map(|&index| &profile.channels[index]);
            let slowest = channels.clone().map(|it| it.trigger.p50).fold(0.0, f64::max);
            let costs = channels.map(|it| if it.triggers > 0 { it.trigger.p50 } else { slowest });
            let count = window.channels.len().saturating_sub(1).max(1);
            let trigger = (costs.take(count).sum::<f64>() * 1e3 / count as f64).round() as Nanos;
            Prediction::new(window.subset.clone(), window.channels.len(), trigger, window.limit)
        };
        Self {
            load,
            windows: profile.windows.iter().map(predict).collect(),
            has_devices: !profile.channels.is_empty(),
        }
    }

    /// Whether the run keeps up as a whole and, if it has a device, at 99% of its advances or more.
    ///
    /// Unrelated instants can fall microseconds apart at any load. Only a device can tell that the
    /// second was held up, so without one single advances do not count.
    pub fn keeps_time(&self) -> bool {
        let is_steady = self.load.exceeded as f64 <= self.load.advances as f64 * STRAYS;
        self.load.mean() <= 1.0 && (is_steady || !self.has_devices)
    }

    /// How [`keeps_time`](Self::keeps_time) counts the advances that ran over, in words.
    pub fn rule(&self) -> &'static str {
        if self.has_devices { "1% is allowed" } else { "that counts only with a device" }
    }

    /// Whether both constraints hold.
    pub fn holds(&self) -> bool {
        self.keeps_time() && self.windows.iter().all(Prediction::holds)
    }

    /// Where to look first.
    pub fn tightest(&self) -> Tightest {
        let compute = if self.keeps_time() { self.load.mean() } else { self.load.mean().max(1.0) };
        let shares = self.windows.iter().map(Prediction::share).enumerate();
        let worst = shares.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, share)| *share > compute);
        worst.map_or(Tightest::Compute, |(index, _)| Tightest::Window(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_advances_count_against_the_load_only_with_a_device() {
        let judged = |computed, gaps: [Nanos; 2]| {
            let mut load = Load::default();
            gaps.into_iter().for_each(|gap| load.record(0, computed, gap));
            let analysis = || Analysis::new(load, &Default::default());
            [false, true].map(|has_devices| Analysis { has_devices, ..analysis() }.keeps_time())
        };
        assert_eq!(judged(30, [5_000, 5_000]), [true, true]);
        assert_eq!(judged(30, [4, 9_996]), [true, false]);
        assert_eq!(judged(5_001, [5_000, 5_000]), [false, false]);
    }
}
