//! Tasks, written as an author would write them.

use tactus_sdk::Bench;
use tactus_sdk::prelude::*;

/// What happened, and at which millisecond.
#[derive(Default)]
struct Diary(std::cell::RefCell<Vec<(&'static str, u128)>>);

impl Diary {
    fn note(&self, what: &'static str) {
        self.0.borrow_mut().push((what, now().as_millis()));
    }
}

#[derive(Model)]
struct Pipeline {
    #[input]
    alarm: InEvent,
    bus: Resource,
    diary: Diary,
}

#[processes]
impl Pipeline {
    #[task(period = "100ms", priority = 2, locks = bus)]
    async fn sample(&self) {
        let guard = self.bus.lock().await;
        execute(5.millis()).await;
        drop(guard);
        execute(1.millis()).await;
        self.diary.note("sampled");
    }

    #[task(period = "100ms", offset = "1ms", priority = 1, locks = [bus])]
    async fn send(&self) {
        let _guard = self.bus.lock().await;
        self.diary.note("sending");
        execute(2.millis()).await;
    }

    #[task(after = [sample, send], preemptive = false, deadline = "3ms")]
    async fn filter(&self) {
        delay(1.millis()).await;
        execute(3.millis()).await;
        self.diary.note("filtered");
    }

    #[task(on = alarm, interrupt, priority = 9)]
    async fn handle(&self) {
        execute(1.millis()).await;
        self.diary.note("handled");
    }
}

#[test]
fn locks_precedence_waits_and_interrupts_work_together() {
    let mut bench = Bench::<Pipeline>::new();
    bench.run_for(2.millis());
    bench.notify(|model| &model.alarm);
    bench.run_for(99.millis());
    assert_eq!(
        bench.inspect(|model| model.diary.0.take()),
        [("handled", 3), ("sending", 6), ("sampled", 9), ("filtered", 13)]
    );
    assert_eq!(bench.deadline_misses(), 1);
}

#[derive(Model)]
struct Logical {
    #[input]
    input: In<u32>,
    #[output]
    text: Out<String>,
    #[output]
    queue: OutFifo<u32>,
    #[output]
    done: Event,
}

#[processes]
impl Logical {
    #[task(period = "10ms", logical_time = "8ms")]
    async fn copy(&self) {
        execute(3.millis()).await;
        self.text.write(format!("saw {}", self.input.read()));
        self.queue.send(self.input.read()).await;
        self.done.notify();
    }
}

#[test]
fn a_logical_time_holds_back_every_kind_of_output() {
    let mut bench = Bench::<Logical>::new();
    bench.write(|model| &model.input, 1);
    bench.run_for(1.millis());
    bench.write(|model| &model.input, 2);
    let mut outputs_after = |time| {
        bench.run_for(time);
        let text = bench.read(|model| &model.text);
        (text, bench.receive(|model| &model.queue), bench.notifications(|model| &model.done))
    };
    assert_eq!(outputs_after(7.millis() - 1.nanos()), (String::new(), vec![], 0));
    assert_eq!(outputs_after(1.nanos()), ("saw 1".into(), vec![1], 1));
    assert_eq!(outputs_after(10.millis()), ("saw 2".into(), vec![2], 1));
}

#[derive(Model)]
struct Mistaken {
    #[param]
    in_thread: bool,
    bus: Resource,
}

#[processes]
impl Mistaken {
    #[thread]
    async fn thread(&self) {
        if self.in_thread {
            execute(1.millis()).await;
        }
    }

    #[task(period = "1ms")]
    async fn task(&self) {
        let _guard = self.bus.lock().await;
    }
}

#[test]
fn a_segment_outside_a_task_and_an_undeclared_lock_are_explained() {
    for (in_thread, expected) in [("true", "only a task can execute"), ("false", "in `locks`")] {
        let mut bench = Bench::<Mistaken>::with_params(&[("in_thread", in_thread)]);
        let error = bench.try_run_for(1.millis()).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn random_times_keep_to_their_range_and_mean() {
    let (random, range) = (Random::with_seed(1), 2.micros()..=100.micros());
    let draws: [(&dyn Fn() -> Duration, f64); 2] = [
        (&|| random.time(range.clone()), 51e-6),
        (&|| random.skewed_time(range.clone(), 10.micros()), 10e-6),
    ];
    for (draw, mean) in draws {
        let times: Vec<_> = (0..100_000).map(|_| draw()).collect();
        assert!(times.iter().all(|time| range.contains(time)));
        let found = times.iter().sum::<Duration>().as_secs_f64() / 1e5;
        assert!((found / mean - 1.0).abs() < 0.01, "{found}");
    }
}
