//! Equations that cannot be solved end with their cause and time.

use crate::{METHODS, SECOND, hybrid, run, smooth, solver};
use std::cell::Cell;
use tactus_solver::{Direction, Layout, Method, Settings, Solver, System};

#[track_caller]
fn fails(mut solver: Solver, system: &dyn System, seconds: f64, within: f64, part: &str) {
    let (time, error) = run(&mut solver, system, 0, 20 * SECOND).unwrap_err();
    assert!(error.message.contains(part), "{error} at {time}");
    assert!((time as f64 / 1e9 - seconds).abs() <= within, "{error} at {time}");
}

#[test]
fn nan_is_reported_with_its_state_when_it_arises() {
    for method in METHODS {
        let new = || solver(method, &[1.0, 0.0], Direction::Either);
        let root = smooth(|time, _, rates| rates.copy_from_slice(&[0.0, (0.5 - time).sqrt()]));
        fails(new(), &root, 0.5, 1.1e-3, "derivative of the state `x1` is NaN");
        let at_once = smooth(|_, x, rates| rates.copy_from_slice(&[0.0, 1.0 / x[1]]));
        fails(new(), &at_once, 0.0, 1e-9, "derivative of the state `x1` is inf");
        let still = |_: f64, _: &[f64], rates: &mut [f64]| rates.fill(0.0);
        let crossing = hybrid(still, |time, _| (0.5 - time).sqrt(), |_, _| {});
        fails(new(), &crossing, 0.5, 0.011, "crossing `edge` is NaN");
        let handler = hybrid(still, |time, _| time - 0.5, |_, x| x[0] = f64::NAN);
        fails(new(), &handler, 0.5, 0.0, "state `x0` is NaN");
    }
}

#[test]
fn a_failure_that_an_input_forestalls_never_happens() {
    for method in METHODS {
        let mass = Cell::new(0.0);
        let push = smooth(|_, _, rates| rates[0] = 1.0 / mass.get());
        let mut solver = solver(method, &[0.0], Direction::Either);
        solver.advance(&push, 0).unwrap();
        mass.set(2.0);
        solver.restart(&push, 0, |_| {}).unwrap();
        run(&mut solver, &push, 0, SECOND).unwrap();
        assert!((solver.states(SECOND)[0] - 0.5).abs() < 1e-12);
    }
}

#[test]
fn a_step_size_that_collapses_is_reported() {
    let collapse = "at the state `x1`";
    for method in [Method::Explicit, Method::Stiff] {
        let pole = smooth(|_, x, rates| rates.copy_from_slice(&[1.0, x[1] * x[1]]));
        fails(solver(method, &[0.0, 1.0], Direction::Either), &pole, 1.0, 1e-6, collapse);
        let relay = smooth(|_, x, rates| rates.copy_from_slice(&[0.0, -x[1].signum()]));
        fails(solver(method, &[0.0, 1.0], Direction::Either), &relay, 1.0, 0.02, collapse);
    }
    let stiff = smooth(|time, x, rates| rates[0] = 1e12 * (time.cos() - x[0]));
    fails(solver(Method::Explicit, &[0.0], Direction::Either), &stiff, 0.0, 1e-5, "collapsed");
    let mut solver = solver(Method::Stiff, &[0.0], Direction::Either);
    run(&mut solver, &stiff, 0, SECOND).unwrap();
    assert!((solver.states(SECOND)[0] - 1.0f64.cos()).abs() < 1e-8);
}

#[test]
fn a_ball_that_never_rests_is_reported_and_never_falls_through() {
    for method in METHODS {
        for restitution in [0.01, 0.1, 0.5, 0.8, 0.95] {
            let ball = hybrid(
                |_, x, rates| rates.copy_from_slice(&[x[1], -8.0]),
                |_, x| x[0],
                |_, x| x[1] *= -restitution,
            );
            let end = 0.5 * (1.0 + restitution) / (1.0 - restitution);
            let solver = solver(method, &[1.0, 0.0], Direction::Falling);
            fails(solver, &ball, end, 1e-7, "`edge` has endless events");
        }
    }
}

#[test]
fn chatter_and_handlers_that_undo_each_other_are_reported() {
    for method in METHODS {
        let rate = Cell::new(-1.0);
        let relay = hybrid(|_, _, r| r[0] = rate.get(), |_, x| x[0], |_, _| rate.set(-rate.get()));
        fails(solver(method, &[1.0], Direction::Either), &relay, 1.0, 1e-9, "endless events");
        let jump = hybrid(|_, _, r| r[0] = -1.0, |_, x| x[0], |_, x| x[0] = -x[0].signum());
        fails(solver(method, &[1.0], Direction::Either), &jump, 1.0, 1e-9, "endless events");
    }
}

#[test]
fn settings_are_checked() {
    for (relative, absolute) in [(0.0, 1e-9), (f64::NAN, 1e-9), (1.0, 1e-9), (1e-6, 0.0)] {
        let mut settings = Settings::default();
        (settings.relative, settings.absolute) = (relative, absolute);
        let error = Solver::new(Layout::default(), settings).err().unwrap();
        assert!(error.message.contains("tolerance"), "{error}");
    }
    assert_eq!(" Stiff".parse(), Ok(Method::Stiff));
    assert_eq!("1ms".parse(), Ok(METHODS[2]));
    assert!("0".parse::<Method>().unwrap_err().contains("explicit, stiff"));
}
