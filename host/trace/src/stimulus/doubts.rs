//! Finds the cells of a stimulus that are used, but probably not as their author meant.

use crate::{Column, ColumnKind};
use std::collections::BTreeMap;
use std::path::Path;
use tactus_abi::{Bounds, Nanos, Printable, Value};

pub(super) struct Doubts<'a> {
    inputs: &'a [Column],
    /// One for each input, or none at all.
    ranges: &'a [Option<&'a Bounds>],
    /// When each event was last notified.
    notified: BTreeMap<usize, Nanos>,
    /// By input: the first line in doubt, what is wrong with it, and how many lines are.
    found: BTreeMap<usize, (usize, String, u64)>,
}

impl<'a> Doubts<'a> {
    pub fn new(inputs: &'a [Column], ranges: &'a [Option<&'a Bounds>]) -> Self {
        Self { inputs, ranges, notified: BTreeMap::new(), found: BTreeMap::new() }
    }

    #[inline]
    pub fn look_at(&mut self, time: Nanos, line: usize, cells: &[(usize, Value)]) {
        for (input, value) in cells {
            let Column { name, ty, kind, .. } = &self.inputs[*input];
            let doubt = match self.ranges.get(*input) {
                Some(Some(range)) => range.check(name, *ty, value.as_ref()).err().map(|problem| {
                    format!(
                        "{}, which takes {}, and is used as it is",
                        problem.cause,
                        range.words(*ty)
                    )
                }),
                _ if *kind == ColumnKind::Event
                    && self.notified.insert(*input, time) == Some(time) =>
                {
                    Some(format!(
                        "`{name}` is notified again at the same time, and an event happens once in an instant; \
                     give the rows different times, or use a FIFO"
                    ))
                }
                _ => None,
            };
            if let Some(doubt) = doubt {
                self.found.entry(*input).or_insert((line, doubt, 0)).2 += 1;
            }
        }
    }

    /// A warning for each input, which names its first row in doubt.
    pub fn warnings(self, path: &Path) -> Vec<String> {
        let warning = |(line, doubt, count): (usize, String, u64)| {
            let more = if count > 1 {
                format!(" (the first of {count} such rows)")
            } else {
                String::new()
            };
            Printable(&format!("{}:{line}: {doubt}{more}", path.display())).to_string()
        };
        self.found.into_values().map(warning).collect()
    }
}
