//! Parameters, arrays, clocks and sub-modules.

use crate::panic_of;
use tactus_sdk::Bench;
use tactus_sdk::prelude::*;

#[derive(Model)]
struct Adder {
    #[param(default = 2, min = 1, max = 8)]
    width: u8,
    #[param(default = 0)]
    bias: i32,
    #[input(len = self.width, start = self.bias)]
    terms: Vec<In<i32>>,
    #[output]
    bits: [Out<bool>; 4],
    #[output]
    sum: Out<i32>,
}

#[processes]
impl Adder {
    #[method(on = terms)]
    fn add(&self) {
        let sum = self.terms.iter().map(In::read).sum();
        self.sum.write(sum);
        for (place, bit) in self.bits.iter().enumerate() {
            bit.write(sum >> place & 1 == 1);
        }
    }
}

#[test]
fn parameters_shape_lists_of_ports() {
    let mut bench = Bench::<Adder>::with_params(&[("width", "5"), ("bias", "1")]);
    assert_eq!(bench.inspect(|model| model.terms.len()), 5);
    assert_eq!(bench.read(|model| &model.sum), 5);
    bench.write(|model| &model.terms[4], 6);
    let bits = [0, 1, 2, 3].map(|place| bench.read(|model| &model.bits[place]));
    assert_eq!(bits, [false, true, false, true]);
}

#[test]
fn bad_parameters_are_refused_by_name() {
    for (name, value, expected) in [
        ("width", "9", "9 is out of range for `width`"),
        ("width", "0", "0 is out of range for `width`"),
        ("width", "two", "`width`: `two` is not a"),
        ("widht", "2", "no parameter `widht`"),
    ] {
        let message = panic_of(|| Bench::<Adder>::with_params(&[(name, value)]));
        assert!(message.contains("`Adder`") && message.contains(expected), "{message}");
    }
    assert!(panic_of(Bench::<Timer>::new).contains("`period` needs a value"));
}

#[derive(Model)]
struct Timer {
    #[param]
    period: Period,
    #[param(default = "0s")]
    offset: Duration,
    #[param(default = 0.5)]
    duty: f64,
    #[clock(period = self.period, offset = self.offset, duty = self.duty)]
    clock: Clock,
    /// Only the host reads this, which must not make it dead code.
    #[clock(period = "1s", output)]
    seconds: Clock,
    edges: Var<Vec<u128>>,
}

#[processes]
impl Timer {
    #[method(on = clock, initialize = false)]
    fn note(&self) {
        assert_eq!(self.clock.has_risen(), self.clock.read());
        assert_ne!(self.clock.has_risen(), self.clock.has_fallen());
        self.edges.with(|edges| edges.push(now().as_nanos()));
    }
}

#[test]
fn a_clock_takes_its_period_offset_and_duty_from_parameters() {
    let params = [("period", "10ns"), ("offset", "3ns"), ("duty", "0.2")];
    let mut bench = Bench::<Timer>::with_params(&params);
    bench.run_for(23.nanos());
    assert_eq!(bench.inspect(|model| model.edges.get()), [3, 5, 13, 15, 23]);
    let message = panic_of(|| Bench::<Timer>::with_params(&[("period", "1s"), ("duty", "1")]));
    assert!(message.contains("`clock`") && message.contains("duty"), "{message}");
}

#[test]
fn a_clock_whose_period_is_no_whole_nanosecond_does_not_drift() {
    let mut bench = Bench::<Timer>::with_params(&[("period", "3MHz")]);
    bench.run_for(1.millis());
    let edges = bench.inspect(|model| model.edges.get());
    assert_eq!((edges.len(), edges[2], edges[4], edges[6000]), (6001, 333, 667, 1_000_000));
}

/// Adds `step` to each value, after a delay.
#[derive(Model)]
struct Stage {
    #[param]
    step: u32,
    #[input]
    rx: InFifo<u32>,
    #[output]
    tx: OutFifo<u32>,
    #[signal]
    count: Signal<u32>,
}

#[processes]
impl Stage {
    #[thread]
    async fn work(&self) {
        loop {
            let value = self.rx.receive().await;
            delay(1.millis()).await;
            let sum = value.checked_add(self.step).unwrap_or_else(|| fail!("overflow"));
            self.tx.send(sum).await;
            self.count.write(self.count.read() + 1);
        }
    }
}

#[derive(Model)]
struct Pair {
    #[input]
    rx: InFifo<u32>,
    #[output]
    tx: OutFifo<u32>,
    #[fifo(capacity = 1)]
    between: Fifo<u32>,
}

#[processes]
impl Pair {
    #[structure]
    fn build(&self, parts: &mut Parts) {
        parts.add("a", Wiring::<Stage> { step: 1, rx: self.rx, tx: self.between.output() });
        parts.add("b", Wiring::<Stage> { step: 10, rx: self.between.input(), tx: self.tx });
    }
}

#[derive(Model)]
struct Pipeline {
    #[param(default = "last")]
    name: String,
    #[input]
    rx: InFifo<u32>,
    #[output]
    tx: OutFifo<u32>,
    #[output]
    done: Out<u32>,
}

#[processes]
impl Pipeline {
    #[structure]
    fn build(&self, parts: &mut Parts) {
        let link = parts.fifo("link", 2);
        parts.add("pair", Wiring::<Pair> { rx: self.rx, tx: link.output() });
        let last =
            parts.add(&self.name, Wiring::<Stage> { step: 100, rx: link.input(), tx: self.tx });
        let (count, done) = (last.count, self.done);
        parts.method("show", move || done.write(count.read())).on(count);
    }
}

#[test]
fn sub_modules_nest_and_keep_their_own_items() {
    let mut bench = Bench::<Pipeline>::new();
    (0..3).for_each(|value| bench.send(|model| &model.rx, value));
    bench.run_for(4.millis());
    assert_eq!(bench.receive(|model| &model.tx), [111, 112]);
    assert_eq!(bench.read(|model| &model.done), 2);
}

#[test]
fn a_failure_in_a_sub_module_has_its_whole_name() {
    let mut bench = Bench::<Pipeline>::new();
    bench.send(|model| &model.rx, u32::MAX - 5);
    let error = bench.try_run_for(1.secs()).unwrap_err();
    assert!(error.contains("pair.b.work") && error.contains("overflow"), "{error}");
}

#[test]
fn names_in_a_structure_are_checked() {
    for (name, expected) in [("pair.a", "two items are named"), ("a b", "is not a name")] {
        let message = panic_of(|| Bench::<Pipeline>::with_params(&[("name", name)]));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_structure_cannot_write() {
    #[derive(Model)]
    struct Eager {
        #[output]
        level: Out<u8>,
    }

    #[processes]
    impl Eager {
        #[structure]
        fn build(&self, _: &mut Parts) {
            self.level.write(1);
        }
    }

    assert!(panic_of(Bench::<Eager>::new).contains("give a `start`"));
}
