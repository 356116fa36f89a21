//! A sealed model, beside the plain one.

use crate::report::{header, median, row, verdict};
use std::time::{Duration, Instant};
use tactus::{Sealing, Simulation, System, keygen};
use tactus_tests::{Folder, plugin};

/// Where a build's code and memory happen to lie moves its speed by more than the target allows,
/// so the figure is the median of many builds. Within one, the two models take short turns.
const BUILDS: usize = 31;
const TURNS: u32 = 15;

pub fn run() {
    header(&[
        "workload",
        "plain, ns per activation",
        "sealed",
        "time ratio",
        "target",
        "plain load from the cache, ms",
        "sealed load",
    ]);
    compare("ring, 1,000 stages", "ring", ("stages", 1_000), 300);
    compare("ring, 1 stage", "ring", ("stages", 1), 20_000);
    compare("1,000 threads in timed waits", "timers", ("threads", 1_000), 300);
}

/// A turn is `micros` of simulated time.
fn compare(label: &str, name: &str, (parameter, size): (&str, u64), micros: u64) {
    let (folder, plain) = (Folder::new(), plugin(name));
    let (keys, sealed) = (keygen(&folder.path("bench")).unwrap(), folder.path("model.sealed"));
    Sealing::new(&keys.secret, [&keys.public]).seal(plain.as_ref(), &sealed).unwrap();
    let systems = [plain.into(), sealed].map(|path| {
        let mut system = System::open(path).unwrap();
        system.start_value(parameter, size);
        system.keys.identities.push(keys.secret.clone());
        system.keys.trust.push(keys.public.clone());
        system
    });

    let (mut times, mut loads, mut ratios) = ([vec![], vec![]], [vec![], vec![]], vec![]);
    for _ in 0..BUILDS {
        let mut simulations = [0, 1].map(|side| {
            let began = Instant::now();
            let simulation = systems[side].build().unwrap();
            loads[side].push(began.elapsed().as_secs_f64() * 1e3);
            simulation
        });
        let mut turns = [vec![], vec![]];
        for turn in 1..=TURNS {
            for side in [turn as usize % 2, 1 - turn as usize % 2] {
                turns[side]
                    .push(time(&mut simulations[side], Duration::from_micros(micros) * turn));
            }
        }
        let outputs = |simulation: &Simulation| -> Vec<_> {
            simulation
                .ports()
                .map(|(name, _)| simulation.value(&name).unwrap().to_value())
                .collect()
        };
        assert_eq!(outputs(&simulations[0]), outputs(&simulations[1]), "{label}");
        let pairs = turns[0].iter().zip(&turns[1]);
        ratios.push(median(&pairs.map(|(plain, sealed)| sealed / plain).collect::<Vec<_>>()));
        times.iter_mut().zip(turns).for_each(|(all, new)| all.extend(new));
    }
    let (ratio, figure) = (median(&ratios), |samples: &[f64]| format!("{:.1}", median(samples)));
    row(&[
        label.into(),
        figure(&times[0]),
        figure(&times[1]),
        format!("{ratio:.3}"),
        verdict("1.02", ratio <= 1.02),
        figure(&loads[0]),
        figure(&loads[1]),
    ]);
}

/// The nanoseconds per activation of running until `end`.
fn time(simulation: &mut Simulation, end: Duration) -> f64 {
    let (before, began) = (simulation.activations(), Instant::now());
    simulation.run_until(end).unwrap();
    began.elapsed().as_secs_f64() * 1e9 / (simulation.activations() - before) as f64
}
