//! Expects signals to follow a CSV file.

use crate::checker::Setup;
use crate::compare::Tolerance;
use crate::probes::{may_move, passes};
use crate::span::{End, FOREVER, Span};
use crate::track::{Rows, Rules, Track};
use crate::{Judge, Judgement};
use std::collections::HashMap;
use std::path::Path;
use tactus_abi::{Nanos, Readable, ValueRef, parse_time};
use tactus_engine::Names;
use tactus_error::{Error, Result, one_of};
use tactus_kernel::{Design, ItemId};
use tactus_spec::values::value;
use tactus_spec::{Expectation, SourcedText};
use tactus_trace::{Column, ColumnKind, Stimulus};

const MAX_BYTES: u64 = 256 << 20;

/// How many times and values the references of a run may hold together.
const MAX_CELLS: usize = 10_000_000;

/// How many of a column's values may lie within the time tolerance of one instant. Each change of
/// the signal is compared with all of them.
const MAX_WINDOW: usize = 1_000;

/// Reads the references of one run.
#[derive(Default)]
pub(crate) struct Reader {
    /// Everything that a column may name.
    items: Vec<ItemId>,
    columns: Vec<Column>,
    cells: usize,
}

struct File {
    /// The time of each row, without repeats.
    times: Vec<Nanos>,
    columns: Vec<(ItemId, Rows)>,
}

impl Reader {
    fn read(&mut self, path: &Path, design: &Design, names: &Names) -> Result<File> {
        if self.items.is_empty() {
            for (id, item) in Names::visible(design) {
                self.items.push(id);
                self.columns.push(Column::of(names.of(design, id), item));
            }
        }
        let (mut times, mut rows) = (Vec::new(), HashMap::<usize, Rows>::new());
        let named = Stimulus::read_reference(path, &self.columns, MAX_BYTES, |time, cells| {
            self.cells += 1 + cells.len();
            // A short cell can stand for a wide vector, so its value counts by its size.
            self.cells += cells.iter().map(|it| it.1.as_ref().bytes().len() / 16).sum::<usize>();
            if self.cells > MAX_CELLS {
                let message = format!("the references hold more than {MAX_CELLS} cells");
                return Err(Error::input(message)
                    .help("write fewer, with `--output-interval` or `--trace`"));
            }
            times.extend((times.last() != Some(&time)).then_some(time));
            for (column, value) in cells {
                let holds = self.columns[*column].kind == ColumnKind::Signal;
                rows.entry(*column).or_default().push(time.min(FOREVER), value.as_ref(), holds);
            }
            Ok(())
        })?;
        let column = |index| (self.items[index], rows.remove(&index).unwrap_or_default());
        Ok(File { times, columns: named.into_iter().map(column).collect() })
    }
}

struct Reference {
    /// What the run must get through.
    needed: Span,
    tracks: Vec<Track>,
}

pub(crate) fn judge(
    expectation: &Expectation,
    subject: &SourcedText,
    setup: &mut Setup<'_>,
) -> Result<Box<dyn Judge>> {
    let tolerances = ["tolerance", "relative_tolerance", "time_tolerance"];
    expectation.allow(&[&tolerances[..], &["signal", "every_change", "from", "to"]].concat())?;
    let range = Span::read_range(expectation, &setup.plan)?;
    let path = expectation.reference.as_deref().unwrap_or(Path::new(""));
    let file = setup.references.read(path, setup.design, setup.names);
    let File { times, mut columns } = file.map_err(|error| subject.locate(error))?;
    let chosen = choose(expectation, &mut columns, setup)?;
    let design = setup.design;
    let types: Vec<_> = columns.iter().map(|(id, _)| design.item(*id).ty).collect();
    let rules = Rules {
        tolerance: Tolerance::read(expectation, &types)?,
        slack: expectation.parse("time_tolerance", parse_time)?.unwrap_or(0),
        is_complete: expectation.parse("every_change", value)?.unwrap_or(false),
    };
    let span = covered(expectation, range, &times, rules.is_complete);
    let is_empty = |name: &str| {
        let message = format!("`{}` has no value{name} to compare", subject.text);
        subject.error(message).help("fill in its cells, and check `from` and `to`")
    };
    let span = span.ok_or_else(|| is_empty(""))?;
    let last = span.to.unwrap_or(span.from.max(times.last().copied().unwrap_or(0)));
    if setup.plan.reaches(last).is_err() {
        let stop = setup.plan.stated.max(setup.plan.stop).unwrap_or(0);
        let (last, stop) = (Readable(last), Readable(stop));
        let message = format!("`{}` goes on to {last}, and the run stops at {stop}", subject.text);
        return Err(subject
            .error(message)
            .help(format!("add `to = \"{stop}\"`, or raise `stop_time`")));
    }
    let needed = Span { from: last, ..span };
    // A change after the last row is one too many. A run that ends sooner has missed no row.
    let is_open = rules.is_complete && expectation.get("to").is_none();
    let span = Span { to: span.to.max(setup.plan.stated.filter(|_| is_open)), ..span };
    let (mut tracks, mut may_any_move) = (Vec::new(), false);
    for (id, mut rows) in columns {
        let (name, item) = setup.listen(id);
        rows.keep(span, rules.is_complete && !passes(item));
        if rows.is_empty() && chosen && !passes(item) {
            return Err(is_empty(&format!(" of `{name}`")));
        }
        if !passes(item) && rows.most_within(rules.slack) > MAX_WINDOW {
            let message = format!("the time tolerance spans over {MAX_WINDOW} values of `{name}`");
            return Err(expectation.error("time_tolerance", message).help("give a shorter one"));
        }
        may_any_move |= may_move(item);
        tracks.push(Track::new(name, item, rows, rules, span, &times));
    }
    if tracks.iter().all(Track::is_empty) {
        return Err(is_empty(""));
    }
    if may_any_move {
        setup.looks.extend(times.iter().filter(|&&time| span.contains(time)));
    }
    Ok(Box::new(Reference { needed, tracks }))
}

/// Keeps the columns that `signal` names, and says whether it names any.
fn choose(
    expectation: &Expectation,
    columns: &mut Vec<(ItemId, Rows)>,
    setup: &Setup<'_>,
) -> Result<bool> {
    let mut chosen = Vec::new();
    for signal in expectation.list("signal") {
        let id = setup.find(signal)?;
        if !columns.iter().any(|(known, _)| *known == id) {
            let (design, names) = (setup.design, setup.names);
            let names = one_of(columns.iter().map(|(id, _)| names.of(design, *id)));
            let error = signal.error(format!("the reference has no column `{}`", signal.text));
            return Err(error.help(format!("its columns are {names}")));
        }
        chosen.push(id);
    }
    columns.retain(|(id, _)| chosen.is_empty() || chosen.contains(id));
    Ok(!chosen.is_empty())
}

/// The part of `range` on which rows at these times say something.
fn covered(
    expectation: &Expectation,
    range: Span,
    times: &[Nanos],
    is_complete: bool,
) -> Option<Span> {
    let (from, to) = if is_complete {
        let to = expectation.get("to").map_or(times.last().copied(), |_| range.to);
        (range.from.max(*times.first()?), to)
    } else {
        let mut inside = times.iter().copied().filter(|&time| range.contains(time));
        (inside.clone().next()?, inside.next_back())
    };
    Some(Span { from, to: to.map(|to| to.min(FOREVER)) }).filter(|span| span.from <= span.last())
}

impl Judge for Reference {
    fn wrong_parts(&self) -> Vec<usize> {
        let wrong = self
            .tracks
            .iter()
            .zip(0..)
            .filter_map(|(track, part)| Some((track.failure()?.0, part)));
        std::collections::BTreeSet::from_iter(wrong).into_iter().map(|(_, part)| part).collect()
    }

    fn held(&mut self, part: usize, from: Nanos, to: Nanos, value: ValueRef<'_>) {
        self.tracks[part].held(from, to, value);
    }

    fn passed(&mut self, part: usize, time: Nanos, value: ValueRef<'_>) {
        self.tracks[part].passed(time, value);
    }

    fn conclude(&mut self, end: &End<'_>) -> Judgement {
        let short = end.short_of(self.needed);
        let is_final = short.is_none() && end.short_of_all().is_none();
        self.tracks.iter_mut().for_each(|track| track.finish(end.known, is_final));
        let mut wrong: Vec<_> = self.tracks.iter().filter_map(Track::failure).collect();
        wrong.sort_by_key(|(time, ..)| *time);
        if let [(time, _, first), others @ ..] = &wrong[..] {
            let others = one_of(others.iter().map(|(_, name, _)| name));
            let also = if others.is_empty() { "" } else { "; also wrong: " };
            return Judgement::Failed(format!("{first}{also}{others}"), Some(*time));
        }
        if short.is_none() && self.tracks.iter().any(Track::is_waiting) {
            return end.before("the time tolerance was over");
        }
        let values: usize = self.tracks.iter().map(Track::len).sum();
        let plural = if values == 1 { " agrees" } else { "s agree" };
        short.unwrap_or(Judgement::Passed(format!("{values} value{plural}")))
    }
}
