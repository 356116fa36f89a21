//! Lateness with and without a browser on the live page.

pub fn run() {}
