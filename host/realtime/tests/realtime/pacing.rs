//! The pacer on a virtual clock.

use std::time::Duration;
use tactus_abi::Nanos;
use tactus_error::ErrorKind;
use tactus_realtime::{Interrupt, OnLate, Pacer, Pacing, Speed, Spin, VirtualClock, Wake};

const US: Nanos = 1_000;
const MS: Nanos = 1_000_000;
const READING: Nanos = 100;

fn started(pacing: Pacing, latency: Nanos) -> (Pacer<VirtualClock>, VirtualClock) {
    let clock = VirtualClock::new(READING, latency);
    let mut pacer = Pacer::with_clock(&pacing, Interrupt::new(), clock.clone()).unwrap();
    pacer.start(0);
    (pacer, clock)
}

/// The wall times, in whole milliseconds, of seven instants 10 ms apart. The second takes 35 ms.
fn with_a_stall(on_late: OnLate) -> (Vec<Nanos>, Pacer<VirtualClock>) {
    let (mut pacer, clock) = started(Pacing { on_late, ..Pacing::default() }, 0);
    let times = (1..=7).map(|n| {
        pacer.wait(n * 10 * MS).unwrap();
        let time = clock.peek() / MS;
        clock.advance(if n == 2 { 35 * MS } else { 0 });
        time
    });
    (times.collect(), pacer)
}

#[test]
fn no_instant_is_early_and_nothing_drifts() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let factor = 10f64.powf(random.f64() * 4.0 - 2.0);
        let spin = [Spin::Auto, Spin::Before(0), Spin::Before(30 * US)][random.usize(..3)];
        let pacing = Pacing { speed: Speed::new(factor).unwrap(), spin, ..Pacing::default() };
        let latency = random.u64(..200 * US);
        let (mut pacer, clock) = started(pacing, latency);
        let (start, mut instant) = (clock.peek(), 0);
        for _ in 0..30 {
            instant += (random.u64(MS..50 * MS) as f64 * factor) as Nanos;
            assert_eq!(pacer.wait(instant), Ok(Wake::Due));
            let lateness = (clock.peek() - start) as f64 - instant as f64 / factor;
            assert!((0.0..=(latency + 3 * READING) as f64).contains(&lateness), "{lateness}");
            clock.advance(random.u64(..500 * US));
        }
    }
}

#[test]
fn catching_up_keeps_the_deadlines() {
    let (times, pacer) = with_a_stall(OnLate::CatchUp);
    assert_eq!(times, [10, 20, 55, 55, 55, 60, 70]);
    let report = pacer.report();
    assert_eq!((report.overruns, report.first_overrun, report.slipped), (3, Some(30 * MS), 0));
    assert_eq!((report.lateness.max / 1e3).round(), 25.0);
    assert_eq!((report.load.exceeded, report.load.peak_at), (1, 20 * MS));
    assert!((report.load.peak - 3.5).abs() < 0.001);
}

#[test]
fn slipping_keeps_the_intervals() {
    let (times, pacer) = with_a_stall(OnLate::Slip);
    assert_eq!(times, [10, 20, 55, 65, 75, 85, 95]);
    assert_eq!((pacer.report().overruns, pacer.report().slipped / MS), (1, 25));
}

#[test]
fn an_abort_says_when_how_late_and_why() {
    let (mut pacer, clock) = started(Pacing { on_late: OnLate::Abort, ..Pacing::default() }, 0);
    pacer.wait(10 * MS).unwrap();
    clock.advance(10 * MS + 900 * US);
    assert_eq!(pacer.wait(20 * MS), Ok(Wake::Due), "within the tolerance");
    clock.advance(20 * MS);
    let error = pacer.wait(30 * MS).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::RealTime);
    assert_eq!(
        error.message(),
        "the run fell 10.9ms behind the wall clock at 30ms, past the tolerance of 1ms"
    );
    assert!(error.to_string().contains("the instant at 20ms took 2.0 times"), "{error}");
    assert_eq!(pacer.report().overruns, 1);
}

#[test]
fn a_coarse_interval_runs_instants_together_and_never_early() {
    let pacing = Pacing { sync_interval: Some(10 * MS), ..Pacing::default() };
    let (mut pacer, clock) = started(pacing, 0);
    pacer.end_at(24 * MS);
    let times = [4, 8, 10, 12, 20, 22, 24].map(|instant| {
        pacer.wait(instant * MS).unwrap();
        clock.peek() / MS
    });
    assert_eq!(times, [10, 10, 10, 20, 20, 24, 24]);
    assert_eq!((pacer.report().deadlines, pacer.report().overruns), (3, 0));
}

#[test]
fn automatic_spin_learns_the_latency() {
    for latency in [5 * US, 120 * US, 450 * US] {
        for period in [10 * US, 100 * US, MS] {
            let (mut pacer, _) = started(Pacing::default(), latency);
            (1..=300).for_each(|n| assert_eq!(pacer.wait(n * period), Ok(Wake::Due)));
            assert!(pacer.report().lateness.p90 < 0.3, "{latency} {period}");
        }
    }
}

#[test]
fn a_sparse_model_sleeps() {
    let (mut pacer, clock) = started(Pacing::default(), 100 * US);
    (1..=50).for_each(|n| assert_eq!(pacer.wait(n * 100 * MS), Ok(Wake::Due)));
    assert!(clock.slept() as f64 > 0.997 * clock.peek() as f64);
}

#[test]
fn a_throttled_thread_sleeps_in_every_period() {
    let (mut pacer, clock) = started(Pacing::default(), 20 * US);
    pacer.set_throttled(true);
    (1..=100).for_each(|n| assert_eq!(pacer.wait(n * 100 * US), Ok(Wake::Due)));
    assert!(clock.slept() > clock.peek() / 5);
    assert!(pacer.report().lateness.max < 0.3);
}

#[test]
fn a_limited_wait_ends_early_and_counts_once() {
    let (mut pacer, clock) = started(Pacing::default(), 0);
    let limit = Duration::from_millis(100);
    assert_eq!(pacer.wait_at_most(201 * MS, limit), Ok(Wake::Early));
    assert_eq!(clock.peek() / MS, 100);
    assert_eq!(pacer.wait_at_most(201 * MS, limit), Ok(Wake::Due), "too near to leave");
    assert_eq!((clock.peek() / MS, pacer.report().deadlines), (201, 1));
}

#[test]
fn extreme_speeds_do_not_overflow() {
    let at = |factor| Pacing { speed: Speed::new(factor).unwrap(), ..Pacing::default() };
    let (mut slow, _) = started(at(1e-300), 0);
    assert_eq!(slow.wait_at_most(Nanos::MAX, Duration::from_secs(1)), Ok(Wake::Early));
    let (mut fast, clock) = started(at(1e300), 0);
    assert_eq!(fast.wait(Nanos::MAX), Ok(Wake::Due));
    assert!(clock.peek() < US);
}

#[test]
fn an_unpaced_run_reads_no_clock() {
    let (mut pacer, clock) = started(Pacing { speed: Speed::MAX, ..Pacing::default() }, 0);
    assert_eq!(pacer.wait(1_000 * MS), Ok(Wake::Due));
    assert_eq!((clock.peek(), pacer.report()), (0, Default::default()));
}
