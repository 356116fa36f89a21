//! Where a run leaves what a page shows, and where the page fetches it.

use crate::log::clipped;
use crate::page;
use crate::query::Query;
use crate::sample::Series;
use crate::schedule::{Schedule, ScheduleWatcher};
use crate::signals::{MAX_SIGNALS, Signals};
use crate::store::Store;
use crate::track::Track;
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use tactus_abi::{Nanos, Printable, Type};
use tactus_trace::{ScheduleTap, Tap};

/// How many numbers are kept of a run, and how many of those are for its schedule if it has one.
const BUDGET: usize = 400_000;
const SCHEDULE_BUDGET: usize = 150_000;

/// A report has fewer bytes than this.
const MAX_REPORT: usize = 10_000_000;

/// The longest list and string in a description or a status.
const MAX_LIST: usize = 1024;
const MAX_STRING: usize = 1000;

/// How often a live page's samples are renewed.
const PUBLISH_AFTER: Duration = Duration::from_millis(100);

/// What a page shows of a run, in bounded memory. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Capture {
    system: Latest<Value>,
    status: Latest<(Nanos, Value)>,
    signals: Latest<Signals>,
    schedule: Latest<Schedule>,
}

impl Capture {
    /// Gives the system's wiring and lanes, as `System` in `page/types.js`.
    ///
    /// Long lists are cut, but for those in `directory`, which the caller must keep within bounds.
    pub fn describe(&self, system: Value, directory: Value) {
        let mut system = tamed(system, MAX_LIST);
        system["directory"] = tamed(directory, usize::MAX);
        self.system.set(system);
    }

    /// Gives the figures at the simulated time `now`, as `Status` in `page/types.js`.
    pub fn set_status(&self, now: Nanos, status: Value) {
        self.status.set((now, tamed(status, MAX_LIST)));
    }

    /// The taps for a run's columns and, if it has any, for its tasks, of which it takes the
    /// relative deadlines. Only a column with a type gets a track, and at most [`MAX_SIGNALS`] do.
    /// Unless `is_live`, nothing shows before the taps finish.
    pub fn taps(
        &self,
        columns: impl Iterator<Item = Option<Type>>,
        deadlines: &[Option<Nanos>],
        is_live: bool,
    ) -> (Box<dyn Tap>, Option<Box<dyn ScheduleTap>>) {
        let budget = BUDGET - if deadlines.is_empty() { 0 } else { SCHEDULE_BUDGET };
        let mut types = Vec::new();
        let tracks = columns.map(|ty| {
            types.push(ty.filter(|_| types.len() < MAX_SIGNALS)?);
            Some(types.len() as u16 - 1)
        });
        let tracks = tracks.collect();
        let store = Store::new(types, budget, is_live);
        let signals =
            self.signals.publisher(Signals { store, tracks, ..Signals::default() }, is_live);
        let schedule = Schedule::new(deadlines.len(), SCHEDULE_BUDGET, is_live);
        let schedule = ScheduleWatcher::new(self.schedule.publisher(schedule, is_live), deadlines);
        (Box::new(signals), (!deadlines.is_empty()).then(|| Box::new(schedule) as _))
    }

    /// Whether the status is the one that the run ended with.
    pub fn has_ended(&self) -> bool {
        self.status.get().1["page"]["has_ended"] == true
    }

    /// The JSON that answers the live page's request for `view?QUERY`.
    pub fn view(&self, query: &str) -> Result<Vec<u8>, String> {
        let query = Query::parse(query)?;
        // The status is read first, so that one that says "ended" comes with the last samples.
        let (status, system) = (self.status.get(), self.system.get());
        let (signals, schedule) = (self.signals.get(), self.schedule.get());
        let tracks: Vec<_> = signals.store.tracks.iter().chain(&schedule.store.tracks).collect();
        let now = tracks.iter().map(|track| track.latest()).fold(status.0, Nanos::max);
        let (range, shift) = query.window(now);
        let window = |&index: &usize| Some((index, tracks.get(index)?.window(&range, shift)));
        let wanted = if query.wants_all { (0..tracks.len()).collect() } else { query.tracks };
        let view = View {
            now,
            schedule_now: schedule.reached,
            range: [*range.start(), *range.end()],
            system: Some(&*system).filter(|_| !query.is_described),
            status: &status.1,
            log: (query.logged != Some(signals.log.count)).then(|| signals.log.json()),
            tracks: wanted.iter().filter_map(window).collect(),
        };
        Ok(view.json())
    }

    /// The report: a page that needs no other file, and is under 10 MB.
    pub fn report(&self) -> String {
        let (system, status) = (self.system.get(), self.status.get());
        let Signals { store, log, .. } = Signals::clone(&self.signals.get());
        let schedule = self.schedule.get();
        let mut stores = [store, schedule.store.clone()];
        loop {
            let tracks = stores.iter().flat_map(|store| &store.tracks);
            let view = View {
                now: status.0,
                schedule_now: schedule.reached,
                range: [0, status.0],
                system: Some(&system),
                status: &status.1,
                log: Some(log.json()),
                tracks: tracks.map(Track::whole).enumerate().collect(),
            };
            let page = page::report(&view.json());
            // The budget is sized for noise, so only stranger data than that goes round again.
            if page.len() < MAX_REPORT || stores.each_mut().map(Store::shrink) == [false; 2] {
                return page;
            }
        }
    }
}

/// As `View` in `page/types.js`.
#[derive(Serialize)]
struct View<'a> {
    now: Nanos,
    schedule_now: Nanos,
    range: [Nanos; 2],
    system: Option<&'a Value>,
    status: &'a Value,
    log: Option<Value>,
    tracks: BTreeMap<usize, Series>,
}

impl View<'_> {
    fn json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("every key is a string or a number")
    }
}

/// Cuts long lists and strings, and escapes the characters that hide or reorder text.
fn tamed(value: Value, max_list: usize) -> Value {
    let inner = |value| tamed(value, max_list);
    match value {
        Value::String(text) => Printable(&clipped(&text, MAX_STRING)).to_string().into(),
        Value::Array(list) => list.into_iter().take(max_list).map(inner).collect(),
        Value::Object(map) => map.into_iter().map(|(key, value)| (key, inner(value))).collect(),
        other => other,
    }
}

/// The latest of some value. Its lock is held only to copy or swap a pointer.
#[derive(Clone, Debug, Default)]
struct Latest<T>(Arc<Mutex<Arc<T>>>);

impl<T: Clone> Latest<T> {
    fn get(&self) -> Arc<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, value: T) {
        let mut value = Arc::new(value);
        std::mem::swap(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner), &mut value);
    }

    fn publisher(&self, value: T, is_live: bool) -> Publisher<T> {
        self.set(value.clone());
        Publisher { value, slot: self.clone(), is_live, is_stale: false, published: Instant::now() }
    }
}

/// A value that one thread owns, and copies to a slot now and then.
pub(crate) struct Publisher<T> {
    value: T,
    slot: Latest<T>,
    is_live: bool,
    is_stale: bool,
    published: Instant,
}

impl<T: Clone> Publisher<T> {
    #[inline]
    pub fn edit(&mut self) -> &mut T {
        self.is_stale = true;
        &mut self.value
    }

    /// Renews the copy if that is due. It never waits: if a reader has the lock, a later call will.
    pub fn offer(&mut self) {
        if self.is_live && self.is_stale && self.published.elapsed() >= PUBLISH_AFTER {
            let mut copy = Arc::new(self.value.clone());
            if let Ok(mut slot) = self.slot.0.try_lock() {
                std::mem::swap(&mut *slot, &mut copy);
                (self.is_stale, self.published) = (false, Instant::now());
            }
        }
    }

    pub fn hand_over(self) {
        self.slot.set(self.value);
    }
}
