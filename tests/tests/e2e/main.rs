//! Tactus as its users meet it: the `host` program and the Rust API, with real plugins.

mod api;
mod bacnet;
mod bad_input;
mod channels;
mod devices;
mod replay;
mod continuous;
mod run;
mod sealing;
mod system_file;
mod systemc;
mod tasks;
mod tutorial;
