//! The kernel, driven by native evaluators.

mod replies;
mod tasks;
