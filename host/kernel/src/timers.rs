//! The queue of future work.
//!
//! Timers that share a time share a bucket, and only buckets are sorted. So the usual case, many
//! processes on a few periods, costs a list operation per timer, and cancelling always does.

use crate::NONE;
use crate::queue::Queue;
use tactus_abi::Nanos;

const CACHE_BITS: u32 = 10;

/// Timers, each of which is set for at most one time. Equal times fire in the order of setting.
pub(crate) struct Timers<T> {
    timers: Vec<Timer<T>>,
    buckets: Vec<Bucket>,
    free: Vec<u32>,
    /// Time, serial number and bucket. A bucket that has emptied stays until it is at the top.
    heap: Queue<(Nanos, u64, u32)>,
    serial: u64,
    /// The newest bucket for each hash of a time. A miss merely gives that time a second bucket.
    cache: Box<[u32; 1 << CACHE_BITS]>,
}

struct Timer<T> {
    target: T,
    bucket: u32,
    previous: u32,
    next: u32,
}

#[derive(Clone, Copy)]
struct Bucket {
    time: Nanos,
    first: u32,
    last: u32,
}

/// Nothing is ever set for the end of time, so it marks a bucket as unused.
const UNUSED: Bucket = Bucket { time: Nanos::MAX, first: NONE, last: NONE };

impl<T: Copy> Timers<T> {
    pub fn new() -> Self {
        Self {
            timers: Vec::new(),
            buckets: vec![UNUSED],
            free: vec![0],
            heap: Queue::new(),
            serial: 0,
            cache: Box::new([0; 1 << CACHE_BITS]),
        }
    }

    /// A new timer that is not set. Timers are numbered from 0.
    pub fn add(&mut self, target: T) -> u32 {
        self.timers.push(Timer { target, bucket: NONE, previous: NONE, next: NONE });
        self.timers.len() as u32 - 1
    }

    /// Changes what a timer is for.
    pub fn retarget(&mut self, timer: u32, target: T) {
        self.timers[timer as usize].target = target;
    }

    /// The time that a timer is set for.
    #[inline]
    pub fn time(&self, timer: u32) -> Option<Nanos> {
        self.buckets.get(self.timers[timer as usize].bucket as usize).map(|bucket| bucket.time)
    }

    /// Sets a timer, or moves it. The end of time never comes.
    #[inline]
    pub fn set(&mut self, timer: u32, time: Nanos) {
        self.cancel(timer);
        if time == Nanos::MAX {
            return;
        }
        let hash = (time.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        let mut id = self.cache[hash];
        if self.buckets[id as usize].time != time {
            id = self.open_bucket(time);
            self.cache[hash] = id;
        }
        let bucket = &mut self.buckets[id as usize];
        let previous = std::mem::replace(&mut bucket.last, timer);
        match self.timers.get_mut(previous as usize) {
            Some(previous) => previous.next = timer,
            None => bucket.first = timer,
        }
        let timer = &mut self.timers[timer as usize];
        (timer.bucket, timer.previous, timer.next) = (id, previous, NONE);
    }

    #[inline]
    pub fn cancel(&mut self, timer: u32) {
        let timer = &mut self.timers[timer as usize];
        let Some(bucket) = self.buckets.get_mut(timer.bucket as usize) else { return };
        let (previous, next) = (timer.previous, timer.next);
        timer.bucket = NONE;
        match self.timers.get_mut(previous as usize) {
            Some(previous) => previous.next = next,
            None => bucket.first = next,
        }
        match self.timers.get_mut(next as usize) {
            Some(next) => next.previous = previous,
            None => bucket.last = previous,
        }
    }

    /// The earliest time that a timer is set for.
    #[inline]
    pub fn earliest(&mut self) -> Option<Nanos> {
        self.first().map(|(time, _)| time)
    }

    /// Unsets the first timer that is set for `now` or before, and gives its target.
    #[inline]
    pub fn pop(&mut self, now: Nanos) -> Option<T> {
        let (_, timer) = self.first().filter(|&(time, _)| time <= now)?;
        self.cancel(timer);
        let Timer { target, next, .. } = self.timers[timer as usize];
        if next == NONE {
            // Its bucket goes now, so that a timer which is set again at once can take the front.
            self.first();
        }
        Some(target)
    }

    #[inline]
    fn first(&mut self) -> Option<(Nanos, u32)> {
        loop {
            let (time, _, id) = self.heap.peek()?;
            let bucket = &mut self.buckets[id as usize];
            if bucket.first != NONE {
                return Some((time, bucket.first));
            }
            *bucket = UNUSED;
            self.free.push(id);
            self.heap.pop();
        }
    }

    #[inline]
    fn open_bucket(&mut self, time: Nanos) -> u32 {
        if self.heap.len() > 2 * self.timers.len() + 16 {
            self.drop_empty_buckets();
        }
        let id = self.free.pop().unwrap_or_else(|| {
            self.buckets.push(UNUSED);
            self.buckets.len() as u32 - 1
        });
        self.buckets[id as usize].time = time;
        self.serial += 1;
        self.heap.push((time, self.serial, id));
        id
    }

    /// Keeps memory bounded where distant time-outs are cancelled again and again.
    #[cold]
    fn drop_empty_buckets(&mut self) {
        self.heap.retain(|(_, _, id)| {
            let bucket = &mut self.buckets[id as usize];
            if bucket.first == NONE {
                *bucket = UNUSED;
                self.free.push(id);
            }
            bucket.first != NONE
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timers_fire_as_a_sorted_list_would_in_bounded_memory() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (count, spread) = (random.u32(1..40), 1 << random.u32(1..40));
            let mut timers = Timers::new();
            (0..count).for_each(|id| assert_eq!(timers.add(id), id));
            let (mut list, mut now) = (Vec::new(), 0);
            for _ in 0..3_000 {
                let timer = random.u32(..count);
                match random.u8(..8) {
                    0 => {
                        list.sort_by_key(|&(time, _)| time);
                        let first = (!list.is_empty()).then(|| list.remove(0));
                        assert_eq!(timers.earliest(), first.map(|(time, _)| time), "seed {seed}");
                        now = first.map_or(now, |(time, _)| time);
                        assert_eq!(timers.pop(now), first.map(|(_, id)| id), "seed {seed}");
                    }
                    1 => {
                        list.retain(|&(_, id)| id != timer);
                        timers.cancel(timer);
                    }
                    _ => {
                        list.retain(|&(_, id)| id != timer);
                        list.push((now + random.u64(1..=spread), timer));
                        timers.set(timer, list[list.len() - 1].0);
                    }
                }
            }
            assert!(timers.buckets.len() <= 2 * count as usize + 18, "seed {seed}");
        }
    }
}
