//! The first and the last lines of a run's log.

use serde_json::{Value, json};
use std::collections::VecDeque;
use std::sync::Arc;

/// How many lines are kept at either end, and how many bytes of each.
const LINES: usize = 500;
const BYTES: usize = 500;

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    lines: VecDeque<Arc<str>>,
    /// How many lines the run has made.
    pub count: u64,
}

impl Log {
    pub fn push(&mut self, text: &str) {
        if self.lines.len() == 2 * LINES {
            self.lines.remove(LINES);
        }
        self.lines.push_back(clipped(text, BYTES).into());
        self.count += 1;
    }

    pub fn json(&self) -> Value {
        let mut first: Vec<&str> = self.lines.iter().map(|line| &**line).collect();
        let last = first.split_off(first.len().min(LINES));
        json!({ "count": self.count, "first": first, "last": last })
    }
}

/// `text`, or its first `bytes` and an ellipsis.
pub(crate) fn clipped(text: &str, bytes: usize) -> String {
    let kept = &text[..text.floor_char_boundary(bytes)];
    format!("{kept}{}", if kept.len() < text.len() { "…" } else { "" })
}
