//! Random process networks whose traces IEEE 1666 fixes, in the form of `tests/plugins/network`.
//!
//! The standard leaves open the order of processes within a delta cycle. These rules make that
//! order invisible:
//!
//! - A signal or event has one writer, a FIFO has one writer and one reader, and processes share
//!   nothing else.
//! - A *mixed* event is notified immediately only at even times, and a wait for it begins only at
//!   odd times, so the two never race.
//! - An *immediate* event is notified in no other way. A *follower* waits for one such event and for
//!   nothing else, so it runs once for each run of the notifier.
//! - A *pure* process remembers nothing and only writes signals, so it does not matter whether it
//!   runs once or twice in a delta cycle. It may be sensitive to any event.

use fastrand::Rng;
use std::fmt::Write;

/// The guards of a step.
const ALWAYS: u32 = 0;
const SOMETIMES: u32 = 1;
pub const AT_EVEN_TIMES: u32 = 2;
const AT_ODD_TIMES: u32 = 3;
const AFTER_THREE_WAITS: u32 = 4;
const SELDOM: u32 = 5;

/// A line of a network's text.
#[derive(Clone)]
pub struct Line {
    pub word: &'static str,
    pub numbers: Vec<u32>,
    /// The word that began the process, or nothing for a net.
    pub within: &'static str,
}

#[derive(Clone, Copy)]
pub struct Net {
    pub kind: &'static str,
    /// Its place among the nets of its kind.
    pub index: usize,
    pub writer: usize,
    /// Of a FIFO.
    pub reader: usize,
    notification: Notification,
}

#[derive(Clone, Copy, PartialEq)]
enum Notification {
    Deferred,
    Mixed,
    Immediate,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    Follower(u32),
    Pure,
}

#[derive(Clone)]
pub struct Network {
    pub capacity: u32,
    pub nets: Vec<Net>,
    /// The first lines are those of the nets.
    pub lines: Vec<Line>,
}

impl Network {
    pub fn random(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let network = Self { capacity: random.u32(1..=3), nets: vec![], lines: vec![] };
        let mut maker = Maker { random, network, process: 0, within: "" };
        for (process, role) in maker.add_nets().into_iter().enumerate() {
            maker.process = process;
            maker.add_process(role);
        }
        maker.network
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for line in &self.lines {
            text += line.word;
            line.numbers.iter().for_each(|number| write!(text, " {number}").unwrap());
            text += "\n";
        }
        text
    }
}

impl Net {
    pub fn has_value(&self) -> bool {
        !matches!(self.kind, "event" | "fifo")
    }
}

struct Maker {
    random: Rng,
    network: Network,
    process: usize,
    within: &'static str,
}

impl Maker {
    fn line(&mut self, word: &'static str, numbers: Vec<u32>) {
        self.network.lines.push(Line { word, numbers, within: self.within });
    }

    fn net(&mut self, kind: &'static str, writer: usize, numbers: Vec<u32>) -> &mut Net {
        self.line(kind, numbers);
        let nets = &mut self.network.nets;
        let index = nets.iter().filter(|net| net.kind == kind).count();
        nets.push(Net { kind, index, writer, reader: 0, notification: Notification::Deferred });
        nets.last_mut().unwrap()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn pick_net(&mut self, fits: impl Fn(usize, &Net) -> bool) -> Option<(u32, Net)> {
        let nets = self.network.nets.iter().copied().enumerate();
        let fitting: Vec<_> = nets.filter(|(number, net)| fits(*number, net)).collect();
        self.random.choice(fitting).map(|(number, net)| (number as u32, net))
    }

    fn add_nets(&mut self) -> Vec<Role> {
        let (count, mut roles) = (self.random.usize(4..=14), Vec::new());
        (0..count).for_each(|process| _ = self.net("word", process, vec![]));
        for process in 0..count {
            let leader = self.pick_net(|_, net| net.notification == Notification::Immediate);
            let role = match (self.random.u32(..8), leader) {
                (0 | 1, Some((event, _))) => Role::Follower(event),
                (2, _) if process > 1 => Role::Pure,
                _ => Role::Free,
            };
            for _ in 0..self.random.u32(1..=2) {
                let kind = self.pick(&["word", "bit", "bit", "text"]);
                self.net(kind, process, vec![]);
            }
            for _ in 0..if role == Role::Pure { 0 } else { self.random.u32(..=2) } {
                use Notification::{Deferred, Immediate, Mixed};
                let notification = self.pick(&[Deferred, Deferred, Mixed, Mixed, Immediate]);
                self.net("event", process, vec![]).notification = notification;
            }
            roles.push(role);
        }
        let stateful: Vec<_> = (0..count).filter(|&index| roles[index] != Role::Pure).collect();
        for _ in 0..self.random.u32(1..=4) {
            let (writer, reader) = (self.pick(&stateful), self.pick(&stateful));
            self.net("fifo", writer, vec![]).reader = reader;
        }
        for _ in 0..self.random.u32(1..=3) {
            let kind = self.pick(&["line", "line", "bus"]);
            self.net(kind, 0, vec![]);
        }
        for _ in 0..self.random.u32(1..=3) {
            let period = self.random.u32(2..=12);
            let (offset, high) = (self.pick(&[0, 0, 1, 2, 5, 17]), self.random.u32(1..period));
            self.net("clock", 0, vec![period, offset, high]);
        }
        roles
    }

    /// Up to `most` triggers, on nets that fit.
    fn triggers(&mut self, most: u32, fits: impl Fn(&Net) -> bool) -> Vec<u32> {
        let (process, mut numbers) = (self.process, Vec::new());
        for _ in 0..self.random.u32(1..=most) {
            let wanted = self.pick(&["event", "event", "clock", "bit", "fifo", "line", ""]);
            let can_wait = |net: &Net| {
                fits(net) && (net.kind != "fifo" || [net.reader, net.writer].contains(&process))
            };
            let found = self.pick_net(|_, net| net.kind == wanted && can_wait(net));
            let (number, net) = found.or_else(|| self.pick_net(|_, net| can_wait(net))).unwrap();
            let edge = if net.kind == "fifo" && net.reader != process { 3 } else { self.edge(net) };
            numbers.extend([number, edge]);
        }
        numbers
    }

    fn edge(&mut self, net: Net) -> u32 {
        if matches!(net.kind, "bit" | "clock" | "line") { self.random.u32(..3) } else { 0 }
    }

    fn add_process(&mut self, role: Role) {
        let process = self.process;
        let sensitivity = match role {
            Role::Follower(event) => vec![event, 0],
            // Only earlier processes wake it, so it is in no loop that nothing slows.
            Role::Pure => self.triggers(4, |net| net.writer < process && net.kind != "fifo"),
            // An immediate notification does not wake the process that makes it.
            Role::Free => self.triggers(3, |net| {
                net.notification == Notification::Deferred || net.writer == process
            }),
        };
        let initialize = !matches!(role, Role::Follower(_)) && self.random.u32(..4) > 0;
        self.within = self.pick(&["method", "thread"]);
        let head = vec![initialize.into(), (role != Role::Pure).into()];
        self.line(self.within, [head, sensitivity].concat());
        for _ in 0..if role == Role::Pure { 1 } else { self.random.u32(1..=5) } {
            (0..self.random.u32(2..=7)).for_each(|_| _ = self.add_action(role));
            match role {
                Role::Free => self.add_wait(),
                _ => self.line("static", vec![ALWAYS, 0, 0]),
            }
        }
    }

    fn add_action(&mut self, role: Role) -> Option<()> {
        let (process, mut guard) = (self.process, self.pick(&[ALWAYS, ALWAYS, SOMETIMES]));
        let blocks = role == Role::Free && self.within == "thread" && self.random.u32(..3) == 0;
        let (action, net, amount) = match self.random.u32(..if role == Role::Pure { 4 } else { 11 })
        {
            0 => ("read", self.pick_net(|_, net| net.has_value())?.0, 0),
            1 => {
                let (number, net) = self.pick_net(|_, net| net.has_value())?;
                ("edge", number, self.edge(net))
            }
            2 | 3 => {
                let is_signal = |net: &Net| matches!(net.kind, "word" | "bit" | "text");
                let (number, _) = self.pick_net(|number, net| {
                    is_signal(net) && net.writer == process && number != process
                })?;
                ("write", number, self.pick(&[2, 4]))
            }
            4 => ("write", self.pick_net(|_, net| matches!(net.kind, "line" | "bus"))?.0, 1 << 16),
            5 | 6 => {
                let (number, net) = self.pick_net(|_, net| {
                    net.kind == "fifo" && [net.reader, net.writer].contains(&process)
                })?;
                let sends = net.reader != process || net.writer == process && self.random.bool();
                let actions: &[_] = match (sends, blocks) {
                    (true, true) => &["send"],
                    (false, true) => &["receive"],
                    (true, false) => &["try_send", "try_send", "room"],
                    (false, false) => &["try_receive", "try_receive", "available"],
                };
                (self.pick(actions), number, 0)
            }
            _ => {
                let (number, net) =
                    self.pick_net(|_, net| net.kind == "event" && net.writer == process)?;
                match (net.notification, self.random.u32(..8)) {
                    (Notification::Immediate, _) => ("notify_now", number, 0),
                    (Notification::Mixed, 0..3) => {
                        guard = AT_EVEN_TIMES;
                        ("notify_now", number, 0)
                    }
                    (_, 7) => ("cancel", number, 0),
                    _ => ("notify", number, self.pick(&[0, 0, 1, 2, 3, 5, 9])),
                }
            }
        };
        self.line(action, vec![guard, net, amount]);
        Some(())
    }

    fn add_wait(&mut self) {
        let pause = self.random.u32(1..=3);
        self.line("delay", vec![AFTER_THREE_WAITS, 0, pause]);
        if self.within == "thread" && self.random.u32(..12) == 0 {
            self.line("end", vec![SELDOM, 0, 0]);
        }
        if self.random.bool() {
            self.add_dynamic_wait(AT_ODD_TIMES, Notification::Mixed);
        }
        let time = self.pick(&[0, 0, 1, 2, 3, 7]);
        match self.random.u32(..4) {
            0 => self.line("static", vec![ALWAYS, 0, 0]),
            1 => self.line("delay", vec![ALWAYS, 0, time]),
            _ => self.add_dynamic_wait(ALWAYS, Notification::Deferred),
        }
    }

    fn add_dynamic_wait(&mut self, guard: u32, also: Notification) {
        let triggers =
            self.triggers(3, |net| [Notification::Deferred, also].contains(&net.notification));
        let action = self.pick(&["any", "any", "all"]);
        let amount = self.pick(&[0, 0, 1, 2, 3, 4, 6, 9, 14]);
        self.line(action, [vec![guard, 0, amount], triggers].concat());
    }
}
