//! Random process networks make the same changes on Tactus and on SystemC, delta by delta.

mod generate;

use generate::{Line, Net, Network};
use std::io::Write;
use std::process::Stdio;
use std::sync::LazyLock;
use std::time::Duration;
use tactus::{Data, Entry, Interrupt, Logic, Logics, Period, Simulation, System};
use tactus_tests::{Folder, systemc, test_plugin};

const NETWORKS: u64 = 250;
const NANOSECONDS: u64 = 150;
/// How many delta cycles of an instant the probes can tell apart.
const DELTAS: u64 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Change {
    time: u64,
    delta: u64,
    net: u64,
    value: u64,
}

/// Each network, by its seed, with SystemC's trace.
static CASES: LazyLock<Vec<(Network, Vec<Change>)>> = LazyLock::new(|| {
    let case = |network| (Network::clone(&network), on_systemc(&network, "forward"));
    (0..NETWORKS).map(Network::random).map(case).collect()
});

fn on_systemc(network: &Network, order: &str) -> Vec<Change> {
    let mut peer = systemc("network");
    peer.args([&network.capacity.to_string(), &NANOSECONDS.to_string(), order]);
    let mut peer = peer.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    peer.stdin.take().unwrap().write_all(network.text().as_bytes()).unwrap();
    let output = peer.wait_with_output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{printed}");
    let change = |line: &str| {
        let mut numbers = line.split(' ').map(|number| number.parse().expect(line));
        let [time, delta, net, value] = [(); 4].map(|()| numbers.next().unwrap());
        Change { time, delta, net, value }
    };
    let mut changes: Vec<_> = printed.lines().map(change).collect();
    changes.sort();
    changes
}

/// How a network is laid out on Tactus.
#[derive(Clone, Copy, Debug)]
struct Layout {
    parts: usize,
    isolate: bool,
    entry: Entry,
}

const WHOLE: Layout = Layout { parts: 1, isolate: false, entry: Entry::Fastest };

fn build(network: &Network, layout: Layout, probes: bool) -> Simulation {
    let Layout { parts, isolate, entry } = layout;
    let mut system = System::new();
    system.settings.entry = entry;
    for part in 0..parts {
        let model = system.add_model(&format!("p{part}"), test_plugin("network")).isolate(isolate);
        model.param("network", network.text()).param("capacity", network.capacity);
        model.param("parts", parts).param("part", part).param("probes", probes && part == 0);
    }
    for (net, line) in network.nets.iter().zip(&network.lines).filter(|_| parts > 1) {
        let Net { kind, index, writer, reader, .. } = *net;
        let source = match line.numbers[..] {
            [period, offset, high] => {
                let duty = f64::from(high) / f64::from(period);
                let period = Period::new(period.into(), 1).unwrap();
                let offset = Duration::from_nanos(offset.into());
                system.add_clock(&format!("clock{index}"), period, offset, duty);
                format!("clock{index}.out")
            }
            _ if matches!(kind, "line" | "bus") => format!("p0.{kind}[{index}]"),
            _ => format!("p{}.{kind}_out[{index}]", writer % parts),
        };
        for part in (0..parts).filter(|&part| kind != "fifo" || part == reader % parts) {
            let sink = name(net, part, parts);
            if sink != source {
                system.connect(&sink, &source);
            }
        }
    }
    system.build().unwrap()
}

/// The item through which a part reads a net.
fn name(net: &Net, part: usize, parts: usize) -> String {
    let Net { kind, index, .. } = *net;
    match (kind, parts) {
        ("clock", 1) => format!("p0.own_clock[{index}].out"),
        (_, 1) => format!("p0.own_{kind}[{index}]"),
        ("line" | "bus", _) => format!("p{part}.{kind}[{index}]"),
        _ => format!("p{part}.{kind}_in[{index}]"),
    }
}

fn valued(network: &Network) -> impl Iterator<Item = (&Net, u64)> {
    network.nets.iter().zip(0..).filter(|(net, _)| net.has_value())
}

/// The changes as the network's own probes see them, with their delta cycles.
fn probed(network: &Network, layout: Layout) -> Vec<Change> {
    let mut simulation = build(network, layout, true);
    valued(network).for_each(|(_, net)| simulation.watch(&format!("p0.seen[{net}]")).unwrap());
    simulation.run_until(Duration::from_nanos(NANOSECONDS)).unwrap();
    let mut changes = Vec::new();
    for (_, net) in valued(network) {
        for (_, seen) in simulation.changes::<u64>(&format!("p0.seen[{net}]")).unwrap() {
            let (time, delta, value) = (seen >> 40, seen >> 32 & 0xff, seen & 0xffff_ffff);
            changes.push(Change { time, delta, net, value });
        }
    }
    changes.sort();
    changes
}

/// The changes as the host sees them, net by net and with no delta count. The probes keep every
/// delta cycle busy, so only a run without them shows that an instant ends when it should.
fn watched(network: &Network, layout: Layout) -> Vec<Change> {
    fn take<T: Data>(from: &mut Simulation, name: &str, code: fn(T) -> u64) -> Vec<(u64, u64)> {
        let changes = from.changes(name).unwrap().into_iter();
        changes.map(|(time, value)| (time.as_nanos() as u64, code(value))).collect()
    }
    let simulation = &mut build(network, layout, false);
    valued(network).for_each(|(net, _)| simulation.watch(&name(net, 0, layout.parts)).unwrap());
    simulation.run_until(Duration::from_nanos(NANOSECONDS)).unwrap();
    let mut changes = Vec::new();
    for (declared, net) in valued(network) {
        let name = &name(declared, 0, layout.parts);
        let values = match declared.kind {
            "word" => take::<u32>(simulation, name, u64::from),
            "text" => take(simulation, name, |text: String| text.len() as u64),
            "line" => take(simulation, name, |wire: Logic| wire as u64),
            "bus" => take(simulation, name, |bus: Logics<4>| {
                bus.0.iter().fold(0, |sum, &wire| sum * 4 + wire as u64)
            }),
            _ => take::<bool>(simulation, name, u64::from),
        };
        changes.extend(values.iter().map(|&(time, value)| Change { time, delta: 0, net, value }));
    }
    changes
}

#[track_caller]
fn assert_same(got: &[Change], expected: &[Change], seed: usize, how: &str) {
    let mut places = 0..got.len().max(expected.len());
    if let Some(place) = places.find(|&place| got.get(place) != expected.get(place)) {
        let (got, expected, text) = (got.get(place), expected.get(place), CASES[seed].0.text());
        panic!("{text}\nseed {seed}, {how}:\n     got {got:?}\nexpected {expected:?}");
    }
}

fn assert_agrees(layout: impl Fn(usize, Entry) -> Layout) {
    for (seed, (network, expected)) in CASES.iter().enumerate() {
        for layout in [Entry::Fastest, Entry::Component].map(|entry| layout(seed, entry)) {
            assert_same(&probed(network, layout), expected, seed, &format!("{layout:?}"));
        }
        let mut by_net: Vec<_> = expected.iter().map(|&it| Change { delta: 0, ..it }).collect();
        by_net.sort_by_key(|change| change.net);
        let layout = layout(seed, Entry::Fastest);
        assert_same(&watched(network, layout), &by_net, seed, &format!("no probes, {layout:?}"));
    }
}

#[test]
fn networks_in_one_model_agree() {
    assert_agrees(|_, entry| Layout { entry, ..WHOLE });
}

#[test]
fn networks_over_several_instances_agree() {
    assert_agrees(|seed, entry| Layout { parts: 2 + seed % 3, isolate: false, entry });
}

#[test]
fn networks_over_isolated_sandboxes_agree() {
    assert_agrees(|seed, entry| Layout { parts: 4 - seed % 3, isolate: true, entry });
}

#[test]
fn the_networks_are_busy_and_do_not_depend_on_the_order_of_processes() {
    for (seed, (network, expected)) in CASES.iter().enumerate() {
        assert_same(&on_systemc(network, "backward"), expected, seed, "SystemC in reverse");
    }
    let changes = || CASES.iter().flat_map(|(_, changes)| changes);
    let deepest = changes().map(|change| change.delta).max().unwrap();
    println!("{} changes, up to delta cycle {deepest}", changes().count());
    assert!(changes().count() as u64 > 500 * NETWORKS);
    assert!((6..DELTAS).contains(&deepest), "{deepest}");
}

/// Changes what one feature does, wherever a line uses it.
type Fault = fn(&mut Line);

fn swap(line: &mut Line, from: &str, to: &'static str) {
    if line.word == from {
        line.word = to;
    }
}

fn is_dynamic(line: &Line) -> bool {
    matches!(line.word, "any" | "all")
}

/// Marks a step for removal.
fn drop_if(line: &mut Line, condition: bool) {
    if condition {
        line.word = "skip";
    }
}

fn set_if(line: &mut Line, condition: bool, place: usize, change: fn(u32) -> u32) {
    if condition {
        line.numbers[place] = change(line.numbers[place]);
    }
}

/// Turns each trigger with this edge into one on any change.
fn blunt(line: &mut Line, edge: u32) {
    let first = if line.word == line.within { 3 } else { 4 };
    let edges = line.numbers.iter_mut().skip(first).step_by(2);
    edges.filter(|old| **old == edge).for_each(|old| *old = 0);
}

/// Faults in processes. Each is tried in methods and in threads.
const PROCESS_FAULTS: &[(&str, Fault)] = &[
    ("initialisation", |l| set_if(l, l.word == l.within, 0, |_| 1)),
    ("static sensitivity", |l| l.numbers.truncate(if l.word == l.within { 4 } else { 99 })),
    ("any-of", |l| l.numbers.truncate(if l.word == "any" { 5 } else { 99 })),
    ("all-of", |l| swap(l, "all", "any")),
    ("rising edges", |l| blunt(l, 1)),
    ("falling edges", |l| blunt(l, 2)),
    ("edge queries", |l| swap(l, "edge", "read")),
    ("time-outs of any-of", |l| set_if(l, l.word == "any" && l.numbers[2] > 1, 2, |t| t + 1)),
    ("time-outs of all-of", |l| set_if(l, l.word == "all" && l.numbers[2] > 1, 2, |t| t + 1)),
    ("time-outs of 0", |l| set_if(l, is_dynamic(l) && l.numbers[2] == 1, 2, |_| 0)),
    ("delta waits", |l| set_if(l, l.word == "delay", 2, |time| time.max(1))),
    ("timed waits", |l| set_if(l, l.word == "delay", 2, |time| time * 2)),
    ("immediate notification", |l| swap(l, "notify_now", "notify")),
    ("immediate wakes of dynamic waits", |l| {
        drop_if(l, l.word == "notify_now" && l.numbers[0] == generate::AT_EVEN_TIMES);
    }),
    ("delta notification", |l| set_if(l, l.word == "notify", 2, |time| time.max(1))),
    ("timed notification", |l| set_if(l, l.word == "notify", 2, |time| time * 2)),
    ("cancellation", |l| drop_if(l, l.word == "cancel")),
    ("lines", |l| set_if(l, l.word == "write" && l.numbers[2] > 4, 2, |_| 1)),
    ("sending", |l| swap(l, "try_send", "room")),
    ("receiving", |l| swap(l, "try_receive", "available")),
];

const OTHER_FAULTS: &[(&str, Fault)] = &[
    ("blocking sends", |l| swap(l, "send", "send_or_drop")),
    ("blocking receives", |l| swap(l, "receive", "receive_or_0")),
    ("the end of a thread", |l| drop_if(l, l.word == "end")),
    ("clock periods", |l| set_if(l, l.word == "clock", 0, |period| period + 1)),
    ("clock offsets", |l| set_if(l, l.word == "clock", 1, |_| 0)),
    ("duty cycles", |l| set_if(l, l.word == "clock", 2, |_| 1)),
];

/// A feature is exercised only if the comparison notices when it goes wrong.
#[test]
fn a_fault_in_any_feature_is_noticed() {
    let check = |feature: &str, spoil: &dyn Fn(&mut Network)| {
        let noticed = CASES.iter().filter(|(network, expected)| {
            let mut spoilt = network.clone();
            spoil(&mut spoilt);
            spoilt.lines.retain(|line| line.word != "skip");
            probed(&spoilt, WHOLE) != *expected
        });
        assert_eq!(noticed.take(10).count(), 10, "too few networks depend on {feature}");
    };
    for (feature, fault) in PROCESS_FAULTS {
        for kind in ["method", "thread"] {
            check(&format!("{feature} in a {kind}"), &|network| {
                network.lines.iter_mut().filter(|line| line.within == kind).for_each(fault);
            });
        }
    }
    for (feature, fault) in OTHER_FAULTS {
        check(feature, &|network| network.lines.iter_mut().for_each(fault));
    }
    check("the capacity of FIFOs", &|network| network.capacity += 1);
}

/// The standard has no outside input, so it does not settle this tie.
#[test]
fn a_time_out_wins_over_outside_input_at_its_instant() {
    let hashes = |input_time: &str| {
        let folder = Folder::new();
        folder.write("in.csv", format!("time,bit_in[0]\n0,0\n{input_time},1\n"));
        let network = "word\nbit\nthread 1 1\nany 0 0 6 1 0\nend 0 0 0\n";
        let mut system = System::open(test_plugin("network")).unwrap();
        system.start_value("network", network);
        for (name, value) in [("capacity", 1), ("parts", 2), ("part", 0), ("probes", 0)] {
            system.start_value(name, value);
        }
        system.settings.input_file = Some(folder.path("in.csv"));
        let mut simulation = system.build().unwrap();
        simulation.run(&Interrupt::new()).unwrap();
        simulation.get::<u32>("word_out[0]").unwrap()
    };
    assert_eq!(hashes("5e-9"), hashes("6e-9"));
    assert_ne!(hashes("5e-9"), hashes("4e-9"));
}
