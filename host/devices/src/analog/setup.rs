//! Writes a channel's `setup` to its files, in an order that a PWM output takes, and reads it back.

use super::folder::Folder;
use serde::Deserialize;
use std::fmt;
use tactus_error::{Error, Result};

/// What `setup` gives a file.
#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a number or a word")]
pub(super) enum Setting {
    Whole(i64),
    Real(f64),
    Word(String),
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Word(word) => word.trim().fmt(f),
        }
    }
}

impl Setting {
    /// Whether a file that holds `text` has this setting. A driver may print a number with other
    /// digits, or list its choices with the chosen one in brackets.
    fn is_in(&self, text: &str) -> bool {
        let (own, text) = (self.to_string().to_lowercase(), text.to_lowercase());
        match (own.parse::<f64>(), text.parse::<f64>()) {
            (Ok(own), Ok(read)) => (own - read).abs() <= own.abs() * 1e-6,
            _ => text == own || text.contains(&format!("[{own}]")),
        }
    }
}

/// `outputs` are the files that the run will write.
pub(super) fn apply(folder: &Folder, setup: &[(String, Setting)], outputs: &[&str]) -> Result<()> {
    let is_pwm = |prefix: &str| folder.open(&format!("{prefix}duty_cycle"), false).is_ok();
    let pwm_part = |file: &str| {
        let mut parts = ["period", "polarity", "duty_cycle", "enable"].into_iter().enumerate();
        parts.find_map(|(rank, name)| {
            Some((rank, file.strip_suffix(name).filter(|it| is_pwm(it))?.to_owned()))
        })
    };
    for prefix in setup.iter().filter_map(|(file, _)| Some(pwm_part(file)?.1)) {
        quieten(folder, &prefix, setup, outputs)?;
    }
    let mut ordered = Vec::from_iter(setup);
    ordered.sort_by_key(|(file, _)| pwm_part(file).map(|(rank, _)| rank));
    ordered.into_iter().try_for_each(|(file, setting)| write(folder, file, setting))
}

/// A PWM output keeps its duty from the last run. It would start with that, and refuses a shorter period.
/// It also takes another polarity only while it is off.
fn quieten(
    folder: &Folder,
    prefix: &str,
    setup: &[(String, Setting)],
    outputs: &[&str],
) -> Result<()> {
    let [period, polarity, duty, enable] =
        ["period", "polarity", "duty_cycle", "enable"].map(|name| format!("{prefix}{name}"));
    let given =
        |file: &str| setup.iter().find(|(name, _)| name == file).map(|(_, setting)| setting);
    let number = |file: &str| folder.read(file).ok().flatten().unwrap_or(0.0);
    let turns_round = given(&polarity)
        .is_some_and(|it| folder.text(&polarity).is_ok_and(|text| !it.is_in(&text)));
    if turns_round && given(&enable).is_some() && number(&enable) != 0.0 {
        write(folder, &enable, &Setting::Whole(0))?;
    }
    let is_too_long =
        matches!(given(&period), Some(&Setting::Whole(period)) if number(&duty) > period as f64);
    if number(&duty) != 0.0 && (is_too_long || outputs.contains(&&*duty) || given(&duty).is_some())
    {
        write(folder, &duty, &Setting::Whole(0))?;
    }
    Ok(())
}

fn write(folder: &Folder, file: &str, setting: &Setting) -> Result<()> {
    let path = folder.path.join(file);
    folder.write(file, setting).map_err(|cause| {
        Error::file(&format!("write {setting} to"), &path, &cause)
            .help("check the values in `setup`, and their order")
    })?;
    // A file that only takes commands cannot be read.
    match folder.text(file) {
        Ok(text) if !text.is_empty() && !setting.is_in(&text) => Err(Error::input(format!(
            "`{}` did not take {setting}: it holds {text}",
            path.display()
        ))
        .help(format!(
            "give a value that the device has; `{file}_available` lists them, where that exists"
        ))),
        _ => Ok(()),
    }
}
