//! The columns' values, and what has happened to them since they were last written.

use crate::{Column, ColumnKind};
use tactus_abi::{Value, ValueRef};

/// A list of changes. It keeps its memory when it is cleared.
#[derive(Clone, Default)]
pub(super) struct Changes {
    list: Vec<(usize, Stored)>,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Stored {
    Word(u64),
    Bytes(usize, usize),
}

impl Changes {
    #[inline]
    pub fn push(&mut self, column: usize, value: ValueRef<'_>) {
        let stored = match value {
            ValueRef::Word(word) => Stored::Word(word),
            ValueRef::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                Stored::Bytes(self.bytes.len() - bytes.len(), self.bytes.len())
            }
        };
        self.list.push((column, stored));
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<(usize, ValueRef<'_>)> {
        self.list.get(index).map(|&(column, stored)| match stored {
            Stored::Word(word) => (column, ValueRef::Word(word)),
            Stored::Bytes(start, end) => (column, ValueRef::Bytes(&self.bytes[start..end])),
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, ValueRef<'_>)> {
        (0..).map_while(|index| self.get(index))
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.bytes.clear();
    }
}

/// One output's view of the columns.
#[derive(Clone)]
pub(super) struct Table {
    pub slots: Vec<ColumnState>,
    /// The columns that were touched since the last commit, in ascending order.
    touched: Vec<usize>,
    /// Nothing has been committed, so every signal counts as changed.
    pub is_fresh: bool,
    /// Roughly how much memory the waiting occurrences take.
    pub backlog: usize,
}

#[derive(Clone)]
pub(super) struct ColumnState {
    pub column: Column,
    /// A signal's latest value.
    pub value: Value,
    committed: Value,
    /// A FIFO's values or an event's notifications.
    pub occurrences: Changes,
    is_touched: bool,
}

impl Table {
    pub fn new(columns: Vec<(Column, Value)>) -> Self {
        let slot = |(column, value): (Column, Value)| ColumnState {
            column,
            committed: value.clone(),
            value,
            occurrences: Changes::default(),
            is_touched: true,
        };
        let touched = (0..columns.len()).collect();
        Self { slots: columns.into_iter().map(slot).collect(), touched, is_fresh: true, backlog: 0 }
    }

    pub fn apply(&mut self, changes: &Changes) {
        for (column, value) in changes.iter() {
            // The columns after the last are a tap's.
            let Some(slot) = self.slots.get_mut(column) else { continue };
            if slot.column.kind == ColumnKind::Signal {
                slot.value.assign(value);
            } else {
                slot.occurrences.push(column, value);
                self.backlog += size_of::<(usize, Stored)>() + value.bytes().len();
            }
            if !std::mem::replace(&mut slot.is_touched, true) {
                self.touched.push(column);
            }
        }
        self.touched.sort_unstable();
    }

    /// Each signal that differs from the last commit, and each occurrence, in column order.
    #[inline]
    pub fn for_each_change(&self, mut visit: impl FnMut(usize, &Column, ValueRef<'_>)) {
        for &index in &self.touched {
            let slot = &self.slots[index];
            if slot.column.kind != ColumnKind::Signal {
                slot.occurrences.iter().for_each(|(_, value)| visit(index, &slot.column, value));
            } else if self.is_fresh || slot.value != slot.committed {
                visit(index, &slot.column, slot.value.as_ref());
            }
        }
    }

    /// How many rows it takes to show what has happened: 0 if nothing has.
    pub fn depth(&self) -> usize {
        let depth =
            |slot: &ColumnState| slot.occurrences.len().max((slot.value != slot.committed).into());
        let depths = self.touched.iter().map(|&index| depth(&self.slots[index]));
        depths.fold(self.is_fresh.into(), usize::max)
    }

    pub fn commit(&mut self) {
        for index in self.touched.drain(..) {
            let slot = &mut self.slots[index];
            slot.committed.assign(slot.value.as_ref());
            slot.occurrences.clear();
            slot.is_touched = false;
        }
        (self.is_fresh, self.backlog) = (false, 0);
    }
}
