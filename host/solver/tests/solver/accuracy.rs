//! States and events against closed forms.

use crate::{METHODS, SECOND, hybrid, run, smooth, solver};
use std::cell::{Cell, RefCell};
use std::f64::consts::PI;
use tactus_solver::{Direction, Method};

#[test]
fn states_are_right_at_any_time_and_reading_them_changes_nothing() {
    let swing = smooth(|_, x, rates| rates.copy_from_slice(&[10.0 * x[1], -10.0 * x[0]]));
    for method in METHODS {
        let [mut read, mut unread] = [0; 2].map(|_| solver(method, &[0.0, 1.0], Direction::Either));
        let (mut random, mut due, mut now) = (fastrand::Rng::with_seed(1), 0, 0);
        while now < 2 * SECOND {
            if now == due {
                due = read.advance(&swing, now).unwrap();
            }
            let error = read.states(now)[0] - (10.0 * now as f64 / 1e9).sin();
            assert!(error.abs() < 1e-7, "{method:?} is {error:e} off at {now}");
            now = due.min(now + random.u64(1..3_000_000)).min(2 * SECOND);
        }
        run(&mut unread, &swing, 0, now - 1).unwrap();
        assert_eq!(read.states(now), unread.states(now), "{method:?}");
    }
}

#[test]
fn an_input_takes_effect_at_its_own_time() {
    for (method, seed) in METHODS.into_iter().flat_map(|method| (0..20).map(move |n| (method, n))) {
        let (input, mut random) = (Cell::new(0.0), fastrand::Rng::with_seed(seed));
        let lag = smooth(|_, x, rates| rates[0] = 5.0 * (input.get() - x[0]));
        let (mut solver, mut now, mut exact) = (solver(method, &[0.0], Direction::Either), 0, 0.0);
        for _ in 0..50 {
            let length = random.u64(1..10u64.pow(random.clone().u32(1..9)) + 1);
            input.set(random.f64());
            solver.restart(&lag, now, |_| {}).unwrap();
            run(&mut solver, &lag, now, now + length - 1).unwrap();
            now += length;
            exact = input.get() + (exact - input.get()) * (-5.0 * length as f64 / 1e9).exp();
            assert!((solver.states(now)[0] - exact).abs() < 2e-8, "{method:?}, seed {seed}");
        }
    }
}

#[test]
fn each_direction_has_its_own_events_however_often_the_solver_restarts() {
    let cases = [
        (Direction::Rising, vec![0.0, 2.0, 4.0]),
        (Direction::Falling, vec![1.0, 3.0, 5.0]),
        (Direction::Either, vec![1.0, 2.0, 3.0, 4.0, 5.0]),
    ];
    for (method, (direction, turns)) in METHODS.iter().flat_map(|m| cases.clone().map(|c| (*m, c)))
    {
        for (states, stride) in [(0, 2 * SECOND), (1, 2 * SECOND), (1, 1_234_567)] {
            let times = RefCell::new(Vec::new());
            let wave = hybrid(
                |_, _, rates| rates.fill(1.0),
                |time, x| (10.0 * x.first().unwrap_or(&time)).sin(),
                |time, _| times.borrow_mut().push(time),
            );
            let mut solver = solver(method, &[0.0][..states], direction);
            for now in (0..17 * SECOND / 10).step_by(stride as usize) {
                solver.restart(&wave, now, |_| {}).unwrap();
                run(&mut solver, &wave, now, (now + stride - 1).min(17 * SECOND / 10)).unwrap();
            }
            assert_eq!(times.borrow().len(), turns.len(), "{method:?} {direction:?} {times:?}");
            for (time, turn) in times.borrow().iter().zip(&turns) {
                assert!((time - turn * PI / 10.0).abs() < 1e-10, "{method:?} {times:?}");
            }
        }
    }
}

#[test]
fn an_event_that_an_input_forestalls_never_happens_and_one_that_it_causes_does() {
    let (level, events) = (Cell::new(0.005), Cell::new(0));
    let ramp = hybrid(
        |_, _, rates| rates[0] = 1.0,
        |_, x| x[0] - level.get(),
        |_, _| events.set(events.get() + 1),
    );
    let mut solver = solver(Method::Explicit, &[0.0], Direction::Rising);
    run(&mut solver, &ramp, 0, 4_999_998).unwrap();
    for (now, new_level, expected) in [(4_999_999, 9.0, 0), (SECOND, 0.5, 1)] {
        level.set(new_level);
        solver.restart(&ramp, now, |_| {}).unwrap();
        assert_eq!(events.get(), expected);
        run(&mut solver, &ramp, now, SECOND - 1).unwrap();
    }
}

#[test]
fn the_rounding_of_events_to_nanoseconds_does_not_add_up() {
    for method in METHODS {
        let last = Cell::new((0, 0.0));
        let saw = hybrid(
            |_, _, rates| rates[0] = 30_000.0,
            |_, x| x[0] - 1.0,
            |time, x| {
                x[0] = 0.0;
                last.set((last.get().0 + 1, time));
            },
        );
        run(&mut solver(method, &[0.0], Direction::Rising), &saw, 0, SECOND / 10).unwrap();
        assert!(last.get().0 == 3_000 && (last.get().1 - 0.1).abs() < 1e-12, "{method:?} {last:?}");
    }
}

#[test]
fn a_fixed_step_has_a_fixed_cost_and_order_four() {
    let errors = [2, 1].map(|millis| {
        let calls = Cell::new(0);
        let decay = smooth(|_, x, rates| {
            calls.set(calls.get() + 1);
            rates[0] = -20.0 * x[0];
        });
        let method = Method::Fixed(std::time::Duration::from_millis(millis));
        let (mut solver, mut now) = (solver(method, &[1.0], Direction::Either), 0);
        while now < SECOND / 10 {
            let next = solver.advance(&decay, now).unwrap();
            assert_eq!((next - now, calls.replace(0)), (millis * 1_000_000, 5));
            now = next;
        }
        (solver.states(now)[0] - (-2.0f64).exp()).abs()
    });
    assert!((15.0..17.5).contains(&(errors[0] / errors[1])), "{errors:?}");
}
