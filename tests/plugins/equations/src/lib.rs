//! Differential equations with known solutions, and some with none.

use tactus_sdk::prelude::*;

/// Van der Pol's oscillator with mu = 1,000.
#[derive(Model)]
struct VanDerPol {
    #[output]
    y: [Out<f64>; 2],
}

#[processes]
impl VanDerPol {
    #[continuous]
    fn swing(&self) -> Ode<Self, [f64; 2]> {
        Ode::new([2.0, 0.0], |_, _, &[x, v]| [v, 1000.0 * (1.0 - x * x) * v - x])
            .output(self.y[0], |_, _, y| y[0])
            .output(self.y[1], |_, _, y| y[1])
            .method(Method::Stiff)
            .tolerance(1e-10, 1e-12)
            .communication_step(100.secs())
    }
}

/// Robertson's three chemical reactions.
#[derive(Model)]
struct Robertson {
    #[output]
    y: [Out<f64>; 3],
}

#[processes]
impl Robertson {
    #[continuous]
    fn react(&self) -> Ode<Self, Vec<f64>> {
        let ode = Ode::new(vec![1.0, 0.0, 0.0], |_, _, y| {
            let (first, last) = (1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] * y[1]);
            vec![first, -first - last, last]
        });
        (0..3)
            .fold(ode, |ode, index| ode.output(self.y[index], move |_, _, y| y[index]))
            .method(Method::Stiff)
            .tolerance(1e-10, 1e-16)
            .communication_step(10_000.secs())
    }
}

/// The integral of `gain` x `input` - `leak` x `out`.
#[derive(Model)]
struct Integrator {
    #[input]
    input: In<f64>,
    /// Each rise sets `out` to `start`.
    #[input]
    reset: In<bool>,
    #[output]
    out: Out<f64>,
    #[param(default = 0.0)]
    start: f64,
    #[param(default = 1.0)]
    gain: f64,
    #[param(default = 0.0)]
    leak: f64,
    #[param(default = "10ms")]
    step: Period,
}

#[processes]
impl Integrator {
    #[continuous]
    fn sum(&self) -> Ode<Self, f64> {
        Ode::new(self.start, |own: &Self, _, x| own.gain * own.input.read() - own.leak * x)
            .output(self.out, |_, _, x| *x)
            .on(self.reset.rising(), |own, x| *x = own.start)
            .communication_step(self.step)
    }
}

/// Goes wrong at 1 s, as `fault` says: `nan`, `pole`, `chatter` or `output`.
#[derive(Model)]
struct Faulty {
    #[output]
    out: Out<f64>,
    #[param]
    fault: String,
    #[var(start = -1.0)]
    relay: Var<f64>,
}

#[derive(Clone, States)]
struct Tank {
    age: f64,
    level: f64,
}

#[processes]
impl Faulty {
    #[continuous]
    fn fill(&self) -> Ode<Self, Tank> {
        Ode::new(Tank { age: 0.0, level: 1.0 }, Self::rates)
            .output(
                self.out,
                |own, _, x| if own.fault == "output" { (1.0 - x.age).sqrt() } else { x.level },
            )
            .crossing("empty", |_, _, x| x.level, |own, _| own.relay.set(-own.relay.get()))
    }

    fn rates(&self, time: f64, x: &Tank) -> Tank {
        let level = match &*self.fault {
            "nan" => (1.0 - time).sqrt(),
            "pole" => x.level * x.level,
            "chatter" => self.relay.get(),
            _ => 0.0,
        };
        Tank { age: 1.0, level }
    }
}

export!(VanDerPol, Robertson, Integrator, Faulty);
