//! The releases of one task whose jobs have not begun, in bounded memory.

use std::collections::VecDeque;
use tactus_abi::{Nanos, Period};

/// How many releases that are not periodic can wait. Those past it are skipped.
const MAX_LISTED: usize = 4096;

/// Periodic releases are only counted, as their times follow from their numbers.
pub(super) struct Backlog {
    period: Option<Period>,
    offset: Nanos,
    /// The numbers of the periodic releases that wait. The next to come is `counted.end`.
    counted: std::ops::Range<u64>,
    listed: VecDeque<Nanos>,
}

impl Backlog {
    pub fn new(period: Option<Period>, offset: Nanos) -> Self {
        Self { period, offset, counted: 0..0, listed: VecDeque::new() }
    }

    fn time(&self, number: u64) -> Nanos {
        self.period.map_or(Nanos::MAX, |period| self.offset.saturating_add(period.times(number)))
    }

    /// Passes a periodic release, and returns the time of the next. A task keeps all or none.
    pub fn tick(&mut self, keep: bool) -> Nanos {
        self.counted.end += 1;
        self.counted.start += u64::from(!keep);
        self.time(self.counted.end)
    }

    /// Adds a release by its time, if there is room.
    pub fn push(&mut self, time: Nanos) -> bool {
        let has_room = self.listed.len() < MAX_LISTED;
        if has_room {
            self.listed.push_back(time);
        }
        has_room
    }

    pub fn is_empty(&self) -> bool {
        self.counted.is_empty() && self.listed.is_empty()
    }

    pub fn oldest(&self) -> Option<Nanos> {
        let counted = self.counted.clone().next().map(|number| self.time(number));
        counted.into_iter().chain(self.listed.front().copied()).min()
    }

    /// Takes out the oldest release.
    pub fn pop(&mut self) -> Option<Nanos> {
        let oldest = self.oldest()?;
        if self.listed.front() == Some(&oldest) {
            self.listed.pop_front();
        } else {
            self.counted.start += 1;
        }
        Some(oldest)
    }

    /// How many of the releases came at or before `time`.
    pub fn count_until(&self, time: Nanos) -> u64 {
        let (mut low, mut high) = (self.counted.start, self.counted.end);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.time(middle) <= time { low = middle + 1 } else { high = middle }
        }
        low - self.counted.start + self.listed.partition_point(|&release| release <= time) as u64
    }
}
