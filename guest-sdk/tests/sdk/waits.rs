//! Waits and time-outs. The comparison with SystemC covers the kernel's side of them.

use crate::script::{event_at, failure, outcome, script};
use tactus_sdk::prelude::*;
use tactus_sdk::{Bench, TimedOut};

#[test]
fn a_write_shows_after_one_delta_cycle_and_the_last_one_counts() {
    let seen = outcome(|parts| {
        let signal = parts.signal("signal", 1u8);
        async move {
            signal.write(2);
            signal.write(3);
            let before = (signal.read(), signal.has_changed());
            next_delta().await;
            let after = (signal.read(), signal.has_changed());
            until(Duration::ZERO).await;
            [before, after, (signal.read(), signal.has_changed())]
        }
    });
    assert_eq!(seen, ([(1, false), (3, true), (3, false)], 0));
}

#[test]
fn any_of_gives_the_place_of_the_first_and_all_of_waits_for_the_last() {
    let seen = outcome(|parts| {
        let events = [event_at(parts, "a", &[7, 8]), event_at(parts, "b", &[3, 20])];
        async move {
            let first = (any_of(events).await, now());
            all_of(events).await;
            first
        }
    });
    assert_eq!(seen, ((1, 3.nanos()), 20));
}

#[test]
fn the_earliest_of_nested_time_outs_ends_the_wait() {
    for (outer, inner, expected) in [
        (20, 15, (Ok(Ok(())), 10)),
        (20, 5, (Ok(Err(TimedOut)), 5)),
        (5, 20, (Err(TimedOut), 5)),
        (5, 5, (Err(TimedOut), 5)),
        (20, 10, (Ok(Err(TimedOut)), 10)),
    ] {
        let seen = outcome(move |parts| {
            let event = event_at(parts, "event", &[10]);
            async move { timeout(outer.nanos(), timeout(inner.nanos(), event.notified())).await }
        });
        assert_eq!(seen, expected, "{outer} around {inner}");
    }
}

#[test]
fn a_time_out_wins_over_an_earlier_notification_for_the_same_instant() {
    let seen = outcome(|parts| {
        let event = parts.event("event");
        async move {
            event.notify_after(5.nanos());
            timeout(5.nanos(), event.notified()).await
        }
    });
    assert_eq!(seen, (Err(TimedOut), 5));
}

#[test]
fn a_time_out_spans_many_waits_and_leaves_none_behind() {
    let seen = outcome(|parts| {
        let event = event_at(parts, "event", &[2, 4, 12, 14]);
        async move {
            let mut wakes = Vec::new();
            let listen = async {
                loop {
                    let result = timeout(3.nanos(), event.notified()).await;
                    wakes.push((now().as_nanos(), result.is_ok()));
                }
            };
            let _: Result<(), _> = timeout(11.nanos(), listen).await;
            delay(100.nanos()).await;
            wakes
        }
    });
    assert_eq!(seen, (vec![(2, true), (4, true), (7, false), (10, false)], 111));
}

#[test]
fn a_time_out_loses_no_value_of_a_fifo() {
    let seen = outcome(|parts| {
        let fifo = parts.fifo("fifo", 1);
        async move {
            let empty = timeout(5.nanos(), fifo.receive()).await;
            fifo.send(1u8).await;
            let full = timeout(5.nanos(), fifo.send(2)).await;
            (empty, full, fifo.try_send(3), fifo.receive().await, fifo.try_receive())
        }
    });
    assert_eq!(seen, ((Err(TimedOut), Err(TimedOut), Err(3), 1, None), 10));
}

#[test]
fn static_sensitivity_can_time_out() {
    let mut bench = script(|parts| {
        let event = event_at(parts, "event", &[2, 9, 11]);
        let listen = async {
            loop {
                let result = timeout(5.nanos(), triggered()).await;
                info!("{} {}", now().as_nanos(), result.is_ok());
            }
        };
        parts.thread("listen", listen).on(event).initialize(false);
    });
    bench.run_for(16.nanos());
    let lines: Vec<_> = bench.logs().into_iter().map(|(_, line)| line).collect();
    assert_eq!(lines, ["7 false", "9 true", "11 true", "16 false"]);
}

#[test]
fn a_ticker_keeps_its_grid_and_counts_the_ticks_that_it_missed() {
    let seen = outcome(|_| async {
        delay(1.nanos()).await;
        let (mut ticker, mut ticks) = (Ticker::every(Period::new(100, 3).unwrap()), Vec::new());
        for work in [10, 70, 0, 33, 0] {
            ticks.push((ticker.next().await, now().as_nanos()));
            delay(work.nanos()).await;
        }
        ticks
    });
    assert_eq!(seen.0, [(0, 34), (0, 68), (2, 168), (0, 201), (0, 234)]);
}

#[test]
fn a_ticker_catches_up_at_once_after_a_long_pause() {
    let mut bench = script(|parts| {
        parts.thread("main", async {
            let mut ticker = Ticker::every(Period::new(10, 3).unwrap());
            delay(100_000.secs() + 1.nanos()).await;
            info!("{} {}", ticker.next().await, now().as_nanos());
            info!("{} {}", ticker.next().await, now().as_nanos());
        });
    });
    bench.run_for(100_001.secs());
    let lines: Vec<_> = bench.logs().into_iter().map(|(_, line)| line).collect();
    assert_eq!(lines, ["30000000000000 100000000000003", "0 100000000000007"]);
}

#[test]
fn floats_round_to_the_nearest_nanosecond() {
    assert_eq!([0.1.secs(), 2.5.millis(), 1.4.nanos()], [100.millis(), 2500.micros(), 1.nanos()]);
}

#[test]
fn a_wait_for_ever_leaves_time_alone() {
    let mut bench = script(|parts| {
        parts.thread("sleep", async {
            delay(1.secs()).await;
            delay(Duration::MAX).await;
            fail!("woke");
        });
    });
    bench.run_for(1_000_000.secs());
    assert_eq!(bench.now(), 1_000_000.secs());
}

/// Pulses `alarm` when `kick` has stayed away for 10 ms.
#[derive(Model)]
struct Watchdog {
    #[input]
    kick: InEvent,
    #[output]
    alarm: Event,
}

#[processes]
impl Watchdog {
    #[method]
    fn watch(&self) {
        next_trigger(delay(1.nanos()));
        if timed_out() {
            self.alarm.notify();
        }
        next_trigger(timeout(10.millis(), self.kick.notified()));
    }
}

#[test]
fn a_methods_last_next_trigger_counts() {
    let mut bench = Bench::<Watchdog>::new();
    for _ in 0..3 {
        bench.run_for(9.millis());
        bench.notify(|model| &model.kick);
    }
    assert_eq!(bench.notifications(|model| &model.alarm), 0);
    bench.run_for(25.millis());
    assert_eq!(bench.notifications(|model| &model.alarm), 2);
}

#[test]
fn waits_that_make_no_sense_fail_with_the_reason() {
    let errors = [
        ("a thread or task uses `.await`", {
            failure(|parts| _ = parts.thread("main", async { next_trigger(next_delta()) }))
        }),
        ("at least one trigger", {
            failure(|parts| _ = parts.thread("main", async { all_of(Vec::<Event>::new()).await }))
        }),
        ("a period cannot be 0", {
            failure(|parts| _ = parts.method("main", || _ = Ticker::every(Duration::ZERO)))
        }),
        ("-1 is not a duration", failure(|parts| _ = parts.method("main", || _ = (-1.0).secs()))),
    ];
    for (expected, error) in errors {
        assert!(error.contains(expected) && error.contains("main"), "{error}");
    }
}
