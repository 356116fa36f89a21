//! What a model says to the run: log lines, failure, and the end.

#[cfg(not(target_arch = "wasm32"))]
use crate::bench::host;
#[cfg(target_arch = "wasm32")]
use crate::wasm::host;

use crate::state;
use std::fmt::Arguments;
use tactus_abi::Level;
use tactus_abi::packed::Effect;

/// Ends the run, without an error, after this delta cycle.
pub fn stop() {
    state::emit(Effect::STOP, 0, 0);
}

/// The body of the logging macros.
pub fn log(level: Level, text: Arguments<'_>) {
    host::log(level, text.to_string());
}

/// The body of [`fail!`](crate::fail).
#[cold]
pub fn fail(text: Arguments<'_>) -> ! {
    host::fail(text.to_string())
}

/// Ends the run with an error. It takes the arguments of `format!`.
#[macro_export]
macro_rules! fail {
    ($($text:tt)+) => { $crate::__private::fail(::core::format_args!($($text)+)) };
}

/// Logs that something went wrong. The run goes on.
#[macro_export]
macro_rules! error {
    ($($text:tt)+) => {
        $crate::__private::log($crate::Level::Error, ::core::format_args!($($text)+))
    };
}

/// Logs that something may be wrong.
#[macro_export]
macro_rules! warn {
    ($($text:tt)+) => {
        $crate::__private::log($crate::Level::Warning, ::core::format_args!($($text)+))
    };
}

/// Logs news.
#[macro_export]
macro_rules! info {
    ($($text:tt)+) => {
        $crate::__private::log($crate::Level::Info, ::core::format_args!($($text)+))
    };
}

/// Logs a detail, which the host shows with `--log-level debug`.
#[macro_export]
macro_rules! debug {
    ($($text:tt)+) => {
        $crate::__private::log($crate::Level::Debug, ::core::format_args!($($text)+))
    };
}
