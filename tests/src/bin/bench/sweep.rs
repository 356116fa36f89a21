//! How a sweep scales with cores.

pub fn run() {}
