//! How input is noticed, stamped and bounded.

use crate::model::Step::{Compute, Wait};
use crate::rig::{Rig, network, packet, register};
use crate::{MS, US};
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::{Nanos, Value};
use tactus_channels::{Adaptive, Bridge, InputMode, Turn};
use tactus_realtime::{Pacer, Speed};

fn mirror(input: Option<InputMode>, arrivals: impl IntoIterator<Item = Nanos>) -> Rig {
    let mut rig = Rig::echoing(network("net"));
    rig.plan.channels[0].input = input;
    arrivals.into_iter().for_each(|at| rig.devices[0].feed(at, packet(at.to_le_bytes())));
    rig
}

#[test]
fn an_event_wakes_an_idle_kernel_at_once() {
    let mut rig = mirror(None, [1_234_500, 700 * MS + 500]);
    rig.run(1_000 * MS).unwrap();
    assert_eq!(rig.stamps(US), [1_234, 700_000]);
    assert_eq!(rig.devices[0].times(US), [1_234, 700_000]);
    assert_eq!((rig.end, rig.clock.peek() / MS), (1_000 * MS, 1_000));
    assert!(rig.clock.slept() > 995 * MS);
}

#[test]
fn a_stamp_follows_the_speed() {
    for (speed, stamp) in [(Speed::new(10.0).unwrap(), 20), (Speed::MAX, 2)] {
        let mut rig = mirror(None, [2 * MS + 10 * US]);
        rig.pacing.speed = speed;
        rig.run(50 * MS).unwrap();
        assert_eq!(rig.stamps(MS), [stamp]);
    }
}

#[test]
fn every_input_arrives_in_order_and_never_in_the_past() {
    let mut random = fastrand::Rng::with_seed(5);
    let modes =
        [InputMode::Event, InputMode::Polling(MS), InputMode::Adaptive(Adaptive::default())];
    for _ in 0..200 {
        let mut arrivals: Vec<_> = (0..40).map(|_| random.u64(US..20 * MS)).collect();
        arrivals.sort();
        let mut rig = mirror(random.choice(modes), arrivals.clone());
        rig.plan.lead = random.choice([0, 200 * US]).unwrap();
        rig.pacing.sync_interval = random.choice([None, Some(2 * MS)]).unwrap();
        let mut step = || [Wait(random.u64(1..MS)), Compute(random.u64(..MS))];
        rig.script = (0..30).flat_map(|_| step()).collect();
        rig.run(60 * MS).unwrap();
        let expected: Vec<_> = arrivals.iter().map(|at| packet(at.to_le_bytes())).collect();
        assert_eq!(rig.devices[0].values(), expected);
        assert!(rig.trace.is_sorted_by_key(|(instant, ..)| *instant));
        let answers = rig.devices[0].times(1);
        assert!(rig.stamps(1).iter().zip(answers).all(|(&stamp, answer)| answer >= stamp));
    }
}

#[test]
fn polling_stamps_input_on_its_grid() {
    let mut rig = mirror(Some(InputMode::Polling(MS)), [300 * US, 900 * US, 4_100 * US]);
    rig.run(10 * MS).unwrap();
    assert_eq!(rig.stamps(1), [MS, MS, 5 * MS]);
    assert_eq!(rig.devices[0].times(100 * US), [10, 10, 50]);
    assert!(rig.devices[0].state().reads <= 12);
}

#[test]
fn adaptive_polling_follows_the_interval_between_inputs() {
    let period_after = |intervals: &[Nanos]| {
        let mut at = 0;
        let steps = intervals.iter().flat_map(|&interval| [interval; 300]);
        let arrivals: Vec<_> = steps.map(|step| (at += step, at).1).collect();
        let mut rig = mirror(Some(InputMode::Adaptive(Adaptive::default())), arrivals);
        rig.run(at).unwrap();
        rig.report.channels[0].poll_period.unwrap()
    };
    for intervals in [&[200 * US][..], &[2 * MS], &[2 * MS, 500 * US]] {
        let (period, last) = (period_after(intervals), intervals[intervals.len() - 1]);
        assert!(period.abs_diff(last) < last / 4, "{intervals:?}: {period}");
    }
    assert!(period_after(&[50 * MS]) > 9 * MS);
    assert_eq!(period_after(&[2 * US]), 10 * US);
}

#[test]
fn adaptive_polling_speeds_up_for_a_sender_that_waits_for_each_answer() {
    let mut rig = mirror(Some(InputMode::Adaptive(Adaptive::default())), [2_000 * MS]);
    rig.devices[0].state().answers_after = Some(MS);
    rig.run(4_000 * MS).unwrap();
    let period = rig.report.channels[0].poll_period.unwrap();
    assert!((MS / 2..3 * MS / 2).contains(&period), "{period}");
}

#[test]
fn a_device_without_events_is_polled_and_cannot_be_told_otherwise() {
    let mut rig = Rig::echoing(register("io"));
    rig.devices[0].give_no_events();
    rig.devices[0].feed(0, Value::Word(7));
    rig.devices[0].feed(1_500 * US, Value::Word(8));
    rig.run(5 * MS).unwrap();
    assert_eq!((rig.stamps(1), rig.devices[0].words()), (vec![0, 2 * MS], vec![7, 8]));
    rig.plan.channels[0].input = Some(InputMode::Event);
    let error = rig.run(MS).unwrap_err();
    assert_eq!(error.message(), "channel `io`: the device gives no sign when its input changes");
}

#[test]
fn no_edge_of_a_short_pulse_is_lost() {
    let mut rig = Rig::echoing(register("io"));
    [1, 0, 1, 0].into_iter().for_each(|level| rig.devices[0].feed(MS, Value::Word(level)));
    rig.run(2 * MS).unwrap();
    assert_eq!(rig.devices[0].words(), [0, 1, 0, 1, 0]);
}

#[test]
fn every_packet_of_a_flood_is_accounted_for() {
    for echo in [true, false] {
        let mut rig = mirror(None, (0..20_000).map(|n| MS + n / 1_000 * MS));
        (rig.echo, rig.plan.channels[0].queue) = (echo, Some(100));
        rig.devices[0].state().buffer = Some(300);
        rig.run(50 * MS).unwrap();
        let report = &rig.report.channels[0];
        assert_eq!(report.received + report.dropped_in + report.unread, 20_000, "{report:?}");
        assert_eq!(report.sent, if echo { 6_000 } else { 0 });
        assert!(report.unread <= 400 && rig.clock.slept() > 40 * MS);
        assert!(rig.report.warnings()[0].starts_with("channel `net` dropped 1"));
    }
}

#[test]
fn a_value_of_the_wrong_type_is_the_back_ends_error() {
    let mut rig = Rig::echoing(register("io"));
    rig.devices[0].feed(MS, Value::Word(1 << 40));
    let error = rig.run(2 * MS).unwrap_err();
    assert!(error.message().contains("a value that port 0 cannot carry"), "{error}");
}

#[test]
fn a_device_on_its_own_thread_wakes_the_kernel() {
    let mut rig = Rig::echoing(register("io"));
    rig.devices[0].gate = Some(Arc::default());
    rig.devices[0].give_no_events();
    let (mut kernel, device) = (rig.kernel(), &rig.devices[0]);
    let mut pacer = Pacer::new(&rig.pacing, rig.interrupt.clone()).unwrap();
    let mut bridge = Bridge::new(rig.plan.clone(), &mut kernel, &[]).unwrap();
    bridge.open(&pacer, |_| Ok(Box::new(device.clone()))).unwrap();
    bridge.prime(&mut kernel).unwrap();
    pacer.start(0);
    device.feed(0, Value::Word(5));
    let turn = bridge.wait(&mut pacer, &mut kernel, None, Nanos::MAX, Duration::from_secs(60));
    let Ok(Turn::Instant(instant)) = turn else { panic!("{turn:?}") };
    assert!(instant > 0 && kernel.has_input());
}
