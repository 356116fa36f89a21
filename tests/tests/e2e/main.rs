//! Tactus as its users meet it: the `host` program and the Rust API, with real plugins.

mod api;
mod bacnet;
mod bad_input;
mod board;
mod case_studies;
mod channels;
mod continuous;
mod devices;
mod fmi_export;
mod fmi_import;
mod limits;
mod replay;
mod run;
mod sealing;
mod speed_limiter;
mod system_file;
mod systemc;
mod tasks;
mod tutorial;
mod wasi;
