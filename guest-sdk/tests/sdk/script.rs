//! A model whose processes each test writes in place.

use std::cell::RefCell;
use std::rc::Rc;
use tactus_sdk::Bench;
use tactus_sdk::prelude::*;

type Build = Box<dyn FnOnce(&mut Parts)>;

thread_local! {
    static NEXT: RefCell<Option<Build>> = const { RefCell::new(None) };
}

#[derive(Model)]
pub struct Script {}

#[processes]
impl Script {
    #[structure]
    fn build(&self, parts: &mut Parts) {
        NEXT.take().unwrap()(parts);
    }
}

/// A bench for the model that `build` makes.
pub fn script(build: impl FnOnce(&mut Parts) + 'static) -> Bench<Script> {
    NEXT.set(Some(Box::new(build)));
    Bench::new()
}

/// What the thread that `build` gives returns, and at which nanosecond. It must end within 1 us.
#[track_caller]
pub fn outcome<T: 'static, F: Future<Output = T> + 'static>(
    build: impl FnOnce(&mut Parts) -> F + 'static,
) -> (T, u128) {
    let result = Rc::new(RefCell::new(None));
    let slot = Rc::clone(&result);
    let mut bench = script(move |parts| {
        let thread = build(parts);
        parts.thread("main", async move {
            let value = thread.await;
            slot.replace(Some((value, now().as_nanos())));
        });
    });
    bench.run_for(1.micros());
    result.take().expect("the thread has not ended")
}

/// The error of a model that fails within a second.
#[track_caller]
pub fn failure(build: impl FnOnce(&mut Parts) + 'static) -> String {
    script(build).try_run_for(1.secs()).unwrap_err()
}

/// An event that happens at each of these nanoseconds.
pub fn event_at(parts: &mut Parts, name: &str, times: &'static [u64]) -> Event {
    let event = parts.event(name);
    parts.thread(format!("notify_{name}"), async move {
        for time in times {
            until(time.nanos()).await;
            event.notify();
        }
    });
    event
}
