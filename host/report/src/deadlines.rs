//! Finds when the unfinished jobs of a task miss their deadlines.
//!
//! The kernel tells of a miss when the job ends. In an overloaded task that is long after the
//! deadline, or never, so a picture that waited for it would show the task recovering.

use std::collections::VecDeque;
use tactus_abi::Nanos;

/// How many coming deadlines are kept one by one. More than the kernel's limit on releases that are
/// not periodic, so that any further ones are evenly spaced.
const MAX_LISTED: usize = 8192;

/// A task's jobs that are released and have not ended, from the oldest on.
#[derive(Debug)]
pub(crate) struct Unfinished {
    /// The time from a release to its deadline.
    deadline: Option<Nanos>,
    pub count: u64,
    /// How many of them are past their deadlines.
    overdue: u64,
    coming: VecDeque<Spaced>,
}

/// Deadlines at equal distances, of which the first `taken` are gone.
#[derive(Debug)]
struct Spaced {
    first: Nanos,
    last: Nanos,
    count: u64,
    taken: u64,
}

impl Unfinished {
    pub fn new(deadline: Option<Nanos>) -> Self {
        Self { deadline, count: 0, overdue: 0, coming: VecDeque::new() }
    }

    pub fn release(&mut self, time: Nanos) {
        self.count += 1;
        let Some(due) = self.deadline.map(|deadline| time.saturating_add(deadline)) else { return };
        let is_full = self.coming.len() == MAX_LISTED;
        match self.coming.back_mut() {
            Some(newest) if is_full => (newest.last, newest.count) = (due, newest.count + 1),
            _ => self.coming.push_back(Spaced { first: due, last: due, count: 1, taken: 0 }),
        }
    }

    /// The next deadline before `time` that has not been returned yet.
    pub fn missed_before(&mut self, time: Nanos) -> Option<Nanos> {
        let missed = self.take_before(time)?;
        self.overdue += 1;
        Some(missed)
    }

    /// Ends the oldest job. Returns whether its deadline was still to come.
    pub fn retire(&mut self) -> bool {
        self.count = self.count.saturating_sub(1);
        let was_overdue = self.overdue > 0;
        self.overdue -= u64::from(was_overdue);
        !was_overdue && self.take_before(Nanos::MAX).is_some()
    }

    fn take_before(&mut self, time: Nanos) -> Option<Nanos> {
        let Spaced { first, last, count, taken } = self.coming.front_mut()?;
        let along =
            u128::from(*last - *first) * u128::from(*taken) / u128::from((*count - 1).max(1));
        let due = Some(*first + along as Nanos).filter(|&due| due < time || time == Nanos::MAX)?;
        *taken += 1;
        if taken == count {
            self.coming.pop_front();
        }
        Some(due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_deadline_of_a_long_backlog_is_missed_at_its_own_time() {
        let (mut jobs, count) = (Unfinished::new(Some(1_000_000)), 3 * MAX_LISTED as u64);
        (0..count).for_each(|number| jobs.release(7 * number));
        assert!(jobs.retire());
        assert_eq!(jobs.missed_before(1_000_007), None);
        let missed = Vec::from_iter(std::iter::from_fn(|| jobs.missed_before(2_000_000)));
        assert_eq!(missed, Vec::from_iter((1..count).map(|number| 1_000_000 + 7 * number)));
        assert!(!jobs.retire());
    }
}
