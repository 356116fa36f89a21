//! The samples of one signal: all of them while they fit, and then an envelope.
//!
//! Time is cut into stretches whose length is a power of two. Each keeps its first, last, least and
//! greatest sample, and its first NaN and infinity of either sign. So whatever is kept is a true
//! sample at its true time, and thinning twice is the same as thinning once to the longer stretch.

use crate::sample::{Sample, Series};
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;
use tactus_abi::{Nanos, Type};

/// How many samples are shared as one between the copies of a track.
const CHUNK: usize = 64;

/// With this shift all time is one stretch.
const WIDEST: u32 = Nanos::BITS;

/// A list of samples whose copies share most of their memory.
#[derive(Clone, Debug, Default)]
struct Chunks {
    full: VecDeque<Arc<[Sample]>>,
    tail: Vec<Sample>,
    cost: usize,
}

impl Chunks {
    #[inline]
    fn push(&mut self, sample: Sample) {
        self.cost += sample.cost();
        self.tail.push(sample);
        if self.tail.len() == CHUNK {
            self.full.push_back(self.tail.drain(..).collect());
        }
    }

    /// Takes out the oldest chunk, if all cost more than `budget`.
    #[inline]
    fn overflow(&mut self, budget: usize) -> Option<Arc<[Sample]>> {
        let oldest = self.full.pop_front_if(|_| self.cost > budget)?;
        self.cost -= oldest.iter().map(Sample::cost).sum::<usize>();
        Some(oldest)
    }

    fn iter(&self) -> impl Iterator<Item = &Sample> {
        self.full.iter().flat_map(|chunk| chunk.iter()).chain(&self.tail)
    }

    /// The samples from `time` on, after a chunk or more of those before it.
    fn around(&self, time: Nanos) -> impl Iterator<Item = &Sample> {
        let first = self.full.partition_point(|chunk| chunk[0].time < time).saturating_sub(2);
        self.full.range(first..).flat_map(|chunk| chunk.iter()).chain(&self.tail)
    }
}

/// The samples that the latest stretch keeps so far.
#[derive(Clone, Debug, Default)]
struct Stretch {
    /// In their order. The last one may be there only because it is the last.
    kept: Vec<Sample>,
    /// The least and the greatest finite sample: its level and serial number.
    extremes: Option<[(f64, u64); 2]>,
    /// The serial numbers of the first NaN, infinity and negative infinity.
    odd: [Option<u64>; 3],
    has_lost: bool,
    is_last_needed: bool,
}

impl Stretch {
    #[inline]
    fn push(&mut self, sample: Sample) {
        let (level, serial) = (sample.level, sample.serial);
        let mut is_needed = self.kept.is_empty();
        if !level.is_finite() {
            let odd = &mut self.odd[if level.is_nan() { 0 } else { 1 + usize::from(level < 0.0) }];
            is_needed |= *odd.get_or_insert(serial) == serial;
        } else {
            let [least, greatest] = self.extremes.get_or_insert([(level, serial); 2]);
            if level < least.0 {
                *least = (level, serial);
            } else if level > greatest.0 {
                *greatest = (level, serial);
            }
            is_needed |= least.1 == serial || greatest.1 == serial;
        }
        let before = self.kept.len();
        if is_needed && before > 1 {
            let (first, odd) = (self.kept[0].serial, self.odd);
            let extremes = self.extremes.map(|both| both.map(|(_, serial)| serial));
            self.kept.retain(|Sample { serial, .. }| {
                *serial == first
                    || odd.contains(&Some(*serial))
                    || extremes.is_some_and(|both| both.contains(serial))
            });
        } else if !self.is_last_needed {
            self.kept.pop();
        }
        self.has_lost |= self.kept.len() < before;
        self.is_last_needed = is_needed;
        self.kept.push(sample);
    }

    fn samples(&self) -> impl Iterator<Item = Sample> {
        self.kept.iter().enumerate().map(|(index, sample)| Sample {
            is_merged: sample.is_merged || self.has_lost && index > 0,
            ..sample.clone()
        })
    }
}

/// Samples, thinned as they come.
#[derive(Clone, Debug, Default)]
struct Envelope {
    /// A stretch is `1 << shift` ns long. Without one, every sample is kept.
    shift: Option<u32>,
    closed: Chunks,
    open: Stretch,
}

impl Envelope {
    fn of(samples: impl Iterator<Item = Sample>, shift: Option<u32>) -> Self {
        let mut envelope = Self { shift, ..Self::default() };
        samples.for_each(|sample| envelope.push(sample));
        envelope
    }

    #[inline]
    fn push(&mut self, sample: Sample) {
        let Some(shift) = self.shift else { return self.closed.push(sample) };
        let is_apart = |first: &Sample| (first.time ^ sample.time).unbounded_shr(shift) != 0;
        if self.open.kept.first().is_some_and(is_apart) {
            self.open.samples().for_each(|sample| self.closed.push(sample));
            let mut kept = std::mem::take(&mut self.open.kept);
            kept.clear();
            self.open = Stretch { kept, ..Stretch::default() };
        }
        self.open.push(sample);
    }

    fn samples(&self) -> impl Iterator<Item = Sample> {
        self.around(0)
    }

    fn around(&self, time: Nanos) -> impl Iterator<Item = Sample> {
        self.closed.around(time).cloned().chain(self.open.samples())
    }
}

/// One signal over the whole run.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub ty: Type,
    count: u64,
    latest: Nanos,
    older: Envelope,
    /// The latest samples, which are not thinned yet, and how much they may cost.
    recent: Chunks,
    recent_budget: usize,
}

impl Track {
    pub fn new(ty: Type, recent_budget: usize) -> Self {
        let (older, recent) = Default::default();
        Self { ty, count: 0, latest: 0, older, recent, recent_budget }
    }

    /// Adds a sample. One from before the latest counts as made at that time.
    #[inline]
    pub fn push(&mut self, mut sample: Sample) {
        self.latest = self.latest.max(sample.time);
        (sample.time, sample.serial) = (self.latest, self.count);
        self.count += 1;
        if self.recent_budget == 0 {
            return self.older.push(sample);
        }
        self.recent.push(sample);
        while let Some(oldest) = self.recent.overflow(self.recent_budget) {
            oldest.iter().for_each(|sample| self.older.push(sample.clone()));
        }
    }

    /// What the older samples cost, less the few of the latest stretch.
    #[inline]
    pub fn cost(&self) -> usize {
        self.older.closed.cost
    }

    pub fn latest(&self) -> Nanos {
        self.latest
    }

    /// Lengthens the stretches until the cost falls by a tenth or more.
    pub fn thin(&mut self) {
        let goal = self.cost() * 9 / 10;
        // Counting the stretches skips the lengths that cannot be enough, and costs little.
        let mut splits = [0; WIDEST as usize + 1];
        for (before, after) in self.older.closed.iter().zip(self.older.closed.iter().skip(1)) {
            splits[(WIDEST - (before.time ^ after.time).leading_zeros()) as usize] += 1;
        }
        let samples: usize = splits.iter().sum();
        let stretches = |shift: u32| splits[shift as usize + 1..].iter().sum::<usize>();
        for shift in self.older.shift.map_or(0, |shift| shift + 1)..=WIDEST {
            if stretches(shift) <= samples * 9 / 20 {
                self.older = Envelope::of(self.older.samples(), Some(shift));
                if self.cost() <= goal {
                    return;
                }
            }
        }
    }

    /// All that is kept of the whole run.
    pub fn whole(&self) -> Series {
        self.series(self.around(0).collect())
    }

    /// The samples in `range` and one on either side, thinned to stretches of `1 << shift` ns.
    pub fn window(&self, range: &RangeInclusive<Nanos>, shift: Option<u32>) -> Series {
        let mut window = Envelope { shift, ..Envelope::default() };
        let mut before = Vec::new();
        for sample in self.around(*range.start()) {
            if sample.time < *range.start() {
                if !sample.is_merged {
                    before.clear();
                }
                before.push(sample);
                continue;
            }
            before.drain(..).for_each(|sample| window.push(sample));
            let is_last = sample.time > *range.end() && !sample.is_merged;
            window.push(sample);
            if is_last {
                break;
            }
        }
        self.series(window.samples().chain(before).collect())
    }

    fn around(&self, time: Nanos) -> impl Iterator<Item = Sample> {
        self.older.around(time).chain(self.recent.around(time).cloned())
    }

    fn series(&self, samples: Vec<Sample>) -> Series {
        let resolution = self.older.shift.map_or(0, |shift| 1 << shift.min(WIDEST - 1));
        Series { ty: self.ty, count: self.count, resolution, samples }
    }
}
