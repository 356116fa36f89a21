//! The kernel and the sandbox, beside SystemC on the same models.

use crate::report::{header, median, row, verdict};
use std::time::Duration;
use tactus::{Interrupt, Speed, System};
use tactus_tests::{Folder, Running, plugin, systemc, wired_ring};

const REPEATS: usize = 9;

pub fn run() {
    header(&["workload", "Tactus, ns per activation", "SystemC", "speed ratio", "target"]);
    let lone = |name: &str, parameter: &str, size: u64| {
        let mut system = System::open(plugin(name)).unwrap();
        system.start_value(parameter, size);
        system
    };
    let folder = Folder::new();
    let wired = System::open(folder.write("ring.toml", wired_ring(1_000)).path("ring.toml"));
    let ring = |stages| lone("ring", "stages", stages);
    compare("ring, 1,000 stages", ring(1_000), "tap", ("ring", 1_000, 10_000), 1.5);
    compare("ring, 1,000 instances", wired.unwrap(), "s0.d", ("ring", 1_000, 10_000), 1.0);
    let timers = lone("timers", "threads", 1_000);
    compare("1,000 threads in timed waits", timers, "total", ("timers", 1_000, 10_000), 1.5);
    compare("ring, 16 stages", ring(16), "tap", ("ring", 16, 400_000), 0.8);
    compare("ring, 1 stage", ring(1), "tap", ("ring", 1, 1_000_000), 0.4);
}

/// `peer` is the model's name, its size, and the microseconds to run.
fn compare(label: &str, mut system: System, output: &str, peer: (&str, u64, u64), target: f64) {
    let (model, size, micros) = peer;
    system.settings.stop_time = Some(Duration::from_micros(micros));
    system.settings.pacing.speed = Speed::MAX;
    let (mut ours, mut theirs, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..REPEATS {
        let mut simulation = system.build().unwrap();
        let summary = simulation.run(&Interrupt::new()).unwrap();
        let arguments = [model.to_owned(), size.to_string(), micros.to_string()];
        let printed = Running::start(systemc("speed").args(arguments)).finish().ok().stdout;
        let (value, seconds) = printed.trim().split_once(' ').unwrap();
        assert_eq!(simulation.value(output).unwrap().word().to_string(), value, "{label}");

        let seconds = [summary.wall_time.as_secs_f64(), seconds.parse().unwrap()];
        let [own, peer] = seconds.map(|seconds| seconds * 1e9 / summary.activations as f64);
        ours.push(own);
        theirs.push(peer);
        ratios.push(peer / own);
    }
    let ratio = median(&ratios);
    row(&[
        label.into(),
        format!("{:.1}", median(&ours)),
        format!("{:.1}", median(&theirs)),
        format!("{ratio:.2}x"),
        verdict(&format!("{target}x"), ratio >= target),
    ]);
}
