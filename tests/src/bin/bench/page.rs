//! What a report costs.

pub fn run() {}
