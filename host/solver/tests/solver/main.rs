//! The solver against closed forms, and on equations that have no solution.

mod accuracy;
mod failures;

use std::time::Duration;
use tactus_solver::{Direction, Error, Layout, Method, Settings, Solver, System};

const SECOND: u64 = 1_000_000_000;
const METHODS: [Method; 3] =
    [Method::Explicit, Method::Stiff, Method::Fixed(Duration::from_millis(1))];

/// A system of three closures, with one crossing.
struct Closures<D, C, H>(D, C, H);

impl<D, C, H> System for Closures<D, C, H>
where
    D: Fn(f64, &[f64], &mut [f64]),
    C: Fn(f64, &[f64]) -> f64,
    H: Fn(f64, &mut [f64]),
{
    fn derivatives(&self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.0(time, states, rates);
    }

    fn crossings(&self, time: f64, states: &[f64], values: &mut [f64]) {
        values[0] = self.1(time, states);
    }

    fn handle(&self, time: f64, states: &mut [f64], _: &[usize]) {
        self.2(time, states);
    }
}

fn hybrid(
    derivatives: impl Fn(f64, &[f64], &mut [f64]),
    crossing: impl Fn(f64, &[f64]) -> f64,
    handler: impl Fn(f64, &mut [f64]),
) -> impl System {
    Closures(derivatives, crossing, handler)
}

fn smooth(derivatives: impl Fn(f64, &[f64], &mut [f64])) -> impl System {
    hybrid(derivatives, |_, _| 1.0, |_, _| {})
}

/// The states are `x0`, `x1` and so on, and the crossing is `edge`.
fn solver(method: Method, start: &[f64], direction: Direction) -> Solver {
    let states = start.iter().enumerate().map(|(index, &x)| (format!("x{index}"), x)).collect();
    let mut settings = Settings::default();
    settings.method = method;
    Solver::new(Layout { states, crossings: vec![("edge".into(), direction)] }, settings).unwrap()
}

/// Goes on from `now` to `end` as a kernel would. An error comes with its time.
fn run(
    solver: &mut Solver,
    system: &dyn System,
    mut now: u64,
    end: u64,
) -> Result<(), (u64, Error)> {
    while now <= end {
        now = solver.advance(system, now).map_err(|error| (now, error))?;
    }
    Ok(())
}
