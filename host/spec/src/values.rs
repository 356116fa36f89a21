//! Readers of the values that keys take.

use std::fmt::Display;
use tactus_abi::{Data, Level, Problem, problem};
use tactus_error::suggest;
use tactus_kernel::Overrun;

/// Reads any type that a port can carry.
pub fn value<T: Data>(text: &str) -> Result<T, Problem> {
    T::TYPE.read(text, "").map(|value| T::from_value(value.as_ref()))
}

/// The same, for a number or a time that cannot be 0.
pub fn positive<T: Data + Default + PartialEq>(text: &str) -> Result<T, Problem> {
    let number = Some(value(text)?).filter(|number| *number != T::default());
    number.ok_or_else(|| Problem::new("it cannot be 0", "give more, or leave the line out"))
}

/// Reads the name of a log level.
pub fn level(text: &str) -> Result<Level, Problem> {
    let name = text.trim().to_lowercase().replace("warning", "warn");
    let known = ["error", "warn", "info", "debug"].iter().position(|known| *known == name);
    let unknown = || problem!("`{text}` is not a log level", "give error, warning, info or debug");
    known.map(|index| Level::ALL[index]).ok_or_else(unknown)
}

/// Reads `queue`, `skip` or `abort`.
pub fn overrun(text: &str) -> Result<Overrun, Problem> {
    choose(text, Overrun::ALL)
}

/// The choice with this name, in any letter case and with any separator.
pub fn choose<T: Copy + Display>(text: &str, choices: &[T]) -> Result<T, Problem> {
    let name = text.trim().to_lowercase().replace(['_', ' '], "-");
    choices.iter().copied().find(|choice| choice.to_string() == name).ok_or_else(|| {
        let help = suggest(&name, "choices", choices.iter().map(T::to_string));
        problem!("`{text}` is not a choice here", "{help}")
    })
}
