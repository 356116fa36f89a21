//! Tactus as its users meet it: the `host` program and the Rust API, with real plugins.

mod api;
mod bacnet;
mod bad_input;
mod board;
mod case_studies;
mod channels;
mod continuous;
mod devices;
mod expectations;
mod fmi_export;
mod fmi_import;
mod install;
mod limits;
mod replay;
mod report;
mod run;
mod sealing;
mod speed_limiter;
mod sweep;
mod system_file;
mod systemc;
mod tasks;
mod tutorial;
mod ui;
mod wasi;
