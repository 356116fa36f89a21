//! A priority queue that is quick where each new entry is the next to leave, as a clock's edges are.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Gives its least entry first.
pub(crate) struct Queue<T> {
    /// Less than all that is in the heap.
    front: Option<T>,
    heap: BinaryHeap<Reverse<T>>,
}

impl<T: Copy + Ord> Queue<T> {
    pub fn new() -> Self {
        Self { front: None, heap: BinaryHeap::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.heap.len() + usize::from(self.front.is_some())
    }

    #[inline]
    pub fn peek(&self) -> Option<T> {
        self.front.or_else(|| Some(self.heap.peek()?.0))
    }

    #[inline]
    pub fn pop(&mut self) {
        if self.front.take().is_none() {
            self.heap.pop();
        }
    }

    #[inline]
    pub fn push(&mut self, entry: T) {
        let is_least = self.peek().is_none_or(|least| entry < least);
        if let Some(later) = if is_least { self.front.replace(entry) } else { Some(entry) } {
            self.heap.push(Reverse(later));
        }
    }

    pub fn retain(&mut self, mut keep: impl FnMut(T) -> bool) {
        self.front = self.front.filter(|&entry| keep(entry));
        self.heap.retain(|entry| keep(entry.0));
    }
}
