//! The kernel, driven by native evaluators.

mod continuous;
mod replies;
mod tasks;
