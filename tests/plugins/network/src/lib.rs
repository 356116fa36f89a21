//! Builds a process network from text, as `tests/peers/network.cpp` does for SystemC.
//!
//! Each line of the text is a word and numbers. A trigger is two numbers: a net, and 0 for a
//! change, 1 for a rise, 2 for a fall or 3 for room in a FIFO.
//!
//! | line | meaning |
//! |---|---|
//! | `word`, `bit`, `text`, `line`, `bus`, `event`, `fifo` | the next net |
//! | `clock PERIOD OFFSET HIGH` | the same, with times in nanoseconds |
//! | `method INITIALIZE REMEMBERS TRIGGER...`, `thread ...` | the next process |
//! | `ACTION GUARD NET AMOUNT TRIGGER...` | a step of that process |
//!
//! A process goes round its steps. It hashes all that it sees, and before each wait process n
//! writes the hash to net n.

mod net;
mod process;

use net::Net;
use process::{Process, Step};
use tactus_sdk::prelude::*;

/// How many delta cycles of each instant are counted.
const DELTAS: u64 = 40;

/// A network, or one of its parts.
#[derive(Model)]
struct Network {
    #[param]
    network: String,
    /// Of every FIFO.
    #[param(min = 1)]
    capacity: u32,
    /// With one part the nets are private, and with more they are ports.
    #[param(min = 1)]
    parts: u32,
    /// This instance has the processes whose number leaves this remainder.
    #[param]
    part: u32,
    /// Adds `seen[n]`, which holds the time, delta cycle and value of the last change of net n.
    #[param]
    probes: bool,

    #[input(len = ports(&self.network, self.parts, "word"))]
    word_in: Vec<In<u32>>,
    #[output(len = ports(&self.network, self.parts, "word"), start = 1)]
    word_out: Vec<Out<u32>>,
    #[input(len = ports(&self.network, self.parts, "bit"))]
    bit_in: Vec<In<bool>>,
    #[output(len = ports(&self.network, self.parts, "bit"))]
    bit_out: Vec<Out<bool>>,
    #[input(len = ports(&self.network, self.parts, "text"))]
    text_in: Vec<In<String>>,
    #[output(len = ports(&self.network, self.parts, "text"))]
    text_out: Vec<Out<String>>,
    #[input(len = ports(&self.network, self.parts, "event"))]
    event_in: Vec<InEvent>,
    #[output(len = ports(&self.network, self.parts, "event"))]
    event_out: Vec<Event>,
    #[input(len = ports(&self.network, self.parts, "fifo"), capacity = self.capacity)]
    fifo_in: Vec<InFifo<u32>>,
    #[output(len = ports(&self.network, self.parts, "fifo"))]
    fifo_out: Vec<OutFifo<u32>>,
    #[input(len = ports(&self.network, self.parts, "clock"))]
    clock_in: Vec<In<bool>>,
    #[inout(len = ports(&self.network, self.parts, "line"))]
    line: Vec<Line<Logic>>,
    #[inout(len = ports(&self.network, self.parts, "bus"))]
    bus: Vec<Line<Logics<4>>>,
}

fn lines(network: &str) -> impl Iterator<Item = (&str, Vec<u32>)> {
    network.lines().filter_map(|line| {
        let mut words = line.split_whitespace();
        Some((words.next()?, words.map(|number| number.parse().unwrap()).collect()))
    })
}

fn ports(network: &str, parts: u32, kind: &str) -> usize {
    network.lines().filter(|line| parts > 1 && line.split(' ').next() == Some(kind)).count()
}

#[processes]
impl Network {
    #[structure]
    fn build(&self, parts: &mut Parts) {
        let (mut kinds, mut nets) = (Vec::new(), Vec::new());
        let mut processes: Vec<(bool, Vec<u32>, Vec<Step>)> = Vec::new();
        for (word, numbers) in lines(&self.network) {
            match (word, processes.last_mut()) {
                ("method" | "thread", _) => processes.push((word == "method", numbers, vec![])),
                (_, Some((.., steps))) => steps.push(Step::new(word, &numbers, &nets)),
                (_, None) => {
                    let index = kinds.iter().filter(|kind| **kind == word).count();
                    kinds.push(word);
                    nets.push(match self.parts {
                        1 => self.private(word, index, &numbers, parts),
                        _ => self.port(word, index),
                    });
                }
            }
        }
        let mine = processes.into_iter().enumerate().skip(self.part as usize);
        for (number, (is_method, head, steps)) in mine.step_by(self.parts as usize) {
            let mut process = Process::new(nets[number], head[1] == 1, steps);
            let name = format!("process[{number}]");
            let declared = match is_method {
                true => parts.method(name, move || process.run_as_method()),
                false => parts.thread(name, process.run_as_thread()),
            };
            declared.on(net::triggers(&head[2..], &nets)).initialize(head[0] == 1);
        }
        if self.probes {
            add_probes(&nets, parts);
        }
    }

    fn private(&self, kind: &str, index: usize, numbers: &[u32], parts: &mut Parts) -> Net {
        let name = format!("own_{kind}[{index}]");
        match kind {
            "word" => Net::word(parts.signal(name, 1)),
            "bit" => Net::bit(parts.signal(name, false)),
            "text" => Net::text(parts.signal(name, String::new())),
            "line" => Net::Line(parts.line(name, Logic::Z)),
            "bus" => Net::Bus(parts.line(name, Logics::Z)),
            "event" => Net::event(parts.event(name)),
            "fifo" => Net::fifo(parts.fifo(name, self.capacity)),
            _ => {
                let [period, offset] = [0, 1].map(|place| u64::from(numbers[place]).nanos());
                let duty = f64::from(numbers[2]) / f64::from(numbers[0]);
                let source = parts.add(name, Wiring::<ClockSource> { period, offset, duty });
                Net::Clock(source.out.input())
            }
        }
    }

    fn port(&self, kind: &str, index: usize) -> Net {
        match kind {
            "word" => Net::Word(self.word_in[index], self.word_out[index]),
            "bit" => Net::Bit(self.bit_in[index], self.bit_out[index]),
            "text" => Net::Text(self.text_in[index], self.text_out[index]),
            "line" => Net::Line(self.line[index]),
            "bus" => Net::Bus(self.bus[index]),
            "event" => Net::Event(self.event_in[index], self.event_out[index]),
            "fifo" => Net::Fifo(self.fifo_in[index], self.fifo_out[index]),
            _ => Net::Clock(self.clock_in[index]),
        }
    }
}

/// Counts delta cycles with a process, so that neither simulator's own count has to be trusted.
fn add_probes(nets: &[Net], parts: &mut Parts) {
    let delta = parts.signal("delta", 0);
    for (number, &net) in nets.iter().enumerate().filter(|(_, net)| net.has_value()) {
        let seen = parts.signal(format!("seen[{number}]"), u64::MAX);
        let probe = move || {
            seen.write(
                (now().as_nanos() as u64) << 40 | delta.read() << 32 | u64::from(net.read()),
            );
        };
        parts.method(format!("probe[{number}]"), probe).on(net.trigger(0)).initialize(false);
    }
    parts.thread("count_deltas", async move {
        loop {
            for next in 1..=DELTAS {
                delta.write(next);
                next_delta().await;
            }
            delta.write(0);
            delay(1.nanos()).await;
        }
    });
}

#[derive(Model)]
struct ClockSource {
    #[param]
    period: Duration,
    #[param]
    offset: Duration,
    #[param]
    duty: f64,
    #[clock(period = self.period, offset = self.offset, duty = self.duty)]
    out: Clock,
}

#[processes]
impl ClockSource {}

export!(Network);
