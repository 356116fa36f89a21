//! Pins in shared memory, watched from this process, beside what `host analyze` predicts.

use crate::cores::apart;
use crate::report::{header, median, percentile, row};
use memmap2::MmapRaw;
use serde_json::Value;
use std::fs::File;
use std::time::{Duration, Instant};
use tactus_tests::{Folder, host, plugin, test_plugin};

const WATCH: Duration = Duration::from_millis(1_500);
/// If the watcher looks away for longer than this, it does not know when an edge came.
const BLIND: Duration = Duration::from_micros(2);
/// Each pin has a cache line of its own, unless they are combined.
const STRIDE: usize = 64;

pub fn run() {
    let columns = [
        "PWM",
        "`hold`",
        "`lead`",
        "load",
        "predicted",
        "seen, Hz",
        "error, us",
        "90%",
        "99%",
        "shortest",
    ];
    header(&columns);
    for (hertz, lead) in [(100, "200us"), (1_000, "100us"), (10_000, "20us"), (100_000, "2us")] {
        for (hold, lead) in [("model", "0"), ("0", "0"), ("0", lead)] {
            wave(hertz, 0, hold, lead);
        }
    }
    for (hold, lead) in [("model", "0"), ("model", "400us"), ("0", "0"), ("0", "400us")] {
        wave(1_000, 100_000, hold, lead);
    }
    wave(100_000, 10_000, "0", "0");
    println!(
        "\nThe error is that of the time from one edge to the next; its median comes first.\n"
    );

    header(&["seven pins", "predicted, ns", "seen: mean", "median", "99%"]);
    let separate = |pin| format!("[channel.p{pin}]\n{}", registers([(pin, pin * STRIDE, 0)]));
    let separate: String = (0..7).map(separate).collect();
    let wires = |name: fn(usize) -> String| -> String {
        (0..7).map(|pin| format!("connect.'{}.o{pin}' = 'wave.out'\n", name(pin))).collect()
    };
    let unordered = wires(|pin| format!("p{pin}")) + &separate;
    seven("unordered", &unordered, 0, (6 * STRIDE, 0));
    let subset = "[subset.ends]\nchannels = ['p0', 'p6']\nwindow = '10us'\n";
    seven("ordered", &(unordered + subset), 1, (6 * STRIDE, 0));
    let combined = format!("[channel.all]\n{}", registers((0..7).map(|pin| (pin, 0, pin))));
    seven("combined", &(wires(|_| "all".into()) + &combined), 0, (0, 6));
    println!("\nEach figure is the time from the first pin's edge to the seventh's.");
}

/// The keys of a channel with these pins, each with its offset and its bit.
fn registers(pins: impl IntoIterator<Item = (usize, usize, usize)>) -> String {
    let pin =
        |(pin, offset, bit)| format!("outputs.o{pin} = {{ offset = {offset}, bit = {bit} }}\n");
    format!("kind = 'registers'\npath = 'pins'\n{}", pins.into_iter().map(pin).collect::<String>())
}

/// A square wave, beside a model that computes for up to `steps` at each edge.
fn wave(hertz: u32, steps: u32, hold: &str, lead: &str) {
    let channel = format!("[channel.port]\n{}hold = '{hold}'\n", registers([(0, 0, 0)]));
    let mut system = format!("connect.'port.o0' = 'wave.out'\nrun.lead = '{lead}'\n{channel}");
    if steps > 0 {
        let params = format!("{{ period = '{}Hz', steps = {steps} }}", 2 * hertz);
        system += &format!("[model.busy]\nsource = '{}'\nparams = {params}\n", test_plugin("busy"));
    }
    let (profile, [edges, _]) = observe(&system, hertz, (0, 0));
    let pairs = edges.array_windows().filter(|[_, edge]| edge.follows);
    let intervals: Vec<f64> = pairs.map(|[last, edge]| edge.nanos - last.nanos).collect();
    let ideal = 0.5e9 / f64::from(hertz);
    let errors: Vec<_> = intervals.iter().map(|interval| (interval - ideal).abs() / 1e3).collect();
    let load = profile["real_time"]["mean_load"].as_f64().unwrap();
    let predicted = match profile["holds"].as_bool().unwrap() {
        true => "holds".into(),
        false => format!("fails: {:.0} Hz", f64::from(hertz) / load.max(1.0)),
    };
    let name = format!("{hertz} Hz{}", if steps > 0 { ", busy" } else { "" });
    let mut cells = vec![name, hold.into(), lead.into(), format!("{load:.3}"), predicted];
    cells.push(format!("{:.0}", 0.5e9 / mean(&intervals)));
    cells.extend([0.5, 0.9, 0.99].map(|part| format!("{:.2}", percentile(&errors, part))));
    cells.push(format!("{:.1}", percentile(&intervals, 0.0) / 1e3));
    row(&cells);
}

/// `window` is the analysis's for the two pins, and `last` is the seventh's offset and bit.
fn seven(name: &str, system: &str, window: usize, last: (usize, usize)) {
    let (profile, [first, last]) = observe(system, 10_000, last);
    let partner = |edge: &Edge| {
        let near = last.partition_point(|other| other.nanos < edge.nanos - 25_000.0);
        let other = last.get(near).filter(|other| edge.follows && other.follows)?;
        Some(other.nanos - edge.nanos).filter(|&delay| delay < 25_000.0)
    };
    let delays: Vec<f64> = first.iter().filter_map(partner).collect();
    let predicted = 1e3 * profile["windows"][window]["predicted_us"].as_f64().unwrap();
    let figures = [predicted, mean(&delays), median(&delays), percentile(&delays, 0.99)];
    row(&[&[name.into()], &figures.map(|nanos| format!("{nanos:.0}"))[..]].concat());
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

struct Edge {
    nanos: f64,
    /// Whether this edge and the one before were both seen as they came, with none in between.
    follows: bool,
}

/// Analyzes the system, then runs it and notes the edges of the first pin and of a `second`.
fn observe(system: &str, hertz: u32, second: (usize, usize)) -> (Value, [Vec<Edge>; 2]) {
    let folder = Folder::new();
    let wave = format!("[model.wave]\nsource = '{}'\nparams.period = '{hertz}Hz'", plugin("pwm"));
    folder.write("s.toml", format!("{system}{wave}")).write("pins", [0; 7 * STRIDE]);
    let analyzed = folder.host("analyze s.toml --json --stop-time 0.5", "");
    let profile = serde_json::from_str(&analyzed.stdout).expect(&analyzed.stderr);

    folder.write("pins", [0; 7 * STRIDE]);
    let file = File::options().read(true).write(true).open(folder.path("pins")).unwrap();
    let memory = MmapRaw::map_raw(&file).unwrap();
    // SAFETY: the offsets are within the mapping, and the file keeps its length.
    let byte = |offset: usize| unsafe { memory.as_ptr().add(offset).read_volatile() };
    let levels = || {
        let first = byte(0);
        let other = if second.0 == 0 { first } else { byte(second.0) };
        [first & 1, other >> second.1 & 1]
    };
    let mut run = host();
    run.args(["run", "--quiet"]).arg(folder.path("s.toml"));
    let edges = apart(&mut [run], |mut runs| {
        runs[0].wait_until(|_| levels()[0] == 1);
        watch(levels, Duration::from_secs(1) / (4 * hertz))
    });
    (profile, edges)
}

/// No two edges can pass unseen in a gap that is shorter than `gap`.
fn watch(levels: impl Fn() -> [u8; 2], gap: Duration) -> [Vec<Edge>; 2] {
    let touched = || (0..1 << 19).map(|_| Edge { nanos: 1.0, follows: true }).collect();
    let mut edges: [Vec<Edge>; 2] = [touched(), touched()];
    edges.iter_mut().for_each(Vec::clear);
    let (began, mut last, mut is_sure) = (Instant::now(), levels(), [false; 2]);
    // A stall can fall between a look and its reading of the clock, so a gap spans two readings.
    let (mut earlier, mut looked) = (Duration::ZERO, Duration::ZERO);
    while looked < WATCH {
        let (seen, now) = (levels(), began.elapsed());
        for pin in 0..2 {
            if seen[pin] != last[pin] {
                let is_prompt = now - earlier < BLIND;
                let follows = std::mem::replace(&mut is_sure[pin], is_prompt) && is_prompt;
                edges[pin].push(Edge { nanos: now.as_nanos() as f64, follows });
            }
            is_sure[pin] &= now - earlier < gap;
        }
        (last, earlier, looked) = (seen, looked, now);
    }
    edges
}
