//! The parts that touch the operating system.

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu};
use nix::sys::signal::{Signal, raise};
use nix::unistd::Pid;
use std::thread;
use std::time::{Duration, Instant};
use tactus_error::Verdict;
use tactus_realtime::{Interrupt, Pacer, Pacing, Setup, Speed, Spin, Wake, diagnose};

const HOUR: u64 = 3_600_000_000_000;

#[test]
fn the_real_clock_is_never_early() {
    for spin in [Spin::Auto, Spin::Before(0), Spin::Always] {
        let mut pacer =
            Pacer::new(&Pacing { spin, ..Pacing::default() }, Interrupt::new()).unwrap();
        let began = Instant::now();
        pacer.start(0);
        for instant in (1..=20).map(|n| n * 500_000) {
            pacer.wait(instant).unwrap();
            assert!(began.elapsed() >= Duration::from_nanos(instant));
        }
    }
}

#[test]
fn a_trigger_ends_any_wait() {
    for spin in [Spin::Auto, Spin::Always] {
        let interrupt = Interrupt::new();
        let mut pacer =
            Pacer::new(&Pacing { spin, ..Pacing::default() }, interrupt.clone()).unwrap();
        let waiting = thread::spawn(move || pacer.wait(HOUR));
        thread::sleep(Duration::from_millis(10));
        interrupt.trigger();
        assert_eq!(waiting.join().unwrap(), Ok(Wake::Interrupted));
        let unpaced = Pacing { speed: Speed::MAX, ..Pacing::default() };
        assert_eq!(Pacer::new(&unpaced, interrupt).unwrap().wait(1), Ok(Wake::Interrupted));
    }
}

#[test]
fn a_signal_triggers_the_interrupt() {
    let interrupt = Interrupt::on_signals().unwrap();
    assert!(!interrupt.is_triggered());
    raise(Signal::SIGUSR1).unwrap();
    assert!(interrupt.is_triggered() && Interrupt::on_signals().unwrap().is_triggered());
}

#[test]
fn pinning_holds_until_it_is_dropped() {
    let affinity = || sched_getaffinity(Pid::from_raw(0)).unwrap();
    let (before, cpu, mut setup) = (affinity(), sched_getcpu().unwrap(), Setup::default());
    setup.cpu = Some(cpu);
    let boost = setup.apply().unwrap();
    let mut only = CpuSet::new();
    only.set(cpu).unwrap();
    assert_eq!(affinity(), only);
    drop(boost);
    assert_eq!(affinity(), before);
    setup.cpu = Some(100_000);
    assert!(setup.apply().unwrap_err().to_string().contains("choose one of"));
}

#[test]
fn priority_is_kept_from_helper_threads_or_refused_with_the_fix() {
    let policy = || {
        let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
        stat.rsplit(") ").next().unwrap().split(' ').nth(38).unwrap().parse::<i32>().unwrap()
    };
    let mut setup = Setup::default();
    setup.priority = Some(10);
    match setup.apply() {
        Ok(_boost) => {
            assert_eq!(policy(), libc::SCHED_FIFO);
            assert_eq!(thread::spawn(policy).join().unwrap(), libc::SCHED_OTHER);
        }
        Err(error) => assert!(error.to_string().contains("cap_sys_nice"), "{error}"),
    }
    assert_eq!(policy(), libc::SCHED_OTHER);
    setup.priority = Some(100);
    assert!(setup.check().unwrap_err().to_string().contains("1 to 99"));
}

#[test]
fn every_piece_of_advice_has_a_fix() {
    let findings = diagnose();
    assert!(findings.iter().any(|finding| finding.subject == "wake-up latency"));
    for finding in findings {
        assert_ne!(finding.verdict, Verdict::Problem, "{finding:?}");
        assert_eq!(finding.fix.is_some(), finding.verdict == Verdict::Advice, "{finding:?}");
    }
}
