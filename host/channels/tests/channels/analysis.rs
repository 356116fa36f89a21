//! The performance model, on the six-channel example of Fennibay, Yurdakul and Sen.

use crate::US;
use crate::model::Step::{Compute, Wait};
use crate::model::set;
use crate::rig::{Rig, pins};
use tactus_abi::Nanos;
use tactus_channels::{Analysis, Subset, Tightest};

const TRIGGER: Nanos = 5 * US;
/// For each cycle: the channels that send, the wall time that it takes, and the time that it has.
const CYCLES: [(&[usize], Nanos, Nanos); 3] =
    [(&[0, 1], 36, 75), (&[1, 3, 4], 51, 100), (&[0, 1, 2, 3, 4, 5], 63, 75)];

fn example() -> Rig {
    let mut rig = Rig::new(["A", "B", "C", "D", "E", "F"].map(|name| pins(name, 1)));
    for (index, order) in [10, 20, 10, 30, 20, 20].into_iter().enumerate() {
        rig.plan.channels[index].order = Some(order);
        rig.plan.channels[index].hold = "0".parse().unwrap();
        rig.devices[index].state().cost = TRIGGER;
    }
    rig.plan.window = Some(50 * US);
    rig.plan.subsets = vec![
        Subset { name: "1".into(), channels: vec![0, 2], window: 10 * US },
        Subset { name: "2".into(), channels: vec![1, 4, 5], window: 15 * US },
    ];
    rig.script.push(Wait(100 * US));
    for ((sending, passed, available), value) in CYCLES.into_iter().zip(1..) {
        rig.script.push(Compute(passed * US - sending.len() as Nanos * TRIGGER));
        rig.script.extend(sending.iter().map(|&channel| set(channel as u32, value)));
        rig.script.push(Wait(available * US));
    }
    rig
}

fn analysed(mut rig: Rig) -> Analysis {
    rig.run(Nanos::MAX).unwrap();
    Analysis::new(rig.paced.load, &rig.report)
}

#[test]
fn the_third_cycles_general_window_reads_25_us() {
    let plan = example().plan;
    assert_eq!(plan.order().unwrap(), [0, 2, 1, 4, 5, 3]);
    let spreads = CYCLES.map(|(sending, ..)| {
        let windows = plan.predict(sending, TRIGGER);
        assert!(windows.iter().all(|window| window.holds()));
        windows.iter().map(|window| window.spread / US).collect::<Vec<_>>()
    });
    assert_eq!(spreads, [[5, 0, 0], [10, 0, 5], [25, 5, 10]]);
}

#[test]
fn a_run_measures_what_the_model_predicts() {
    let mut rig = example();
    rig.run(Nanos::MAX).unwrap();
    let analysis = Analysis::new(rig.paced.load, &rig.report);
    let measured = rig.report.windows.iter().map(|window| window.spread.max.round() as Nanos);
    assert_eq!(measured.collect::<Vec<_>>(), [25, 5, 10]);
    let predicted = analysis.windows.iter().map(|window| window.spread / US);
    assert_eq!(predicted.collect::<Vec<_>>(), [25, 5, 10]);
    let load = analysis.load;
    assert_eq!((load.advances, load.exceeded, load.peak_at), (3, 0, 275 * US));
    assert!((load.peak - 63.0 / 75.0).abs() < 0.01, "{load:?}");
    assert!(analysis.holds());
}

#[test]
fn the_bottleneck_is_the_constraint_furthest_past_its_limit() {
    let slow_device = example();
    slow_device.devices[4].state().cost = 12 * US;
    let analysis = analysed(slow_device);
    assert!(analysis.keeps_time() && !analysis.holds());
    assert_eq!(analysis.tightest(), Tightest::Window(2));

    let mut slow_model = example();
    slow_model.script.insert(1, Compute(200 * US));
    let analysis = analysed(slow_model);
    assert!(!analysis.keeps_time());
    assert_eq!(analysis.tightest(), Tightest::Compute);
}
