//! Shows a run as a web page: a report in one file, or a live page that asks for what it shows.
//!
//! The trace writers' threads own the samples, and now and then leave a cheap copy in the
//! [`Capture`]. So no reader of a page can make a writer wait, nor through it the kernel.

#![forbid(unsafe_code)]

mod capture;
mod deadlines;
mod log;
mod page;
mod query;
mod sample;
mod schedule;
mod signals;
mod store;
#[cfg(test)]
mod tests;
mod track;

pub use capture::Capture;
pub use page::live_page;
pub use schedule::MAX_TASKS;
pub use signals::MAX_SIGNALS;
