//! Logs, the ways in which a run ends, and the bench itself.

use crate::panic_of;
use crate::script::{failure, script};
use tactus_sdk::prelude::*;
use tactus_sdk::{Bench, Level};

#[derive(Model)]
struct Counter {
    #[param(default = "1ms")]
    period: Period,
    #[param(default = 1000)]
    last: u32,
    #[output]
    count: Out<u32>,
}

#[processes]
impl Counter {
    #[thread]
    async fn run(&self) {
        let mut ticker = Ticker::every(self.period);
        for count in 1..=self.last {
            ticker.next().await;
            self.count.write(count);
            debug!("{count} at {:?}", now());
        }
        stop();
    }
}

#[test]
fn logs_keep_their_levels_and_order() {
    let mut bench = script(|parts| {
        info!("built");
        parts.method("talk", || {
            error!("{}", 1);
            warn!("two");
            debug!("{:.1}", 3.0);
        });
    });
    let levels = [Level::Info, Level::Error, Level::Warning, Level::Debug];
    let expected = levels.into_iter().zip(["built", "1", "two", "3.0"].map(String::from));
    assert_eq!(bench.logs(), expected.collect::<Vec<_>>());
    assert_eq!(bench.logs(), []);
}

#[test]
fn stop_ends_the_run_and_the_writes_of_its_delta_cycle_show() {
    let mut bench = Bench::<Counter>::with_params(&[("last", "3")]);
    for _ in 0..2 {
        bench.run_for(1.secs());
        assert!(bench.has_stopped());
        assert_eq!((bench.now(), bench.read(|model| &model.count)), (3.millis(), 3));
    }
}

#[test]
fn a_failure_names_the_process_and_the_time_and_stays() {
    let mut bench = script(|parts| {
        parts.thread("pump", async {
            delay(1500.micros()).await;
            fail!("{} bar is too much", 9);
        });
    });
    let error = bench.try_run_for(1.secs()).unwrap_err();
    for part in ["Script", "pump", "1.5ms", "9 bar is too much"] {
        assert!(error.contains(part), "{error}");
    }
    assert_eq!(panic_of(|| bench.run_for(1.secs())), error);
}

#[test]
fn a_panic_is_a_failure_and_spoils_no_other_bench() {
    let mut other = Bench::<Counter>::new();
    let error = failure(|parts| _ = parts.method("index", || _ = Bits::<4>::default().get(4)));
    assert!(error.contains("index") && error.contains("bit 4 is outside"), "{error}");
    other.run_for(2.millis());
    assert_eq!(other.read(|model| &model.count), 2);
}

#[test]
fn input_before_the_start_is_no_change_for_a_thread() {
    #[derive(Model)]
    struct Listener {
        #[input]
        level: In<u8>,
    }

    #[processes]
    impl Listener {
        #[thread]
        async fn listen(&self) {
            info!("{}", self.level.read());
            self.level.changed().await;
            info!("{}", self.level.read());
            fail!("done");
        }
    }

    let mut bench = Bench::<Listener>::new();
    for level in [1, 2] {
        bench.write(|model| &model.level, level);
        assert_eq!(bench.logs(), [(Level::Info, level.to_string())]);
    }
    assert!(bench.try_run_for(Duration::ZERO).unwrap_err().contains("done"));
}

#[test]
fn benches_in_one_thread_keep_apart() {
    let mut benches = ["1ms", "3ms"].map(|time| Bench::<Counter>::with_params(&[("period", time)]));
    for _ in 0..6 {
        benches.iter_mut().for_each(|bench| bench.run_for(1.millis()));
    }
    let seen = benches.map(|mut bench| (bench.read(|model| &model.count), bench.logs().len()));
    assert_eq!(seen, [(6, 6), (2, 2)]);
}

#[test]
fn a_runaway_loop_names_its_processes_and_no_others() {
    let error = failure(|parts| {
        let [a, b] = ["a", "b"].map(|name| parts.signal(name, false));
        parts.method("invert", move || b.write(!a.read())).on(a);
        parts.method("copy", move || a.write(b.read())).on(b);
        parts.method("bystander", || {});
    });
    assert!(error.contains("`Script.invert`, `Script.copy`"), "{error}");
    assert!(!error.contains("bystander"), "{error}");
}

#[test]
fn a_loop_of_immediate_notifications_is_a_runaway_too() {
    let error = failure(|parts| {
        let [a, b] = ["a", "b"].map(|name| parts.event(name));
        parts.method("ping", move || b.notify_now()).on(a);
        parts.method("pong", move || a.notify_now()).on(b);
    });
    assert!(error.contains("`Script.ping`, `Script.pong`"), "{error}");
}

#[test]
fn two_processes_may_write_a_signal_but_not_in_one_delta_cycle() {
    let error = failure(|parts| {
        let level = parts.signal("level", 0u8);
        for (name, period) in [("fast", 2), ("slow", 3)] {
            parts.thread(name, async move {
                loop {
                    delay(period.millis()).await;
                    level.write(1);
                }
            });
        }
    });
    for part in ["`Script.level` has two drivers", "Script.fast", "Script.slow", "6ms"] {
        assert!(error.contains(part), "{error}");
    }
}

#[test]
fn reading_a_port_from_a_test_says_what_to_call() {
    let mut bench = Bench::<Counter>::new();
    assert!(panic_of(|| bench.inspect(|model| model.count.read())).contains("`Bench::read`"));
}
