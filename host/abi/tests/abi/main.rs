//! Tests of time, values and the packed encoding.

mod packed;
mod time;
mod values;
