//! The kernel, driven by native evaluators.

mod tasks;
