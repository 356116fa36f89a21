//! What fuel costs, and what a model pays for being built for WASI.

use crate::report::{header, median, row};
use std::time::{Duration, Instant};
use tactus::System;
use tactus_tests::{plugin, root};

const TURNS: u32 = 21;

pub fn run() {
    header(&["ring", "plain, ns per activation", "with fuel", "built for wasm32-wasip2"]);
    let wasi = root().join("target/guest/wasm32-wasip2/plugin/ring.wasm");
    let ways =
        [(plugin("ring").into(), None), (plugin("ring").into(), Some(u64::MAX)), (wasi, None)];
    for stages in [1, 16, 1_000] {
        let mut simulations = ways.each_ref().map(|(path, fuel)| {
            let mut system = System::open(path).unwrap();
            system.start_value("stages", stages);
            system.limits.sandbox.fuel = *fuel;
            system.build().unwrap()
        });
        let mut times = [vec![], vec![], vec![]];
        for turn in 1..=TURNS {
            for (simulation, times) in simulations.iter_mut().zip(&mut times) {
                let (before, began) = (simulation.activations(), Instant::now());
                simulation.run_until(Duration::from_millis(100) * turn / stages).unwrap();
                let count = simulation.activations() - before;
                times.push(began.elapsed().as_secs_f64() * 1e9 / count as f64);
            }
        }
        let taps = simulations.map(|simulation| simulation.get::<u32>("tap").unwrap());
        assert_eq!(taps, [taps[0]; 3]);
        let [plain, fuel, wasi] = times.map(|times| median(&times));
        let beside = |time: f64| format!("{time:.1} ({:.2}x)", time / plain);
        row(&[format!("{stages} stages"), format!("{plain:.1}"), beside(fuel), beside(wasi)]);
    }
}
