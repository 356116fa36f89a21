//! What a live page asks for.

use std::ops::RangeInclusive;
use tactus_abi::Nanos;

const MAX_LENGTH: usize = 2048;
const MAX_TRACKS: usize = 256;
const MAX_WIDTH: u64 = 4096;

/// The part of `view?QUERY` after the question mark. Every key may be left out.
#[derive(Debug, Default)]
pub(crate) struct Query {
    /// `from` and `to`: the range of time, by default the whole run.
    from: u64,
    to: Option<u64>,
    /// `span`: in place of those, this much time up to the present.
    span: Option<u64>,
    /// `width`: into how many stretches, at most, the range is cut.
    width: Option<u64>,
    /// `tracks`: their numbers, with `.` between them.
    pub tracks: Vec<usize>,
    /// `all=1`: in place of all those, everything that is kept.
    pub wants_all: bool,
    /// `described=1`: the page has the description of the system.
    pub is_described: bool,
    /// `logged`: how many lines the log had when the page last got it.
    pub logged: Option<u64>,
}

impl Query {
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LENGTH {
            return Err(format!("a query has at most {MAX_LENGTH} bytes"));
        }
        let mut query = Self::default();
        for pair in text.split('&').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let number = |text: &str| {
                text.parse::<u64>().map_err(|_| format!("`{key}` takes whole numbers from 0"))
            };
            match key {
                "from" => query.from = number(value)?,
                "to" => query.to = Some(number(value)?),
                "span" => query.span = Some(number(value)?),
                "width" => query.width = Some(number(value)?),
                "all" => query.wants_all = number(value)? > 0,
                "described" => query.is_described = number(value)? > 0,
                "logged" => query.logged = Some(number(value)?),
                "tracks" => {
                    let tracks = value.split_terminator('.').map(|it| Ok(number(it)? as usize));
                    query.tracks = tracks.collect::<Result<_, String>>()?;
                }
                _ => {
                    let keys = "from, to, span, width, tracks, all, described and logged";
                    return Err(format!("a query's keys are {keys}"));
                }
            }
        }
        query.tracks.sort_unstable();
        query.tracks.dedup();
        if query.tracks.len() > MAX_TRACKS {
            Err(format!("ask for at most {MAX_TRACKS} tracks"))
        } else if query.width.is_some_and(|width| !(1..=MAX_WIDTH).contains(&width)) {
            Err(format!("`width` is from 1 to {MAX_WIDTH}"))
        } else if query.to.is_some_and(|to| to < query.from) {
            Err("`to` is before `from`".into())
        } else {
            Ok(query)
        }
    }

    /// The range of time, and the logarithm of the length of its stretches.
    pub fn window(&self, now: Nanos) -> (RangeInclusive<Nanos>, Option<u32>) {
        if self.wants_all {
            return (0..=now, None);
        }
        let (from, to) = match self.span {
            Some(span) => (now.saturating_sub(span), now.max(span)),
            None => (self.from, self.to.unwrap_or(now).max(self.from)),
        };
        let length = (to - from) / self.width.unwrap_or(1000);
        (from..=to, length.checked_ilog2().map(|shift| shift + 1).or(Some(0)))
    }
}
