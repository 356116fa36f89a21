//! The terms of a sealed model.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

/// What a publisher states about the use of a model.
// A host must refuse a term that it does not know, since it cannot keep to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Terms {
    /// The last day on which the model opens.
    pub expires: Option<Date>,
    /// Who may use it. This is shown, not checked.
    pub licensee: Option<String>,
}

impl Terms {
    /// Whether the last day is before `today`.
    pub fn have_expired(&self, today: Date) -> bool {
        self.expires.is_some_and(|last| last < today)
    }
}

/// A day in UTC, written like `2031-12-31`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Date {
    year: u32,
    month: u32,
    day: u32,
}

impl Date {
    /// The present day, by this machine's clock.
    pub fn today() -> Self {
        SystemTime::now().into()
    }

    fn days_in_month(self) -> u32 {
        let every = |years| self.year.is_multiple_of(years);
        match self.month {
            2 => 28 + u32::from(every(4) && !every(100) || every(400)),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }
}

impl From<SystemTime> for Date {
    fn from(time: SystemTime) -> Self {
        let seconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        let day = (seconds / 86_400).min(3_000_000) as u32 + 1;
        let mut date = Self { year: 1970, month: 1, day };
        while date.day > date.days_in_month() {
            date.day -= date.days_in_month();
            (date.year, date.month) = (date.year + date.month / 12, date.month % 12 + 1);
        }
        date
    }
}

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Vec<_> = text.trim().split(['-', '/', '.']).map(str::parse).collect();
        let [Ok(year @ 1000..=9999), Ok(month), Ok(day)] = numbers[..] else {
            return Err(format!("`{text}` is not a date; write the year first, like 2031-12-31"));
        };
        let date = Self { year, month, day };
        if (1..=12).contains(&month) && (1..=date.days_in_month()).contains(&day) {
            return Ok(date);
        }
        Err(format!("there is no day `{text}`; write it as year-month-day, like 2031-12-31"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:02}-{:02}", self.year, self.month, self.day)
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Date> for String {
    fn from(date: Date) -> Self {
        date.to_string()
    }
}
