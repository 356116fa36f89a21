//! Uses every item and attribute of the SDK as the first release had them. This crate only grows.

mod values;

use tactus_sdk::prelude::*;
use tactus_sdk::{
    AllOf, AnyOf, Declared, Delay, Guard, IntoPeriod, Processes, Resource, TimedOut, Timeout,
    Trigger, Triggered, Triggers, Wait, Waiting, Wires,
};

#[derive(Model)]
struct Copier {
    #[param(default = 0)]
    offset: u8,
    #[input]
    from: In<u8>,
    #[output]
    to: Out<u8>,
}

#[processes]
impl Copier {
    #[method(on = from, initialize)]
    fn copy(&self) {
        self.to.write(self.from.read() + self.offset);
    }
}

#[derive(Clone, States)]
struct Tank {
    level: f64,
    others: [f64; 2],
    more: Vec<f64>,
}

/// Has a field of every kind.
#[derive(Model)]
struct Everything {
    #[param(default = false)]
    fail: bool,
    #[param(default = 2, min = 1, max = "8", unit = "pieces")]
    count: u32,
    #[input(unit = "V", start = 7)]
    input: In<u8>,
    #[input(len = self.count)]
    switches: Vec<In<Logic>>,
    #[input(capacity = 4)]
    requests: InFifo<Packet>,
    #[input]
    button: InEvent,
    #[output(unit = "V", start = "0", len = self.count)]
    copies: Vec<Out<u8>>,
    #[output(capacity = 4)]
    replies: OutFifo<Packet>,
    #[output]
    done: Event,
    #[output]
    waits: Out<u32>,
    #[output]
    level: Out<f64>,
    #[inout(unit = "V", start = Logic::One)]
    bus: Line<Logic>,
    #[inout(len = 1)]
    buses: Vec<Line<Logics<4>>>,
    #[signal(unit = "V", start = false, len = 1)]
    flags: Vec<Signal<bool>>,
    #[line(unit = "V", start = "Z", len = 1)]
    wires: Vec<Line<Logic>>,
    #[fifo(unit = "V", capacity = 2, len = 1)]
    queues: Vec<Fifo<u8>>,
    #[event(len = 1)]
    events: Vec<Event>,
    #[event]
    pair: [Event; 2],
    #[clock(period = "1kHz", offset = 1.millis(), duty = 0.25, output)]
    clock: Clock,
    #[var(start = 0)]
    ended_waits: Var<u32>,
    random: Random,
    resource: Resource,
}

fn pulse<T: Wires>(line: Line<T>) {
    line.drive(T::RELEASED);
    line.release();
}

fn wait_for(wait: impl Wait) {
    next_trigger(wait);
}

const fn is_model<M: Model + Processes>() {}
const _: () = is_model::<Everything>();

#[processes]
impl Everything {
    async fn ends<T>(&self, wait: impl IntoFuture<Output = T>) -> T {
        let result = wait.await;
        self.waits.write(self.ended_waits.replace(self.ended_waits.get() + 1) + 1);
        result
    }

    #[thread(on = [clock.rising()], initialize = true)]
    async fn wait_in_every_way(&self) {
        if self.fail {
            fail!("it was told to fail at {:?}", now());
        }
        let (rising, falling): (Trigger, Trigger) = (self.clock.rising(), self.clock.falling());
        self.ends::<()>(delay(1_000.nanos()) as Delay).await;
        self.ends(until(2.5.micros())).await;
        self.ends(next_delta()).await;
        self.ends(rising.into_future() as Waiting).await;
        assert_eq!(self.ends(any_of([rising, falling]) as AnyOf).await, 1);
        self.ends(all_of(vec![rising, falling]) as AllOf).await;
        self.ends(triggered() as Triggered).await;
        let limited: Timeout<_> = timeout(1.millis(), self.button.notified());
        assert!(matches!(self.ends(limited).await, Err(TimedOut)));
        assert_eq!(self.ends(Ticker::every(1.millis().into_period()).next()).await, 0);

        let queue = self.queues[0];
        self.ends(queue.output().send(1)).await;
        assert!(queue.try_send(2).is_ok() && queue.room() == 0);
        self.ends(queue.received()).await;
        assert_eq!((queue.available(), queue.try_receive()), (2, Some(1)));
        self.ends(queue.taken()).await;
        assert_eq!(self.ends(queue.input().receive()).await, 2);

        self.events[0].notify_after(1.secs());
        self.events[0].cancel();
        self.events[0].notify();
        self.ends(self.events[0].input().notified()).await;
        self.pair[0].notify_now();
        self.done.notify();
        error!("an error");
        warn!("a warning");
        info!("news");
        debug!("a detail");
        values::use_them_all(&self.random);
        until(50.millis()).await;
        stop();
    }

    #[thread]
    async fn serve(&self) {
        let request = self.requests.receive().await;
        self.replies.send(request.reply([request.data.len() as u8])).await;
    }

    #[method(on = [input.changed(), switches, self.pair], initialize = false)]
    fn look(&self) {
        let mut list = Vec::new();
        self.button.add_to(&mut list);
        let switch = self.switches[0];
        self.flags[0]
            .output()
            .write(switch.has_changed() && switch.has_risen() != switch.has_fallen());
        pulse(self.bus);
        pulse(self.buses[0]);
        pulse(self.wires[0]);
        if !timed_out() {
            wait_for(timeout(1.millis(), any_of(&list[..])));
        }
    }

    #[task(period = "10ms", offset = "1ms", priority = 1, deadline = "9ms", execution = "1ms")]
    async fn sample(&self) {
        execute(1.millis()).await;
    }

    #[task(after = sample, locks = resource, logical_time = "2ms", preemptive = false)]
    async fn control(&self) {
        let _held: Guard = self.resource.lock().await;
        execute(1.micros()).await;
    }

    #[task(on = done, interrupt)]
    async fn handler(&self) {}

    #[continuous]
    fn fill(&self) -> Ode<Self, Tank> {
        let start = Tank { level: 0.0, others: [0.0; 2], more: vec![0.0] };
        let never = |_: &Self, _: f64, tank: &Tank| tank.level - 9.0;
        Ode::new(start, |_: &Self, _, tank: &Tank| Tank { level: 1.0, ..tank.clone() })
            .output(self.level, |_, _, tank| tank.level)
            .rising("up", never, |_, _| {})
            .falling("down", never, |_, _| {})
            .crossing("through", never, |_, _| {})
            .on(self.button, |_, tank| tank.level = 0.0)
            .reads(self.input)
            .method(Method::Stiff)
            .method(Method::Fixed(1.millis()))
            .method(Method::Explicit)
            .tolerance(1e-9, 1e-12)
            .communication_step(1.millis())
    }

    #[structure]
    fn build(&self, parts: &mut Parts) {
        let middle = parts.signal("middle", 0u8);
        let (from, to) = (self.input, self.copies[0]);
        parts.add("near", Wiring::<Copier> { offset: 0, from, to: middle.output() });
        parts.add("far", Wiring::<Copier> { offset: 0, from: middle.input(), to: self.copies[1] });
        let _: (Line<Logic>, Fifo<u8>) = (parts.line("line", Logic::Z), parts.fifo("fifo", 1));
        let (event, clock) = (parts.event("event"), parts.clock("slow", 1.secs()));
        let method: Declared<'_> = parts.method("forward", move || to.write(from.read()));
        method.on(clock.input()).initialize(false);
        parts.thread("once", async move { event.notify() });
        (parts.task("first", || execute(1.micros())).period(25.millis()).offset(3.millis()))
            .priority(2)
            .deadline(20.millis())
            .execution(1.micros())
            .logical_time(1.millis())
            .preemptive(true)
            .interrupt(false)
            .locks("resource", &self.resource);
        parts.task("second", || async {}).after("first");
    }
}

export!(Everything);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::{Bench, Level};

    #[test]
    fn the_bench_has_every_call() {
        let mut failing = Bench::<Everything>::with_params(&[("fail", "1")]);
        assert!(failing.try_run_for(1.secs()).unwrap_err().contains("told to fail"));
        for mut bench in [Bench::<Everything>::new(), Bench::default(), Bench::with_seed(&[], 1)] {
            bench.write(|model| &model.input, 3);
            bench.drive(|model| &model.bus, Logic::Zero);
            bench.send(|model| &model.requests, Packet::new([0; 3]));
            bench.notify(|model| &model.button);
            bench.run_for(1.secs());
            assert!(bench.has_stopped() && bench.now() >= 50.millis());
            assert_eq!(bench.read(|model| &model.copies[1]), 3);
            assert_eq!(bench.inspect(|model| model.ended_waits.get()), 14);
            assert_eq!(bench.receive(|model| &model.replies)[0].data, [3]);
            assert_eq!(bench.notifications(|model| &model.done), 1);
            assert_eq!(bench.deadline_misses(), 0);
            assert_eq!(bench.logs()[0], (Level::Error, "an error".into()));
        }
    }
}
