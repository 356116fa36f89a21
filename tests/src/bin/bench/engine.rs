//! The engine's closed loop, beside SciPy and beside the same source on the native test bench.

#[path = "../../../../plugins/engine/src/controller.rs"]
mod controller;
#[path = "../../../../plugins/engine/src/plant.rs"]
mod plant;
#[path = "../../../../plugins/engine/src/scenario.rs"]
mod scenario;

use crate::report::{header, median, row, verdict};
use std::time::Instant;
use tactus::System;
use tactus_sdk::Bench;
use tactus_sdk::prelude::*;
use tactus_tests::{Folder, Running, python, root};

const SPAN: Duration = Duration::from_secs(10);
const ROUNDS: usize = 101;

/// The example's system file as one model.
#[derive(Model)]
struct ClosedLoop {
    #[output]
    rpm: Out<f64>,
}

#[processes]
impl ClosedLoop {
    #[structure]
    fn wire(&self, parts: &mut Parts) {
        let starts = [("throttle", 8.973), ("load", 25.0), ("setpoint", 2000.0), ("limit", 1e4)];
        let [throttle, load, setpoint, limit] =
            starts.map(|(name, start)| parts.signal(name, start));
        let [pressure, torque] =
            ["pressure", "torque"].map(|name| parts.signal(name, 0.0).output());
        let crank = parts.event("crank");
        let engine = Wiring::<plant::Engine> {
            throttle: throttle.input(),
            load: load.input(),
            rpm: self.rpm,
            pressure,
            torque,
            crank,
            solver: "explicit".into(),
            tolerance: 1e-8,
            communication_step: "10ms".parse().unwrap(),
        };
        let control = Wiring::<controller::Controller> {
            crank: crank.input(),
            rpm: self.rpm.input(),
            setpoint: setpoint.input(),
            limit: limit.input(),
            throttle: throttle.output(),
            kp: 0.0614,
            ki: 0.0723,
        };
        parts.add("engine", engine);
        parts.add("control", control);
        parts.add(
            "scenario",
            Wiring::<scenario::Scenario> { setpoint: setpoint.output(), load: load.output() },
        );
    }
}

pub fn run() {
    let system = System::open(root().join("examples/engine/system.toml")).unwrap();
    let (mut sandboxed, mut native) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let (mut simulation, mut bench) = (system.build().unwrap(), Bench::<ClosedLoop>::new());
        let began = Instant::now();
        simulation.run_until(SPAN).unwrap();
        let between = Instant::now();
        bench.run_for(SPAN);
        native.push(between.elapsed().as_secs_f64());
        sandboxed.push((between - began).as_secs_f64());
        let difference = simulation.get::<f64>("engine.rpm").unwrap() - bench.read(|it| &it.rpm);
        assert!(difference.abs() < 1e-6, "the two runs differ by {difference} rpm");
    }
    let (ours, native, peer) = (median(&sandboxed), median(&native), race(&system));
    let figure = |key: &str| peer[key].as_f64().unwrap();
    let (seconds, error) = (figure("seconds"), figure("goal"));

    header(&["10 s of the engine", "time (ms)", "greatest error (rpm)", "ratio", "target"]);
    let line = |name: &str, seconds: f64, error: f64, ratio: String, target: String| {
        row(&[name.into(), format!("{:.2}", seconds * 1e3), format!("{error:.1e}"), ratio, target]);
    };
    line("Tactus", ours, error, String::new(), String::new());
    line(
        &format!("SciPy, {} at {:.0e}", peer["method"].as_str().unwrap(), figure("tolerance")),
        seconds,
        figure("error"),
        format!("Tactus is {:.0}x as fast", seconds / ours),
        verdict("20x or more", seconds >= 20.0 * ours),
    );
    line(
        "native test bench",
        native,
        error,
        format!("Tactus takes {:.2}x as long", ours / native),
        verdict("2x or less", ours <= 2.0 * native),
    );
}

/// Gives SciPy our speed at each crank event, and has it match that accuracy as quickly as it can.
fn race(system: &System) -> serde_json::Value {
    let (mut simulation, mut speeds) = (system.build().unwrap(), Vec::new());
    simulation.watch("engine.crank").unwrap();
    while simulation.next_time().is_some_and(|time| time <= SPAN) {
        simulation.step().unwrap();
        if !simulation.changes::<bool>("engine.crank").unwrap().is_empty() {
            speeds.push(simulation.get::<f64>("engine.rpm").unwrap());
        }
    }
    let (folder, mut peer) = (Folder::new(), python());
    folder.write("rpm.json", serde_json::to_string(&speeds).unwrap());
    peer.arg(root().join("tests/peers/run_scipy.py")).arg("race").arg(folder.path("rpm.json"));
    serde_json::from_str(&Running::start(&mut peer).finish().ok().stdout).unwrap()
}
