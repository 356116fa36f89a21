//! Continuous models against closed forms and SciPy, and among discrete ones.

use std::process::Command;
use tactus_tests::{Folder, Running, plugin, python, root, test_plugin};

/// The values of a column of `out.csv`.
#[track_caller]
fn column(folder: &Folder, name: &str) -> Vec<f64> {
    let text = folder.read("out.csv");
    let mut rows = text.lines().map(|line| line.split(','));
    let index = rows.next().unwrap().position(|title| title == name).expect(name);
    rows.map(|mut row| row.nth(index).unwrap().parse().unwrap_or(0.0)).collect()
}

/// Each time at which a column of `out.csv` takes a new value.
fn changes(folder: &Folder, name: &str) -> Vec<f64> {
    let (times, values) = (column(folder, "time"), column(folder, name));
    (1..times.len()).filter(|&row| values[row] != values[row - 1]).map(|row| times[row]).collect()
}

#[track_caller]
fn run(folder: &Folder, file: &str, flags: &str) {
    folder.host(&format!("run {{}} --speed max --output-file out.csv {flags}"), file).ok();
}

fn example(name: &str) -> String {
    root().join("examples").join(name).display().to_string()
}

fn scipy(folder: &Folder, arguments: &str) -> Vec<Vec<f64>> {
    let mut peer = python();
    peer.arg(root().join("tests/peers/run_scipy.py")).args(arguments.split(' '));
    let printed = Running::start(peer.current_dir(folder.path(""))).finish().ok().stdout;
    serde_json::from_str(&printed).unwrap()
}

#[track_caller]
fn agree(what: &str, ours: &[f64], theirs: &[f64], relative: f64, absolute: f64) {
    assert!(ours.len() == theirs.len() && !ours.is_empty(), "{what}: {ours:?} {theirs:?}");
    let errors = ours.iter().zip(theirs).map(|(ours, theirs)| (ours - theirs).abs());
    for (row, error) in errors.clone().enumerate() {
        let (ours, theirs) = (ours[row], theirs[row]);
        assert!(error <= absolute + relative * theirs.abs(), "{what}, row {row}: {ours} {theirs}");
    }
    println!("{what}: within {:.1e}", errors.fold(0.0, f64::max));
}

/// Writes `system.toml`. Each model is a name, a plugin or `plugin.Model`, and its parameters.
fn system(folder: &Folder, models: &[(&str, &str, &str)], wires: &[(&str, &str)]) {
    let mut text = String::new();
    for (name, source, params) in models {
        let (source, model) = source.split_once('.').unwrap();
        let path = if source == "equations" { test_plugin(source) } else { plugin(source) };
        text += &format!("[model.{name}]\nsource = {path:?}\nmodel = {model:?}\n");
        text += &format!("isolate = true\nparams = {{ {params} }}\n");
    }
    text += "[connect]\n";
    text.extend(wires.iter().map(|(input, output)| format!("{input:?} = {output:?}\n")));
    folder.write("system.toml", text);
}

#[test]
fn the_ball_bounces_within_a_nanosecond_of_the_closed_form() {
    let folder = Folder::new();
    for (height, restitution) in [(1.0, 0.7f64), (10.0, 0.9), (0.001, 0.5), (2.0, 1.0)] {
        let values =
            format!("--start-value height={height} --start-value restitution={restitution}");
        run(&folder, &plugin("bouncing-ball"), &format!("--stop-time 100 {values}"));
        let fall = (2.0 * height / 9.81f64).sqrt();
        let flights = (1..).map(|bounce| 2.0 * fall * restitution.powi(bounce));
        let mut exact = vec![fall];
        for flight in flights.take_while(|&flight| flight >= 1e-7).take(1_000) {
            exact.push(exact[exact.len() - 1] + flight);
        }
        exact.retain(|&time| time <= 100.0);
        agree("bounces", &changes(&folder, "bounces"), &exact, 0.0, 1e-9);
    }
}

#[test]
fn rows_on_a_grid_and_at_the_stop_time_hold_the_values_of_their_times() {
    let (folder, ball) = (Folder::new(), plugin("bouncing-ball"));
    for flags in ["--output-interval 7ms", "--output-interval 60Hz", ""] {
        run(&folder, &ball, &format!("--stop-time 0.4123 {flags}"));
        let times = column(&folder, "time");
        let exact: Vec<f64> = times.iter().map(|time| 1.0 - 4.905 * time * time).collect();
        agree("h", &column(&folder, "h"), &exact, 0.0, 1e-8);
        assert!(!flags.is_empty() || times.last() == Some(&0.4123));
    }
}

#[test]
fn the_engine_agrees_with_scipy_by_each_method() {
    let folder = Folder::new();
    let theirs = scipy(&folder, "engine 0.01 10");
    let cases = [
        ("solver=explicit", 1e-4),
        ("solver=stiff", 1e-4),
        ("solver=1ms", 1e-4),
        ("tolerance=1e-12", 1e-6),
    ];
    for (setting, rpm) in cases {
        let flags = format!("--output-interval 10ms --start-value engine.{setting}");
        run(&folder, &example("engine/system.toml"), &flags);
        agree(setting, &column(&folder, "engine.rpm"), &theirs[0], 0.0, rpm);
    }
}

#[test]
fn stiff_problems_agree_with_scipy() {
    let folder = Folder::new();
    let cases = [
        ("van-der-pol", "7 2002", 1e-6, 1e-9),
        ("robertson", "0.37 37", 1e-8, 1e-15),
        ("robertson", "1e5 1e7", 1e-7, 1e-15),
    ];
    for (model, grid, relative, absolute) in cases {
        let (step, end) = grid.split_once(' ').unwrap();
        let flags = format!("--model {model} --output-interval {step} --stop-time {end}");
        run(&folder, &test_plugin("equations"), &flags);
        for (index, theirs) in scipy(&folder, &format!("{model} {grid}")).iter().enumerate() {
            agree(model, &column(&folder, &format!("y[{index}]")), theirs, relative, absolute);
        }
    }
}

#[test]
fn the_transmission_agrees_with_scipy_and_shifts_later_on_a_busy_processor() {
    let folder = Folder::new();
    let shifts = ["reference", "execution-time", "system"].map(|case| {
        let file = example(&format!("transmission/{case}.toml"));
        run(&folder, &file, "--output-interval 100ms --jobs-file jobs.csv");
        let theirs = scipy(&folder, "transmission 0.1 30 jobs.csv");
        agree(case, &column(&folder, "logic.gear"), &theirs[1], 0.0, 0.0);
        agree(case, &column(&folder, "car.rpm"), &theirs[0], 0.0, 0.01);
        run(&folder, &file, "");
        changes(&folder, "logic.gear")
    });
    let [reference, execution, preemption] = &shifts;
    assert!(reference.iter().all(|time| ((time / 0.35).round() * 0.35 - time).abs() < 1e-9));
    assert!((execution[0] - reference[0] - 0.0501).abs() < 1e-9, "{shifts:?}");
    assert!(preemption.iter().sum::<f64>() > execution.iter().sum::<f64>() + 0.5, "{shifts:?}");
    assert!(shifts.iter().all(|times| times.len() == 5), "{shifts:?}");
}

#[test]
fn converters_see_a_continuous_signal_between_its_communication_steps() {
    let folder = Folder::new();
    let models = [
        ("decay", "equations.Integrator", "start = 4.0, leak = 3.0, step = \"100ms\""),
        ("hold", "converters.SampleHold", "period = \"7ms\""),
        ("adc", "converters.Adc", "period = \"7ms\", bits = 8"),
        ("dac", "converters.Dac", "bits = 8"),
        ("compare", "converters.Comparator", ""),
    ];
    let readers = ["hold.input", "adc.input", "compare.input"].map(|input| (input, "decay.out"));
    system(&folder, &models, &[&readers[..], &[("dac.code", "adc.code")]].concat());
    run(&folder, "system.toml", "--stop-time 0.7 --output-interval 7ms");
    let exact: Vec<f64> = (0..=100).map(|n| 4.0 * (-0.021 * f64::from(n)).exp()).collect();
    agree("held", &column(&folder, "hold.out"), &exact, 1e-7, 0.0);
    agree("quantised", &column(&folder, "dac.out"), &exact, 0.0, 2.5 / 256.0);

    for threshold in [3.9, 2.0, 0.123] {
        run(
            &folder,
            "system.toml",
            &format!("--stop-time 2 --start-value compare.threshold={threshold}"),
        );
        let crossing = (4.0f64 / threshold).ln() / 3.0;
        agree("crossing", &changes(&folder, "compare.out"), &[crossing + 0.5e-6], 0.0, 0.55e-6);
    }
}

#[test]
fn each_edge_of_a_pulse_train_takes_effect_at_its_own_time() {
    let folder = Folder::new();
    let models = [
        ("pwm", "pwm.Pwm", "period = \"100us\", duty = 0.37"),
        ("bridge", "converters.Driver", "high = 12.0"),
        ("filter", "equations.Integrator", "gain = 50.0, leak = 50.0"),
    ];
    system(&folder, &models, &[("bridge.input", "pwm.out"), ("filter.input", "bridge.out")]);
    run(&folder, "system.toml", "--stop-time 100ms --output-interval 100us");
    let period =
        |x: &f64| Some((12.0 + (x - 12.0) * (-50.0 * 37e-6f64).exp()) * (-50.0 * 63e-6f64).exp());
    let exact: Vec<f64> = std::iter::successors(Some(0.0), period).take(1_001).collect();
    agree("filter", &column(&folder, "filter.out"), &exact, 0.0, 1e-7);
}

#[test]
fn a_discrete_event_sets_the_states() {
    let folder = Folder::new();
    folder.write("in.csv", "time,input,reset\n0,2,0\n0.0123,2,1\n0.0456,-1,0\n");
    let flags = "--model Integrator --input-file in.csv --stop-time 0.1 --output-interval 0.1";
    run(&folder, &test_plugin("equations"), flags);
    agree("out", &column(&folder, "out"), &[0.0, 2.0 * 0.0333 - 0.0544], 0.0, 1e-12);
}

/// Two integrators that each hold the other's output for a step are Euler's method for a circle.
#[test]
fn plugins_couple_at_the_communication_step_whoever_looks_in_between() {
    let folder = Folder::new();
    let models = [
        ("x", "equations.Integrator", "start = 1.0, gain = -1.0, step = \"20ms\""),
        ("y", "equations.Integrator", "step = \"20ms\""),
    ];
    system(&folder, &models, &[("x.input", "y.out"), ("y.input", "x.out")]);
    let ends = ["2s", "20ms", "320us"].map(|interval| {
        run(&folder, "system.toml", &format!("--stop-time 2 --output-interval {interval}"));
        ["x.out", "y.out"].map(|name| *column(&folder, name).last().unwrap())
    });
    assert!(ends.iter().all(|end| *end == ends[0]), "{ends:?}");
    let euler = (0..100).fold([1.0, 0.0], |[x, y], _| [x - 0.02 * y, y + 0.02 * x]);
    agree("circle", &ends[0], &euler, 0.0, 1e-12);
}

#[test]
fn equations_that_fail_end_the_run_with_the_model_the_state_and_the_time() {
    let folder = Folder::new();
    let cases = [
        ("nan", "s: the derivative of the state `level` is NaN, where age = 1, level = 1.66"),
        ("pole", "s at the state `level`"),
        ("chatter", "at 1s: the crossing `empty` has endless events at one instant"),
        ("output", "the output `out` is NaN"),
    ];
    for (fault, cause) in cases {
        let flags = "--model Faulty --speed max --stop-time 5 --output-file out.csv";
        let arguments = format!("run {{}} {flags} --start-value fault={fault}");
        folder.host(&arguments, &test_plugin("equations")).ends(1, &["`Faulty` failed", cause]);
        assert!((column(&folder, "time").last().unwrap() - 1.0).abs() < 0.011, "{fault}");
    }
    let engine = example("engine/system.toml");
    let outcome = folder.host("check {} --start-value engine.solver=euler", &engine);
    assert_ne!(outcome.code, Some(0));
    assert!(outcome.stderr.contains("give explicit, stiff, or a fixed step"), "{outcome:?}");
}

#[test]
fn only_a_plugin_with_equations_carries_a_solver() {
    let has_solver = |name| {
        let bytes = std::fs::read(plugin(name)).unwrap();
        bytes.windows(19).any(|window| window == b"step size collapsed")
    };
    assert!(has_solver("bouncing-ball") && !has_solver("converters"));
}

#[test]
fn a_new_crate_gets_the_solver_with_one_feature() {
    let folder = Folder::new();
    // The toolchain for wasm may live in the user's own cache.
    let host = |arguments: &[&str]| {
        let mut command = Command::new(tactus_tests::host().get_program());
        Running::start(command.current_dir(folder.path("")).args(arguments)).finish()
    };
    host(&["new", "ball"]).ok();
    let source = std::fs::read(root().join("plugins/bouncing-ball/src/lib.rs")).unwrap();
    folder.write("ball/src/lib.rs", source);
    let refusal = host(&["build", "ball", "-o", "ball.wasm"]);
    assert!(refusal.stderr.contains("add `features = [\"continuous\"]`"), "{refusal:?}");

    let with_feature = "guest-sdk\", features = [\"continuous\"] }";
    let manifest = folder.read("ball/Cargo.toml").replace("guest-sdk\" }", with_feature);
    folder.write("ball/Cargo.toml", manifest);
    host(&["build", "ball", "-o", "ball.wasm"]).ok();
    run(&folder, "ball.wasm", "--stop-time 0.5");
    agree("bounce", &changes(&folder, "bounces"), &[(2.0 / 9.81f64).sqrt()], 0.0, 1e-9);
}
