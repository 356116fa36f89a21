//! The Rust API.

use std::time::Duration;
use tactus::{Ending, ErrorKind, Int, Interrupt, Packet, Simulation, Speed, System};
use tactus_tests::{plugin, test_plugin};

const MILLISECOND: Duration = Duration::from_millis(1);

fn counter(period: &str) -> Simulation {
    let mut system = System::new();
    system.add_model("c", plugin("counter")).param("period", period);
    system.build().unwrap()
}

#[test]
fn simulations_in_one_process_share_nothing() {
    let (mut fast, mut slow) = (counter("1ms"), counter("4ms"));
    for step in 0..20 {
        assert_eq!(fast.step().unwrap(), Some(step * MILLISECOND));
        slow.run_until(fast.now()).unwrap();
        assert_eq!(fast.get::<u64>("c.count").unwrap(), u64::from(step));
        assert_eq!(slow.get::<u64>("c.count").unwrap(), u64::from(step / 4));
    }
    let threads = [fast, slow].map(|mut simulation| {
        std::thread::spawn(move || {
            simulation.run_until(100_000 * MILLISECOND).unwrap();
            simulation.get::<u64>("c.count").unwrap()
        })
    });
    assert_eq!(threads.map(|thread| thread.join().unwrap()), [100_000, 25_000]);
}

#[test]
fn input_passes_through_wired_instances() {
    let mut system = System::new();
    for name in ["a", "b"] {
        system.add_model(name, test_plugin("parts")).model("Echo");
    }
    system.connect("b.gear", "a.gear_out");
    system.connect("b.rx", "a.tx");
    let mut simulation = system.build().unwrap();
    simulation.watch("b.tx").unwrap();
    simulation.run_until(MILLISECOND).unwrap();
    assert_eq!(simulation.next_time(), None);

    simulation.set("a.gear", Int::<4>::new(-3)).unwrap();
    simulation.set("a.volts", 2.0).unwrap();
    simulation.set("a.rx", Packet::new([1, 2])).unwrap();
    assert_eq!(simulation.step().unwrap(), Some(MILLISECOND));
    assert_eq!(simulation.get::<Int<4>>("b.gear_out").unwrap().get(), -3);
    assert_eq!(simulation.get::<f64>("a.doubled").unwrap(), 4.0);
    assert_eq!(simulation.changes("b.tx").unwrap(), [(MILLISECOND, Packet::new([1, 2]))]);
    assert_eq!(simulation.step().unwrap(), None);

    let refusals = [
        (simulation.set("b.gear", Int::<4>::new(0)), "is not a free input"),
        (simulation.set("a.volts", true), "has the type f64, not bool"),
        (simulation.get::<Packet>("b.tx").map(drop), "holds no value"),
        (simulation.run_until(Duration::ZERO), "the time is 1ms"),
    ];
    for (result, reason) in refusals {
        assert!(result.unwrap_err().message().contains(reason), "{reason}");
    }
}

#[test]
fn an_instance_keeps_its_random_numbers_when_others_are_added() {
    let face = |names: &[&str]| {
        let mut system = System::new();
        for name in names {
            system.add_model(name, test_plugin("parts")).model("Dice").param("throws", 9);
        }
        let mut simulation = system.build().unwrap();
        simulation.run_until(3 * MILLISECOND).unwrap();
        assert_eq!(simulation.messages().len(), 3 * names.len());
        simulation.get::<u64>(&format!("{}.face", names[names.len() - 1])).unwrap()
    };
    assert_eq!(face(&["a"]), face(&["b", "a"]));
    assert_ne!(face(&["a"]), face(&["b"]));
}

#[test]
fn a_run_goes_on_from_where_stepping_stopped() {
    let mut system = System::open(plugin("counter")).unwrap();
    system.settings.stop_time = Some(1_000 * MILLISECOND);
    system.settings.pacing.speed = Speed::MAX;
    let mut simulation = system.build().unwrap();
    simulation.run_until(450 * MILLISECOND).unwrap();
    let summary = simulation.run(&Interrupt::new()).unwrap();
    assert_eq!((summary.ending, summary.activations), (Ending::StopTime, 11));
    assert_eq!(simulation.get::<u64>("count").unwrap(), 10);
}

#[test]
fn a_failed_simulation_keeps_its_error() {
    let mut system = System::open(plugin("thermostat")).unwrap();
    system.select_model("Thermostat").unwrap();
    let mut simulation = system.build().unwrap();
    let error = simulation.run_until(5_000 * MILLISECOND).unwrap_err();
    assert_eq!((error.kind(), simulation.now()), (ErrorKind::Model, 2_000 * MILLISECOND));
    assert_eq!(simulation.step().unwrap_err(), error);
}
