//! The scheduler: beside SimSo, beside a bare sandbox call, paced, and as tasks grow in number.

use crate::report::{header, median, row, verdict};
use fastrand::Rng;
use std::hint::black_box;
use std::time::{Duration, Instant};
use tactus::{Entry, Interrupt, Speed, Summary, System};
use tactus_abi::packed::Round;
use tactus_kernel::Evaluator;
use tactus_sandbox::{Limits, Log, Plugin, Sandbox};
use tactus_tests::{Folder, TaskSet, plugin};

const REPEATS: usize = 9;

pub fn run() {
    beside_simso();
    println!();
    segments();
    println!();
    paced();
    println!();
    growth();
}

fn simulate(system: &System) -> Summary {
    system.build().unwrap().run(&Interrupt::new()).unwrap()
}

fn total(summary: &Summary, count: fn(&tactus::TaskReport) -> u64) -> f64 {
    summary.schedule.tasks.iter().map(|(_, _, task)| count(task)).sum::<u64>() as f64
}

fn open(set: &TaskSet, folder: &Folder) -> System {
    System::open(folder.write("set.toml", set.system_file()).path("set.toml")).unwrap()
}

/// Both sides keep a record of every job: SimSo in memory, and Tactus in its jobs file, whose writing counts.
fn beside_simso() {
    header(&["4 sets of 10 tasks", "Tactus, ns per job", "SimSo", "speed ratio", "target"]);
    for (policy, cores) in [("fixed-priority", 1), ("fixed-priority", 2), ("edf", 1)] {
        let set = |seed| {
            let set = TaskSet::random(&mut Rng::with_seed(seed), 10, 0.7 * f64::from(cores), 1);
            TaskSet { policy, cores, stop: 4_000_000_000, ..set }
        };
        let (sets, folder): (Vec<_>, _) = ((0..4).map(set).collect(), Folder::new());
        let (mut jobs, mut ours, mut theirs) = (0.0, 0.0, 0.0);
        for (set, answer) in sets.iter().zip(TaskSet::ask("run_simso", &sets)) {
            let mut system = open(set, &folder);
            system.settings.scheduling.jobs_file = Some(folder.path("jobs.csv"));
            let (mut simulation, began) = (system.build().unwrap(), Instant::now());
            let summary = simulation.run(&Interrupt::new()).unwrap();
            ours += began.elapsed().as_secs_f64();
            let lists = answer["jobs"].as_array().unwrap().iter();
            let finished = lists.map(|jobs| jobs.as_array().unwrap().len()).sum::<usize>() as f64;
            assert_eq!(total(&summary, |task| task.finished), finished);
            jobs += finished;
            theirs += answer["seconds"].as_f64().unwrap();
        }
        row(&[
            format!("{policy}, {cores} core{}", if cores == 1 { "" } else { "s" }),
            format!("{:.0}", ours * 1e9 / jobs),
            format!("{:.0}", theirs * 1e9 / jobs),
            format!("{:.0}x", theirs / ours),
            verdict("100x", theirs / ours >= 100.0),
        ]);
    }
}

/// The largest case of Table I.
fn automotive(seconds: u64, speed: Speed) -> System {
    let mut system = System::open(plugin("automotive")).unwrap();
    system.start_value("scale", 3);
    system.settings.stop_time = Some(Duration::from_secs(seconds));
    system.settings.pacing.speed = speed;
    system
}

/// The nanoseconds of a call with nothing to update and nothing to run.
fn bare_call(entry: Entry) -> f64 {
    const CALLS: u32 = 500_000;
    let limits = Limits::default();
    let plugin = Plugin::new(&std::fs::read(plugin("automotive")).unwrap(), &limits, entry);
    let mut sandbox = Sandbox::new(&plugin.unwrap(), &limits, Log::default(), 0).unwrap();
    let round = Round { time: 0, delta: 0, updates: &[], runs: &[], bytes: &[] };
    let began = Instant::now();
    for _ in 0..CALLS {
        black_box(sandbox.evaluate(black_box(&round)).unwrap());
    }
    began.elapsed().as_secs_f64() * 1e9 / f64::from(CALLS)
}

fn segments() {
    header(&["1,275 runnables", "ns per segment", "bare call", "ratio", "target"]);
    for (label, entry, bare) in [
        ("beside a component call", Entry::Fastest, Entry::Component),
        ("beside a call of the direct entry", Entry::Fastest, Entry::Fastest),
        ("with no direct entry, beside a component call", Entry::Component, Entry::Component),
    ] {
        let mut system = automotive(5, Speed::MAX);
        system.settings.entry = entry;
        let sample = |_| {
            let summary = simulate(&system);
            let segment = summary.wall_time.as_secs_f64() * 1e9 / total(&summary, |it| it.segments);
            let call = bare_call(bare);
            [segment, call, segment / call]
        };
        let samples: Vec<_> = (0..REPEATS).map(sample).collect();
        let [segment, call, ratio] =
            [0, 1, 2].map(|n| median(&samples.iter().map(|sample| sample[n]).collect::<Vec<_>>()));
        row(&[
            label.into(),
            format!("{segment:.0}"),
            format!("{call:.0}"),
            format!("{ratio:.2}x"),
            match bare {
                Entry::Component => verdict("1.5x or less", ratio <= 1.5),
                // The direct entry is the way around the sandbox call, and shows what is left.
                _ => "for comparison".into(),
            },
        ]);
    }
}

fn paced() {
    header(&["1,275 runnables, paced", "wall time", "median lateness", "99%", "worst", "target"]);
    let summary = simulate(&automotive(5, Speed::default()));
    let (wall, late) = (summary.wall_time.as_secs_f64(), summary.timing.lateness);
    row(&[
        "5 s".into(),
        format!("{wall:.3} s"),
        format!("{:.2} us", late.p50),
        format!("{:.0} us", late.p99),
        format!("{:.0} us", late.max),
        verdict("holds real time", wall < 5.05 && late.p50 < 100.0),
    ]);
}

fn growth() {
    header(&["policy", "10 tasks, ns per job", "100", "1,000", "growth", "target"]);
    for policy in ["fixed-priority", "edf"] {
        let folder = Folder::new();
        let systems = [10, 100, 1_000].map(|count| {
            let set = TaskSet::random(&mut Rng::with_seed(1), count, 0.8, 1);
            open(&TaskSet { policy, stop: 1_000_000_000_000 / count as u64, ..set }, &folder)
        });
        let mut samples = [const { Vec::new() }; 3];
        for _ in 0..REPEATS {
            for (system, samples) in systems.iter().zip(&mut samples) {
                let summary = simulate(system);
                let jobs = total(&summary, |task| task.finished);
                samples.push(summary.wall_time.as_secs_f64() * 1e9 / jobs);
            }
        }
        let [few, some, many] = samples.map(|samples| median(&samples));
        row(&[
            policy.into(),
            format!("{few:.0}"),
            format!("{some:.0}"),
            format!("{many:.0}"),
            format!("{:.2}x", many / few),
            verdict("log n, 3x or less", many / few <= 3.0),
        ]);
    }
}
