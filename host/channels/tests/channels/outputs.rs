//! When, in what order and for how long outputs reach their devices.

use crate::model::Step::{self, Compute, Wait, Write};
use crate::model::set;
use crate::rig::{Rig, network, packet, pins, register};
use crate::{MS, US};
use std::sync::Arc;
use tactus_abi::{Nanos, Value};
use tactus_channels::{Hold, OutputTiming, Subset};
use tactus_error::ErrorKind;
use tactus_realtime::{OnLate, Speed};

/// Port 0 counts from 1, a step each `period`. Step `n` first computes for `cost(n)`.
fn counting(steps: u64, period: Nanos, mut cost: impl FnMut(u64) -> Nanos) -> Vec<Step> {
    (1..=steps).flat_map(|n| [Wait(period), Compute(cost(n)), set(0, n)]).collect()
}

#[test]
fn each_phase_shows_its_own_share_of_a_glitch() {
    let seen = |output| {
        let mut rig = Rig::new([pins("out", 1)]);
        rig.plan.channels[0].output = output;
        rig.script = vec![Wait(MS), set(0, 1), set(0, 2), Wait(0), set(0, 3)];
        rig.run(MS).unwrap();
        rig.devices[0].words()
    };
    assert_eq!(seen(Some(OutputTiming::Evaluate)), [0, 1, 2, 3]);
    assert_eq!(seen(Some(OutputTiming::Update)), [0, 2, 3]);
    assert_eq!(seen(Some(OutputTiming::Advance)), [0, 3]);
    assert_eq!(seen(None), [0, 3]);
}

#[test]
fn a_packet_goes_at_evaluate_unless_it_is_told_to_wait() {
    let sent_at = |output| {
        let mut rig = Rig::new([network("net")]);
        rig.plan.channels[0].output = output;
        rig.script = vec![Wait(MS), Write(1, packet("a")), Wait(0), Compute(300 * US)];
        rig.run(MS).unwrap();
        assert_eq!(rig.devices[0].values(), [packet("a")]);
        rig.devices[0].times(100 * US)[0]
    };
    let timings = [None, Some(OutputTiming::Update), Some(OutputTiming::Advance)];
    assert_eq!(timings.map(sent_at), [10, 10, 13]);
}

#[test]
fn the_changed_pins_of_a_device_go_in_one_write() {
    let mut rig = Rig::new([pins("port", 4)]);
    rig.script = vec![Wait(MS), set(0, 1), set(3, 1), Wait(0), set(2, 1), set(3, 0)];
    rig.run(MS).unwrap();
    let writes = &rig.devices[0].state().writes;
    assert_eq!((writes.len(), writes[0].1.len()), (2, 4));
    assert_eq!(writes[1].1, [(0, Value::Word(1)), (2, Value::Word(1))]);
}

/// Four pins on four devices, which take 5 us a write, all change at 1 ms.
fn four_pins() -> Rig {
    let mut rig = Rig::new(["a", "b", "c", "d"].map(|name| pins(name, 1)));
    rig.devices.iter().for_each(|device| device.state().cost = 5 * US);
    rig.script = [Wait(MS)].into_iter().chain((0..4).map(|port| set(port, 1))).collect();
    rig
}

fn ranks(rig: &Rig) -> Vec<Nanos> {
    rig.devices.iter().map(|device| (device.times(1)[1] - MS) / (5 * US)).collect()
}

#[test]
fn order_numbers_and_subsets_set_the_order() {
    let mut rig = four_pins();
    (rig.plan.channels[0].order, rig.plan.channels[2].order) = (Some(7), Some(-1));
    rig.run(MS).unwrap();
    assert_eq!(ranks(&rig), [3, 1, 0, 2]);

    let mut rig = four_pins();
    rig.plan.subsets = vec![Subset { name: "ends".into(), channels: vec![3, 0], window: 6 * US }];
    rig.run(MS).unwrap();
    assert_eq!(ranks(&rig), [0, 2, 3, 1]);
    assert_eq!(rig.report.warnings(), [""; 0]);
}

#[test]
fn subsets_that_cannot_be_kept_together_are_refused() {
    let refusal = |subsets: &[&[usize]], orders: [i64; 4]| {
        let mut plan = four_pins().plan;
        plan.channels.iter_mut().zip(orders).for_each(|(it, order)| it.order = Some(order));
        let subset = |(name, channels): (&str, &&[usize])| Subset {
            name: name.into(),
            channels: channels.to_vec(),
            window: US,
        };
        plan.subsets = ["x", "y"].into_iter().zip(subsets).map(subset).collect();
        plan.check().unwrap_err().message().to_owned()
    };
    let among = "the order of channel `b` puts it among those of subset `x`";
    assert_eq!(refusal(&[&[0, 2]], [1, 2, 3, 4]), among);
    let shared = "channel `b` is in both subset `x` and subset `y`";
    assert_eq!(refusal(&[&[0, 1], &[1, 2]], [0; 4]), shared);
    assert_eq!(refusal(&[&[0]], [0; 4]), "subset `x` has fewer than two channels");
}

#[test]
fn a_missed_window_is_counted_or_aborts() {
    let mut rig = four_pins();
    rig.plan.window = Some(12 * US);
    rig.run(MS).unwrap();
    let warning = &rig.report.warnings()[0];
    assert!(warning.contains("missed their window of 12us at 2 of 2 instants"), "{warning}");
    let mut rig = four_pins();
    (rig.plan.window, rig.pacing.on_late) = (Some(12 * US), OnLate::Abort);
    assert_eq!(rig.run(MS).unwrap_err().kind(), ErrorKind::RealTime);
}

#[test]
fn no_value_is_held_for_less_than_the_model_held_it() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let mut rig = Rig::new([pins("a", 2), pins("b", 1)]);
        let timings = [OutputTiming::Evaluate, OutputTiming::Update, OutputTiming::Advance];
        rig.plan.channels.iter_mut().for_each(|it| it.output = random.choice(timings));
        rig.plan.lead = random.choice([0, 0, 50 * US, 3 * MS]).unwrap();
        rig.pacing.on_late = random.choice([OnLate::CatchUp, OnLate::Slip]).unwrap();
        rig.devices.iter().for_each(|device| device.state().cost = random.u64(..5 * US));
        // Each value is its own instant in microseconds.
        let mut instant = 0;
        for _ in 0..30 {
            let step = random.u64(10..400);
            instant += step;
            let cost = if random.u8(..8) == 0 { 3 * MS } else { 20 * US };
            rig.script.extend([Wait(step * US), Compute(random.u64(..cost))]);
            for port in (0..3).filter(|_| random.bool()) {
                rig.script.extend([set(port, instant), Wait(0)]);
            }
        }
        rig.run(Nanos::MAX).unwrap();
        let mut sent = 0;
        for (device, port) in [(0, 0), (0, 1), (1, 0)] {
            let mut shown = Vec::new();
            for (time, values) in &rig.devices[device].state().writes {
                let own = values.iter().filter(|(it, _)| *it == port);
                shown.extend(own.map(|(_, value)| (*time, value.as_ref().word() * US)));
            }
            for [(began, from), (ended, to)] in shown.array_windows() {
                assert!(ended >= to, "never early");
                assert!(ended - began + US >= to - from, "{from} to {to}: {began} to {ended}");
            }
            sent += shown.len() - 1;
        }
        assert_eq!(sent, rig.trace.len());
    }
}

#[test]
fn a_stall_slips_the_run_unless_a_short_hold_is_enough() {
    let stalled = |hold| {
        let mut rig = Rig::new([pins("out", 1)]);
        rig.plan.channels[0].hold = hold;
        rig.script = counting(6, 2 * MS, |n| if n == 2 { 5 * MS + 50 * US } else { 0 });
        rig.run(Nanos::MAX).unwrap();
        (rig.devices[0].times(100 * US), rig.report.warnings().len())
    };
    assert_eq!(stalled(Hold::Model), (vec![0, 20, 90, 110, 130, 150, 170], 1));
    assert_eq!(stalled(Hold::UpTo(200 * US)), (vec![0, 20, 90, 92, 94, 100, 120], 0));
}

#[test]
fn holding_values_does_not_make_a_punctual_run_drift() {
    let mut rig = Rig::new([pins("out", 1)]);
    rig.script = counting(2_000, 20 * US, |n| n % 7 * 30);
    rig.run(Nanos::MAX).unwrap();
    assert!(rig.report.output_lateness.max < 1.0, "{:?}", rig.report);

    let mut rig = four_pins();
    let all = |n| [Wait(MS)].into_iter().chain((0..4).map(move |port| set(port, n)));
    rig.script = (1..=200).flat_map(all).collect();
    rig.run(Nanos::MAX).unwrap();
    assert!(rig.report.output_lateness.max < 1.0, "{:?}", rig.report);
}

#[test]
fn a_pause_and_a_new_speed_are_no_lateness() {
    for lead in [0, 300 * US] {
        let mut rig = Rig::new([pins("out", 1)]);
        (rig.plan.lead, rig.pacing.on_late) = (lead, OnLate::Abort);
        // The pin holds its value across each change.
        rig.script = (1..=3).flat_map(|n| [Wait(2 * MS), Wait(2 * MS), set(0, n)]).collect();
        let speed = |factor| Speed::new(factor).unwrap();
        rig.pauses = vec![(2 * MS, 0, speed(0.1)), (6 * MS, 500 * MS, speed(2.0))];
        rig.run(Nanos::MAX).unwrap();
        assert_eq!(rig.devices[0].times(MS), [0, 22, 543, 545]);
        assert_eq!((rig.paced.overruns, rig.paced.slipped), (0, 0));
    }
}

#[test]
fn a_lead_hides_the_compute_time() {
    let latest = |lead| {
        let mut rig = Rig::new([pins("out", 1)]);
        (rig.plan.lead, rig.plan.channels[0].hold) = (lead, Hold::UpTo(0));
        rig.script = counting(20, MS, |n| n % 4 * 100 * US);
        rig.run(Nanos::MAX).unwrap();
        let times = rig.devices[0].times(1);
        assert_eq!(times.len(), 21);
        times.iter().zip(0..).map(|(time, n)| (time - n * MS) / US).max().unwrap()
    };
    assert_eq!([0, 100 * US, 400 * US, 5 * MS].map(latest), [300, 200, 0, 0]);
}

#[test]
fn with_a_lead_an_input_is_still_answered() {
    let mut rig = Rig::echoing(register("io"));
    (rig.plan.lead, rig.script) = (400 * US, vec![Wait(MS); 3]);
    rig.devices[0].feed(310 * US, Value::Word(1));
    rig.devices[0].feed(1_800 * US, Value::Word(2));
    rig.run(3 * MS).unwrap();
    // The instant at 2 ms had been computed when the second came.
    assert_eq!(rig.devices[0].times(100 * US), [0, 3, 20]);
}

#[test]
fn a_full_device_costs_counted_packets_and_no_time() {
    let mut rig = Rig::new([network("net")]);
    rig.plan.channels[0].queue = Some(4);
    rig.devices[0].state().full_until = 7 * MS + 200 * US;
    rig.script = (1..=10).flat_map(|n| [Wait(MS), Write(1, packet([n]))]).collect();
    rig.run(10 * MS).unwrap();
    assert_eq!(rig.devices[0].values(), [1, 2, 3, 4, 8, 9, 10].map(|n| packet([n])));
    let report = &rig.report.channels[0];
    assert_eq!((report.sent, report.dropped_out, rig.paced.overruns), (7, 3, 0));
    assert!(rig.report.warnings()[0].starts_with("channel `net` dropped 3 of its outputs"));
}

#[test]
fn a_blocked_device_does_not_hold_the_kernel_or_another_device() {
    let mut rig = Rig::new([pins("slow", 1), pins("fast", 1)]);
    rig.pacing.speed = Speed::MAX;
    rig.script = (1..=500).flat_map(|n| [Wait(MS), set(0, n), set(1, n)]).collect();
    rig.plan.channels[0].safe = vec![(0, Value::Word(9_999))];
    let (gate, fast) = (Arc::default(), rig.devices[1].clone());
    rig.devices[0].gate = Some(Arc::clone(&gate));
    let shut = gate.lock().unwrap();
    let run = std::thread::spawn(move || rig.run(Nanos::MAX).map(|()| rig));
    while fast.words().len() <= 500 && !run.is_finished() {
        std::thread::yield_now();
    }
    drop(shut);
    let rig = run.join().unwrap().unwrap();
    let (slow, report) = (rig.devices[0].words(), &rig.report.channels[0]);
    assert!(slow.is_sorted() && slow.ends_with(&[9_999]), "{slow:?}");
    assert_eq!((report.sent + report.dropped_out, report.sent), (501, slow.len() as u64 - 1));
    assert!(report.dropped_out > 400 && fast.words().len() == 501);
}
