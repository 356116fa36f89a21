//! The time that an expectation covers, and what it means if a run ends before that is over.

use crate::Judgement;
use crate::{Ending, Totals};
use tactus_abi::{Nanos, Problem, Readable, parse_time, problem};
use tactus_error::Result;
use tactus_spec::Expectation;

/// Later than any instant, with room to add 1.
pub(crate) const FOREVER: Nanos = Nanos::MAX - 1;

/// The times between which a run is meant to go.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub start: Nanos,
    /// The system's own stop time.
    pub stated: Option<Nanos>,
    /// The one that this run has.
    pub stop: Option<Nanos>,
}

impl Plan {
    /// Refuses a time that neither stop time reaches.
    pub fn reaches(&self, time: Nanos) -> Result<(), Problem> {
        match self.stated.max(self.stop).filter(|&stop| self.stated.is_some() && time > stop) {
            Some(stop) => {
                let (time, stop) = (Readable(time), Readable(stop));
                Err(problem!(
                    "{time} is after the stop time, {stop}",
                    "give an earlier time, or raise `stop_time`"
                ))
            }
            None if time < self.start => {
                let (time, start) = (Readable(time), Readable(self.start));
                Err(problem!(
                    "{time} is past, since the simulation has been stepped to {start}",
                    "give a later time"
                ))
            }
            None => Ok(()),
        }
    }
}

/// A range of time, with both its ends.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub from: Nanos,
    /// Without one, it goes on to the end of the run.
    pub to: Option<Nanos>,
}

impl Span {
    /// Reads `from`, `to` and `at`. It gives none for `at = "end"`.
    pub fn read(expectation: &Expectation, plan: &Plan) -> Result<Option<Self>> {
        let time = |key| {
            expectation.parse(key, |text| {
                let time = parse_time(text)?.min(FOREVER);
                plan.reaches(time).map(|()| time)
            })
        };
        let is_end =
            |key| expectation.get(key).is_some_and(|it| it.text.trim().eq_ignore_ascii_case("end"));
        if expectation.get("at").is_some() {
            if expectation.get("from").or(expectation.get("to")).is_some() {
                let error = expectation.error("at", "`at` does not go with `from` or `to`");
                return Err(error.help("give either one time or a range"));
            }
            let at = if is_end("at") { None } else { time("at")? };
            return Ok(at.map(|at| Self { from: at, to: Some(at) }));
        }
        let from = time("from")?.unwrap_or(plan.start);
        let to = if is_end("to") { None } else { time("to")? };
        if to.is_some_and(|to| to < from) {
            return Err(expectation.error("to", "`to` is before `from`").help("swap the two"));
        }
        Ok(Some(Self { from, to }))
    }

    /// The same for a kind that has no `at`.
    pub fn read_range(expectation: &Expectation, plan: &Plan) -> Result<Self> {
        Ok(Self::read(expectation, plan)?.unwrap_or(Self { from: plan.start, to: None }))
    }

    pub fn last(&self) -> Nanos {
        self.to.unwrap_or(FOREVER)
    }

    pub fn contains(&self, time: Nanos) -> bool {
        (self.from..=self.last()).contains(&time)
    }
}

/// How a run ended.
pub(crate) struct End<'a> {
    pub totals: &'a Totals,
    /// The time of the last instant.
    pub time: Nanos,
    /// Up to when the signals are known.
    pub known: Option<Nanos>,
    /// It ended before a stop time, and no model is the cause.
    pub is_cut_short: bool,
}

impl<'a> End<'a> {
    pub fn new(totals: &'a Totals, plan: &Plan) -> Self {
        let time = totals.time;
        let known = match totals.ending {
            // The instant that failed never settled.
            Ending::Failed => time.checked_sub(1),
            Ending::Idle => Some(FOREVER),
            _ => Some(time),
        };
        let is_cut_short = match totals.ending {
            _ if totals.is_broken_off => true,
            Ending::StopTime | Ending::Interrupted | Ending::Replayed => {
                plan.stated.max(plan.stop).is_some_and(|stop| time < stop)
            }
            _ => false,
        };
        Self { totals, time, known, is_cut_short }
    }

    /// The verdict on an expectation that held so far, if the run did not get through `span`.
    pub fn short_of(&self, span: Span) -> Option<Judgement> {
        match span.to {
            None if self.totals.ending == Ending::Failed || self.totals.is_broken_off => {
                Some(self.before("its end"))
            }
            to => {
                let needed = to.unwrap_or(span.from);
                (self.known < Some(needed)).then(|| self.before(&Readable(needed).to_string()))
            }
        }
    }

    /// The same for one that needs the whole run.
    pub fn short_of_all(&self) -> Option<Judgement> {
        (self.is_cut_short || self.totals.ending == Ending::Failed).then(|| self.before("its end"))
    }

    pub fn before(&self, goal: &str) -> Judgement {
        let when = format!("at {}, before {goal}", Readable(self.time));
        match self.totals.ending {
            Ending::Failed => Judgement::Failed(format!("the run failed {when}"), Some(self.time)),
            Ending::Stopped => {
                Judgement::Failed(format!("a model stopped the run {when}"), Some(self.time))
            }
            Ending::Interrupted => Judgement::Skipped(format!("the run was interrupted {when}")),
            Ending::Replayed => Judgement::Skipped(format!("the recording ended {when}")),
            _ => Judgement::Skipped(format!("the run was told to stop {when}")),
        }
    }
}
